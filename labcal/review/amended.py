"""What an amendment says otherwise than the approval that it replaces. Its page and its reports show the same."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from labcal.calibrations.comparison import compare
from labcal.engine.results import Curve
from labcal.presentation.batch import Evaluated
from labcal.presentation.calibration import calibrated_range, fit_cell
from labcal.presentation.results import run_title
from labcal.presentation.table import Cell, Table, words
from labcal.presentation.text import equation
from labcal.presentation.tones import verdict_name

STANDARDS = ("calibration", "is_calibration", "icv", "ccv")


class Differences(NamedTuple):
    summary: str
    results: Table
    curves: Table


@lru_cache(maxsize=8)
def differences(replaced: str, before: Evaluated, after: Evaluated) -> Differences:
    """Results count as they are printed, so another rounding, unit or reviewer's qualifier is a difference too."""
    found, old, new = compare(before.evaluation, after.evaluation), _as_printed(before), _as_printed(after)
    differing = [key for key in new | old if old.get(key) != new.get(key)]
    differing.sort(key=lambda key: not (after if key in new else before).is_sample(key[0]))
    results = [
        (run_title(after if key in new else before, key[0]), key[1], *(e.get(key, "not reported") for e in (old, new)))
        for key in differing
    ]
    renamed = [
        (name, "Sample name", was.sample or name, run.sample or name)
        for name, run in after.runs.items()
        if (was := before.runs.get(name)) and was.sample != run.sample
    ]
    curves = [(curve.compound, _curve(was), _curve(now)) for was, now in found.curves if (curve := now or was)]
    earlier, later = (verdict_name(each.evaluation.verdict) for each in (before, after))
    verdict = (
        f"The verdict is still {later}." if earlier == later else f"The verdict was {earlier}, and is now {later}."
    )
    counts = f"Results that read otherwise: {len(results):,}. Curves that differ: {len(curves):,}."
    return Differences(
        f"{verdict} {counts}" + (f" Runs under another sample name: {len(renamed):,}." if renamed else ""),
        Table("Results", words("Run", "Compound", f"In {replaced}", "Now"), _cells([*renamed, *results])),
        Table("Curves", words("Compound", f"In {replaced}", "Now"), _cells(curves)),
    )


def _as_printed(batch: Evaluated) -> dict[tuple[str, str], str]:
    return {
        (run, compound): " ".join(((reported := batch.reported(result)).with_unit, *reported.qualifiers))
        for run, results in batch.results.items()
        if run not in batch.runs or batch.runs[run].type not in STANDARDS
        for compound, result in results.items()
    }


def _curve(curve: Curve | None) -> str:
    if curve is None or curve.coefficients is None:
        return "no curve"
    return f"{fit_cell(curve).text}; range {calibrated_range(curve)}\n{equation(curve)}"


def _cells(rows: Iterable[tuple[str, ...]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(tuple(map(Cell, row)) for row in rows)
