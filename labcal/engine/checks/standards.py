"""The standards that were left out of a curve, or injected again."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from labcal.engine.arrays import NOISE, Floats, number
from labcal.engine.checks import fits, inputs
from labcal.engine.checks.bounds import requirement
from labcal.engine.checks.inputs import of_curve
from labcal.engine.checks.kind import FIT, Kind, Limit
from labcal.engine.findings import Outcome

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = FIT
EXCLUSION = Kind(
    "ical.exclusion",
    "Dropped standard",
    "fails where a level is lost between levels still used",
    "",
    "reject",
    {
        "interior_exclusion": Limit(
            bool, "Interior levels may be dropped", "If not, a level lost between levels still used fails."
        ),
        "bad_injections_max": Limit(
            NonNegativeInt,
            "Interior levels that may go for a bad injection",
            "Only where the level is excluded, with a reason, for every compound at once.",
            True,
        ),
    },
)
REPLACEMENT = Kind(
    "ical.replacement",
    "Rerun standard",
    "hours from the injection that it replaces",
    "h",
    "reject",
    {
        "replacements_max": Limit(
            NonNegativeInt, "Standards that may be rerun", "Excluded and injected again, before any sample.", True
        ),
        "replacement_hours": Limit(
            PositiveFloat, "Time to rerun a standard", "Hours from the injection that it replaces.", True
        ),
    },
    other_conditions=True,
)


def check(judge: Judge) -> None:
    _exclusions(judge)
    _replacements(judge)


def _is_lost_inside(level: float, kept: Floats) -> bool:
    return bool(len(kept) and kept.min() < level < kept.max() and not np.isclose(kept, level, NOISE, 0).any())


def _exclusions(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    ruled = rules.where(lambda limits: limits.interior_exclusion is False and rules.runs(EXCLUSION, limits))
    if not ruled.any():
        return
    columns = grid.standards
    nominal, used = grid.nominal[:, columns], judge.quantified.used[:, columns]

    names = [grid.runs[column].name for column in columns.tolist()]
    sound = timeline.level[~timeline.struck & (timeline.level > 0)]
    bad_levels = {level for level in timeline.level[timeline.struck].tolist() if _is_lost_inside(level, sound)}
    pardoned = timeline.struck & (len(bad_levels) <= (rules.batch.bad_injections_max or 0))
    pardoned &= np.isin(timeline.level, list(bad_levels))

    for row, at in np.argwhere(ruled & fits.fitted(judge) & ~used & (nominal != 0)).tolist():
        # A peak that is not in the export may have taken its concentration with it.
        levels = timeline.level if np.isnan(nominal[row, at]) else nominal[row]
        lost = _is_lost_inside(levels[at], levels[used[row] & (levels > 0)])
        compound, column = grid.compounds[row], int(columns[at])
        reason = compound.exclusions(names).get(at)
        note = f"excluded as “{reason}”" if reason else "no usable peak" if grid.detected[row, column] else "no peak"
        limit = requirement("no level lost between levels used", rules.source("interior_exclusion", rules.by_row[row]))
        if lost and pardoned[at]:
            lost, limit = (
                False,
                requirement("a bad injection, dropped for every compound", rules.source("bad_injections_max")),
            )
        judge.add(
            EXCLUSION,
            limit,
            "fail" if lost else "pass",
            compound=compound.name,
            column=column,
            note=note,
            cause=judge.cause_in(EXCLUSION.id, column),
            touches=judge.results(row),
            working=partial(of_curve("levels"), row, -1, 0),
        )


def _replacements(judge: Judge) -> None:
    """A standard counts as rerun where it is excluded for every target and its level was injected again later."""
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    most, hours = rules.batch.replacements_max, rules.bound(REPLACEMENT, "replacement_hours", "max")
    if (most is None and hours is None) or not rules.runs(REPLACEMENT):
        return
    position = timeline.position[grid.standards]
    pairs = []
    for at in np.flatnonzero(timeline.struck).tolist():
        later = np.flatnonzero(~timeline.struck & (timeline.level == timeline.level[at]) & (position > position[at]))
        if len(later):
            pairs.append((int(grid.standards[at]), int(grid.standards[later[np.argmin(position[later])]])))

    terms = [f"at most {most} rerun" if most is not None else "", hours.text if hours else "", "before any sample"]
    text = ", ".join(term for term in terms if term)
    limit = hours._replace(text=text) if hours else requirement(text, rules.source("replacements_max"))
    samples = timeline.position[grid.of_type("sample")]
    for old, new in pairs:
        waited = number((grid.time[new] - grid.time[old]) / 3600)
        outcome: Outcome = "fail"
        note = f"it replaces {grid.runs[old].name}"
        if most is not None and len(pairs) > most:
            note += f", and {len(pairs)} injections were replaced"
        elif ((samples > timeline.first_standard) & (samples < timeline.position[new])).any():
            note += ", but samples were injected before it"
        elif hours and waited is None:
            outcome, note = "not_evaluated", "the acquisition times are not known"
        elif not hours or hours.holds(waited or 0):
            outcome = "pass"
        working = partial(inputs.hours, grid, old, new)
        judge.add(
            REPLACEMENT, limit, outcome, column=new, value=waited, note=note, touches=judge.results(), working=working
        )
