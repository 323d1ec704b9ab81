"""What `labcal evaluate` prints for a person."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from labcal.engine import names
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPE_NAMES, PeakTable
from labcal.engine.rounding import significant
from labcal.readers.cross_check import cross_check

WIDTH = 110
_LEADS = {"reject": "Rejects", "qualify": "Qualifies", "advise": "Advice"}


def summary(method: Method, table: PeakTable, context: Context, evaluation: Evaluation, notes: Sequence[str]) -> str:
    outcomes = Counter(check.outcome for check in evaluation.checks)
    counts = f"{outcomes['pass']} checks pass, {outcomes['fail']} fail, {outcomes['not_evaluated']} are not evaluated"
    vendor = cross_check(method, table, context, evaluation)
    causes = Counter(each.explanation for each in vendor.differences if not each.harmless)
    sections = {
        "Drafted method": _items(notes),
        "Curves": _columns(_curves(evaluation), left=3),
        "Results": _columns(_results(method, evaluation), left=3),
        "Against the instrument's software": _items(
            [vendor.statement, *(f"{count} × {cause}" for cause, count in causes.items())] if vendor.compared else []
        ),
        "Notes": _items(evaluation.notes),
        "Warnings": _items(evaluation.warnings),
        "Questions": _items(question.sentence for question in evaluation.questions),
        "Findings": _items(
            f"{_LEADS[each.consequence] if each.outcome == 'fail' else 'Not evaluated'}: {each.sentence}"
            for each in evaluation.findings
        ),
    }
    parts = [f"{title}\n" + "\n".join(lines) for title, lines in sections.items() if lines]
    # The verdict comes last, where a terminal leaves it in view.
    return "\n\n".join([method.name, *parts, f"Verdict: {evaluation.verdict} ({counts})"]) + "\n"


def _curves(evaluation: Evaluation) -> Iterator[list[str]]:
    yield ["Compound", "Model", "Weighting", "Standards", "RSD %", "RSE %", "r²", ""]
    for curve in evaluation.curves:
        yield [
            f"{curve.compound} in {curve.series}" if curve.series else curve.compound,
            names.MODELS[curve.model] + {"force": ", forced", "include": ", with origin"}.get(curve.origin, ""),
            names.WEIGHTINGS[curve.weighting],
            f"{sum(point.used for point in curve.points)} of {len(curve.points)}",
            *("" if value is None else f"{value:.1f}" for value in (curve.rsd, curve.rse)),
            "" if curve.r2 is None else f"{curve.r2:.5f}",
            curve.problem or "",
        ]


def _results(method: Method, evaluation: Evaluation) -> Iterator[list[str]]:
    """Standards and non-detects are left to --json."""
    types = {run.name: run.type for run in evaluation.runs}
    yield ["Run", "Type", "Compound", f"Found {method.unit}".strip(), "± 95 %", ""]
    for result in evaluation.results:
        kind = types.get(result.run, "sample")
        if kind not in ("calibration", "is_calibration", "addition") and result.status != "not_detected":
            status = [] if result.status == "ok" else [names.STATUSES[result.status]]
            yield [
                result.run,
                RUN_TYPE_NAMES[kind],
                result.compound,
                "" if result.concentration is None else significant(result.concentration, 4),
                significant((result.interval[1] - result.interval[0]) / 2, 2) if result.interval else "",
                "  ".join([*result.qualifiers, *status]),
            ]


def _columns(rows: Iterable[list[str]], *, left: int) -> list[str]:
    """The first `left` columns and the last are text; the others are numbers."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for *cells, remark in table:
        padded = [cell.ljust(widths[at]) if at < left else cell.rjust(widths[at]) for at, cell in enumerate(cells)]
        lines.append("  ".join(["", *padded, remark]).rstrip())
    return lines if len(lines) > 1 else []


def _items(sentences: Iterable[str]) -> list[str]:
    return [textwrap.fill(each, WIDTH, initial_indent="  - ", subsequent_indent="    ") for each in sentences]
