"""Where a sample was run more than once, which run to report for each compound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import Flags, number
from labcal.engine.checks.judge import Judge
from labcal.engine.checks.preparations import sample_of
from labcal.engine.combined import sums
from labcal.engine.findings import Rerun
from labcal.engine.phrases import listed
from labcal.engine.quantified import ABOVE_RANGE, BELOW_RANGE, NO_SOLUTION, NOT_DETECTED, OK


class Candidate(NamedTuple):
    column: int
    dilution: float
    status: int
    rejected: bool
    estimated: bool


def propose(judge: Judge, estimated: Flags, rejected: Flags, blanked: Flags) -> tuple[Rerun, ...]:
    """Replicates at one dilution that all stand are not reruns. The flags are by result."""
    preparations, place = judge.preparations, judge.quantified.result_place
    by_sample: dict[str, list[int]] = {}
    for column in np.flatnonzero(preparations.of_type("sample") & preparations.measured).tolist():
        by_sample.setdefault(sample_of(preparations.runs[column]), []).append(column)

    def candidate(row: int, column: int) -> Candidate:
        own, status = preparations.own[column], int(preparations.status[row, column])
        if judge.absent[row, column] or (own and blanked[place[row, column]]):
            status = NOT_DETECTED
        elif judge.too_high[row, column]:
            status = ABOVE_RANGE
        lost = rejected[place[row, column]] if own else preparations.rejected[row, column]
        doubted = own and estimated[place[row, column]]
        return Candidate(column, preparations.runs[column].dilution, status, bool(lost), bool(doubted))

    proposals = []
    for sample, columns in by_sample.items():
        if len(columns) < 2 or not preparations.own[columns].any():
            continue
        rows = {row: [candidate(row, column) for column in columns] for row in np.flatnonzero(judge.targets).tolist()}
        if not any(len({(c.dilution, c.rejected, c.estimated) for c in each}) > 1 for each in rows.values()):
            continue
        chosen = {row: choose(candidates) for row, candidates in rows.items()}
        for row, (best, reason) in chosen.items():
            found = None if best.status == NOT_DETECTED else number(preparations.found[row, best.column])
            run, batch = preparations.runs[best.column].name, preparations.batch[best.column]
            proposals.append(Rerun(sample, judge.names[row], run, batch, best.dilution, found, reason))
        proposals += _sums(judge, sample, {row: best for row, (best, _) in chosen.items()})
    return tuple(proposals)


def _sums(judge: Judge, sample: str, chosen: dict[int, Candidate]) -> Iterator[Rerun]:
    """A sum is that of the results reported for its parts, whichever runs they are from."""
    grid, preparations = judge.grid, judge.preparations
    for total in filter(sums.applies, grid.compounds):
        parts = {row: chosen[row] for row in grid.rows_of(total.parts).tolist() if row in chosen}
        if len(parts) < len(total.parts):
            continue
        share = sums.SHARE[total.non_detects]
        lloq = np.fmax(judge.reportable.lloq, judge.reportable.mdl)
        terms = {
            row: preparations.found[row, part.column]
            if part.status != NOT_DETECTED
            else share and share * lloq[row, 0] * part.dilution
            for row, part in parts.items()
        }
        detected = [row for row, part in parts.items() if part.status != NOT_DETECTED]
        largest = parts[max(detected or parts, key=terms.__getitem__)]
        # A sample may have been extracted again, from another amount.
        whole = sum(term * preparations.portion(largest.column, parts[row].column) for row, term in terms.items())
        run, batch = preparations.runs[largest.column].name, preparations.batch[largest.column]
        runs = listed(dict.fromkeys(preparations.runs[part.column].name for part in parts.values()))
        found = number(whole) if detected else None
        reason = f"The sum of the results reported for its parts, from {runs}."
        yield Rerun(sample, total.name, run, batch, largest.dilution, found, reason)


def choose(candidates: list[Candidate]) -> tuple[Candidate, str]:
    """The least diluted run in the range; failing that, the least diluted below it, as it has the lowest limits."""
    usable = [each for each in candidates if each.status < NO_SOLUTION and not each.rejected]
    if not usable:
        return candidates[0], "No run gives a result that stands."
    above = [each for each in usable if each.status == ABOVE_RANGE]
    # A compound that overloaded one run is there, whatever a weaker run fails to see.
    within = [
        each for each in usable if each.status in (OK, BELOW_RANGE) or (not above and each.status == NOT_DETECTED)
    ]
    if not within:
        reason = "Above the range, and lost in the further dilution" if len(above) < len(usable) else "Above the range"
        return max(above, key=lambda each: each.dilution), f"{reason}: another dilution is needed."
    best = min(within, key=lambda each: (each.status != OK, each.dilution, each.estimated))
    if above:
        where = "In range" if best.status == OK else "Below the range"
        return best, f"{where} here, and above the range in another run."
    if any(each.dilution < best.dilution for each in within):
        return best, "In range here, though a less diluted run finds less or none: compare their chromatograms."
    if best.status == OK and any(each.status != OK and each.dilution == best.dilution for each in within):
        return best, "In range here, and below the range in another run."
    if len(usable) < len(candidates):
        return best, "The least diluted run whose result stands."
    tied = any(each.estimated and each.dilution == best.dilution for each in within) and not best.estimated
    return best, "The run that no failed check touches." if tied else "The least diluted run."
