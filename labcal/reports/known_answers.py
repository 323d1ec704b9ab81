"""The self-test's problems: small batches whose answers were worked out without labcal. Free of Django.

A problem is a table in a file of fixtures/selftest. What it does not give, it takes from the file's `usual`.
"""

import math
import tomllib
from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import msgspec

from labcal.engine import Evaluation, Method, Peak, PeakTable, Run, evaluate
from labcal.engine.checks.registry import title
from labcal.engine.peaks import QualifierIon
from labcal.paths import FIXTURES

TOLERANCE = 1e-9  # relative
_START = datetime(2025, 1, 6, 8)
_SELECTORS = ("curve", "result", "check", "compound", "run")


class Outcome(NamedTuple):
    problem: str
    source: str  # where the answer comes from
    what: str
    expected: str
    found: str
    passed: bool


def problems() -> list[dict[str, Any]]:
    found = []
    for path in sorted((FIXTURES / "selftest").glob("*.toml")):
        file = tomllib.loads(path.read_text(encoding="utf-8"))
        usual = file.get("usual", {})
        for problem in file["problem"]:
            found.append(usual | problem | {"method": usual.get("method", {}) | problem.get("method", {})})
    return found


def run_problems() -> list[Outcome]:
    """One outcome for each known value. A problem that cannot be run counts as failed, and the rest still run."""
    outcomes = []
    for problem in problems():
        try:
            outcomes += list(solve(problem))
        except Exception as error:
            found = f"{type(error).__name__}: {error}"
            outcomes.append(Outcome(problem["title"], problem["source"], "The problem runs", "an answer", found, False))
    missing = Outcome("Known answers", "The installation", "Problems found", "some", "none", False)
    return outcomes or [missing]


def solve(problem: dict[str, Any]) -> Iterator[Outcome]:
    evaluation = evaluate(Method.model_validate({"name": problem["title"], **problem["method"]}), _table(problem))
    for answer in problem["answers"]:
        label, row = _row(evaluation, answer)
        for field, expected in answer.items():
            if field not in _SELECTORS:
                found = getattr(row, field) if row is not None else "no such row"
                what = f"{label}: {field.replace('_', ' ')}"
                agrees = _agrees(expected, found, problem.get("tolerance", TOLERANCE))
                yield Outcome(problem["title"], problem["source"], what, _text(expected), _text(found), agrees)


def _table(problem: dict[str, Any]) -> PeakTable:
    """`standards` holds a list for `nominal` and one for each compound. Runs follow them, at `hour` or 6 min apart."""
    columns = problem.get("standards", {"nominal": []})
    standards: list[dict[str, Any]] = [
        {"name": f"C{at + 1}", "type": "calibration", "nominal": nominal, "rt": problem.get("rt", {})}
        | {"area": {name: areas[at] for name, areas in columns.items() if name != "nominal"}}
        for at, nominal in enumerate(columns["nominal"])
    ]
    targets = {each["name"] for each in problem["method"]["compound"] if "role" not in each}
    runs, peaks = [], []
    for number, given in enumerate([*standards, *problem.get("runs", ())]):
        fields = {key: value for key, value in given.items() if key in Run.__struct_fields__}
        acquired = _START + timedelta(hours=given.get("hour", number / 10))
        runs.append(msgspec.convert(fields | {"acquired": acquired}, Run))
        for name, area in given["area"].items():
            target = name in targets
            peaks.append(
                Peak(
                    given["name"],
                    name,
                    area=area,
                    rt=given.get("rt", problem.get("rt", {})).get(name),
                    nominal=given.get("nominal") if target else None,
                    reported=given.get("reported") if target else None,
                    ions=(msgspec.convert(given["ion"], QualifierIon),) if target and "ion" in given else (),
                    tailing=given.get("tailing"),
                    plates=given.get("plates"),
                )
            )
    return PeakTable(tuple(runs), tuple(peaks))


def _row(evaluation: Evaluation, answer: dict[str, Any]) -> tuple[str, object | None]:
    compound, run = answer.get("compound"), answer.get("run")
    where = (f" for {compound}" if compound else "") + (f" in {run}" if run else "")
    rows: list[object]
    if "curve" in answer:
        label, rows = f"Curve of {answer['curve']}", [c for c in evaluation.curves if c.compound == answer["curve"]]
    elif "result" in answer:
        label, rows = (
            f"{answer['result']}{where}",
            [r for r in evaluation.results if (r.compound, r.run) == (answer["result"], run)],
        )
    elif "check" in answer:
        wanted = answer["check"], compound, run
        label, rows = (
            title(answer["check"]) + where,
            [c for c in evaluation.checks if (c.id, c.compound, c.run) == wanted],
        )
    else:
        label, rows = "Batch", [evaluation]
    return label, rows[0] if rows else None


def _number(value: object) -> float | None:
    """An exact answer may be written as a fraction, such as "7/5"."""
    if isinstance(value, str) and value.replace("/", "", 1).lstrip("-").isdigit():
        return float(Fraction(value))
    return float(value) if isinstance(value, int | float) else None


def _agrees(expected: object, found: object, tolerance: float) -> bool:
    if isinstance(expected, list):
        return (
            isinstance(found, tuple)
            and len(found) == len(expected)
            and all(_agrees(a, b, tolerance) for a, b in zip(expected, found, strict=True))
        )
    number = _number(expected)
    if number is None:
        return expected == found
    return isinstance(found, int | float) and math.isclose(
        number, found, rel_tol=tolerance, abs_tol=0 if number else 1e-9
    )


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value)) or "none"
    number = _number(value)
    if number is not None:
        return f"{round(number, 13) + 0:.10g}"
    return "none" if value is None else str(value).replace("_", " ")
