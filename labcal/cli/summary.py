"""What `labcal evaluate` prints for a person."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from labcal.engine import labels
from labcal.engine.arrays import NOISE
from labcal.engine.batch.sequence import addition_parents
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPE_NAMES, PeakTable
from labcal.engine.phrases import listed
from labcal.engine.presets.loading import preset_of
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Curve, Result
from labcal.engine.rounding import check_value, fixed, shown, significant, with_uncertainty
from labcal.readers.drafts.cross_check import cross_check

WIDTH = 110
_RESULTS = "Results (± is the 95 % interval from the calibration alone; --json adds standards and plain non-detects)"
_LEADS = {"reject": "Rejects", "qualify": "Qualifies", "advise": "Advice"}


def summary(method: Method, table: PeakTable, context: Context, evaluation: Evaluation, notes: Sequence[str]) -> str:
    outcomes = Counter(check.outcome for check in evaluation.checks)
    counts = f"checks: {outcomes['pass']} passed, {outcomes['fail']} failed, {outcomes['not_evaluated']} not evaluated"
    vendor = cross_check(method, table, context, evaluation)
    causes = Counter(each.explanation for each in vendor.differences if not each.harmless)
    sections = {
        "Drafted method": _items(notes),
        "Curves": _columns(_curves(evaluation), left=3),
        _RESULTS: _columns(_results(method, evaluation), left=3),
        "Samples run more than once": _items(_reruns(evaluation)),
        "Against the instrument's software": _items(
            [vendor.statement, *(f"{count} × {cause}" for cause, count in causes.items())] if vendor.compared else []
        ),
        "Notes": _items(evaluation.notes),
        "Checks that the method leaves to be done elsewhere": _items(evaluation.skipped),
        "Warnings": _items(evaluation.warnings),
        "Questions": _items(question.sentence for question in evaluation.questions),
        "Findings": _items(
            f"{_LEADS[each.consequence] if each.outcome == 'fail' else 'Not evaluated'}: {each.sentence}"
            for each in evaluation.findings
        ),
    }
    parts = [f"{title}\n" + "\n".join(lines) for title, lines in sections.items() if lines]
    # The verdict comes last, where a terminal leaves it in view.
    heading = f"{method.name}\nCriteria: {preset_of(method).title}"
    return "\n\n".join([heading, *parts, f"Verdict: {evaluation.verdict} ({counts})"]) + "\n"


def _curves(evaluation: Evaluation) -> Iterator[list[str]]:
    judged = {(check.id, check.compound, check.run): check for check in evaluation.checks}

    def statistic(curve: Curve, name: str) -> str:
        """A value that was judged has the figures that show which side of its limit it is on."""
        if check := judged.get((f"ical.{name}", curve.compound, curve.series)):
            return check_value(check, unit=False)
        value = getattr(curve, name)
        return fixed(value, 4) if name == "r2" else significant(value and round(value, 9))

    yield ["Compound", "Model", "Weighting", "Standards", "RSD %", "RSE %", "r²", ""]
    for curve in evaluation.curves:
        yield [
            f"{curve.compound} in {curve.series}" if curve.series else curve.compound,
            labels.MODELS[curve.model] + {"force": ", forced", "include": ", with origin"}.get(curve.origin, ""),
            labels.WEIGHTINGS[curve.weighting],
            f"{sum(point.used for point in curve.points)} of {len(curve.points)}",
            *(statistic(curve, name) for name in ("rsd", "rse", "r2")),
            curve.problem or "",
        ]


def _results(method: Method, evaluation: Evaluation) -> Iterator[list[str]]:
    """Standards are left to --json, and so are absent peaks that nothing casts doubt on."""
    runs = {run.name: run for run in (*addition_parents(evaluation.runs), *evaluation.runs)}
    units = {name: basis_of(method, run).unit for name, run in runs.items()}
    plainly_absent = "not_detected", (method.reporting.letter("U"),)
    yield ["Run", "Type", "Compound", f"Found {method.unit}".strip(), "Reported", ""]
    for result in evaluation.results:
        kind = runs[result.run].type
        if (
            kind in ("calibration", "is_calibration", "addition")
            or (result.status, result.qualifiers) == plainly_absent
        ):
            continue
        reported = shown(result, method, qualifiers=False)
        remarks = (
            units[result.run] if reported[-1].isdigit() else "",
            " ".join(result.qualifiers),
            "" if result.status == "ok" else f"{labels.STATUSES[result.status]}.",
            result.note,
        )
        yield [
            result.run,
            RUN_TYPE_NAMES[kind],
            result.compound,
            _found(result),
            reported,
            "  ".join(remark for remark in remarks if remark),
        ]


def _found(result: Result) -> str:
    found, interval = result.concentration, result.interval
    # Standards that lie exactly on their curve leave an interval of mere float noise.
    if found is None or interval is None or interval[1] - found <= NOISE * abs(found):
        return significant(found, 4)
    return with_uncertainty(found, interval[1] - found, 2)


def _reruns(evaluation: Evaluation) -> Iterator[str]:
    alike: dict[tuple[str, str, str], list[str]] = {}
    for each in evaluation.reruns:
        alike.setdefault((each.sample, each.run, each.reason), []).append(each.compound)
    for (sample, run, reason), compounds in alike.items():
        yield f"{sample}: report {listed(compounds)} from {run}. {reason}"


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
