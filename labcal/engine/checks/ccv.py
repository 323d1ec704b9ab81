"""The CCVs, which show that the calibration still holds for the runs that they govern."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import NOISE, Flags, Places
from labcal.engine.checks import inputs, minimum_rf
from labcal.engine.checks.bounds import Bound, Outcomes
from labcal.engine.checks.inputs import Formula, Input
from labcal.engine.checks.kind import VERIFICATION, Kind, Limit, Percent, Range
from labcal.engine.checks.spikes import DIFFERENCE, Spikes, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.limits import Limits


GROUP = VERIFICATION
FAILED_SHARE = Kind(
    "ccv.failed_share",
    "Compounds failing the CCV",
    "100 · failing / all compounds",
    "%",
    "reject",
    {"ccv_failed_share_max": Limit(Percent, "Share of compounds that may fail a CCV", "%; these are qualified.", True)},
    skipped_with="ccv.difference",
)
CCV = Kind(
    "ccv.difference",
    "CCV %D",
    DIFFERENCE,
    "%",
    limits={
        "ccv_max": Limit(NonNegativeFloat, "CCV limit", "± % difference from the true concentration."),
        "ccv_low_max": Limit(NonNegativeFloat, "CCV limit, low end", "± % for a CCV at or below the LLOQ."),
        "ccv_recovery": Limit(Range, "CCV recovery range", "% of true; it replaces the CCV limit."),
        "ccv_reject_max": Limit(NonNegativeFloat, "CCV rejects beyond", "± %, where a smaller failure only qualifies."),
        "high_ccv_spares_non_detects": Limit(
            bool, "Non-detects stand after a high CCV", "Also where a failed CCV rejects.", True
        ),
        "lcs_is_ccv": Limit(bool, "The LCS is the CCV", "A run of either type serves as both.", True),
        "ccv_repeat": Limit(
            bool,
            "A CCV may be injected again",
            "Once, and at once. If it then passes, the first governs nothing.",
            True,
        ),
    },
    signed=True,
    judges=("ccv",),
    says="{run} read {found} of {compound} for a true {true} ({value})",
    compounds="verified",
    covered_by=FAILED_SHARE,
)
CLOSING = Kind(
    "ccv.closing",
    "Closing CCV %D",
    DIFFERENCE,
    "%",
    limits={
        "closing_ccv_max": Limit(
            NonNegativeFloat, "Closing CCV limit", "± % for the runs before a CCV, where that is not the CCV limit."
        )
    },
    signed=True,
    skipped_with=CCV.id,
    covered_by=FAILED_SHARE,
)
MINIMUM_RF = Kind(
    "ccv.min_rf",
    "Minimum RF in the CCV",
    "the CCV's response factor",
    limits={"ccv_min_rf": Limit(bool, "Minimum RFs hold in the CCV", "As well as in the calibration.")},
)


def needs_closing(judge: Judge) -> Flags:
    """By row: whether a CCV must follow the compound's samples, and so governs them too."""
    rules = judge.rules
    external = rules.where(lambda limits: limits.closing_ccv == "external") & (judge.grid.is_row < 0)[:, None]
    return judge.verified & (external | rules.where(lambda limits: limits.closing_ccv == "always"))


def check(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline

    def usual(limits: Limits) -> Bound | None:
        if recovery := rules.bound(CCV, "ccv_recovery", "range", limits):
            low, high = (round((end or 0) - 100, 10) for end in recovery[:2])
            return recovery._replace(low=low, high=high, text=f"{low:+.10g} to {high:+.10g} %")
        return rules.bound(CCV, "ccv_max", "either_way", limits)

    bounds = rules.derived(usual)
    if not bounds:
        return
    before, after = timeline.nearest_holding(timeline.ccv_before), timeline.nearest_holding(timeline.ccv_after)
    # A CCV of an earlier batch is judged where it governs a run of this one.
    governing = np.isin(np.arange(len(grid.runs)), before)
    columns = timeline.context_first(timeline.is_ccv & (grid.own | governing))
    found = spikes(judge, columns, all_required=True)
    at_lloq = found.nominal / grid.dilution[:, columns] <= judge.reportable.lloq * (1 + NOISE)
    if judge.corrected:  # a surrogate is at its one level in every CCV, the lowest too
        at_lloq &= grid.of_role("target")[:, None]
    bounds = bounds.but(at_lloq, rules.bounds(CCV, "ccv_low_max", "either_way"))

    # With a closing limit of its own, a CCV between samples answers to two limits, one for each direction.
    closing, wider = needs_closing(judge), rules.bounds(CLOSING, "closing_ccv_max", "either_way")
    opens, closes = ((nearest[:, None, :] == columns[:, None]).any(axis=2) for nearest in (before, after))
    two_ways = closing & wider.is_set & opens & closes
    bounds = bounds.but(closing & closes & ~opens, wider)

    def reach(row: int, column: int) -> Places:
        backwards = closing[row, 0] and not two_ways[row, np.flatnonzero(columns == column)[0]]
        return judge.results(row, np.flatnonzero((before[row] == column) | (backwards & (after[row] == column))))

    def closed(row: int, column: int) -> Places:
        return judge.results(row, np.flatnonzero(after[row] == column))

    cause = judge.by_run("ccv")
    outer = rules.bounds(CCV, "ccv_reject_max", "either_way")
    beyond = outer.is_set & ~outer.hold(found.recovery - 100)
    outcomes = found.hold(CCV, bounds, judge.verified, cause=cause, reach=reach, rejects=beyond)
    found.hold(CLOSING, wider, two_ways, cause=cause, reach=closed)
    for at, column in enumerate(columns.tolist()):
        touches = judge.results_in((before == column) | (closing & ~two_ways[:, [at]] & (after == column)))
        of_run = Outcomes(*(flags[:, at] for flags in outcomes))
        judge.share(FAILED_SHARE, of_run, cause(0, column), touches, column, CCV.id)
    if (binding := rules.where(lambda limits: limits.ccv_min_rf)).any():
        _response_factors(judge, found, binding, reach)


def _response_factors(judge: Judge, found: Spikes, binding: Flags, reach: Callable[[int, int], Places]) -> None:
    grid = judge.grid
    relative = np.where(grid.is_row[:, None] >= 0, grid.is_amount / grid.is_response, 1.0)
    rf = (grid.response * relative * grid.dilution)[:, found.columns] / np.where(
        found.nominal > 0, found.nominal, np.nan
    )

    rf[grid.amount_unknown & judge.corrected] = np.nan

    def working(row: int, column: int, at: int) -> Formula:
        known = {
            "A": inputs.response(grid, row, column),
            "C_true": found.inputs(row, at, "True concentration")["C_true"],
            "D": Input("dilution", grid.dilution[row, column], row, column, "Dilution"),
        }
        if (standard := int(grid.is_row[row])) < 0:
            return Formula("A / (C_true / D)", known)
        known["A_is"] = inputs.response(grid, standard, column, grid.settings[row].response)
        known["C_is"] = Input("nominal", grid.is_amount[row, column], standard, column, "Amount of the IS")
        return Formula("A · C_is / (A_is · C_true / D)", known)

    judge.hold(
        MINIMUM_RF,
        minimum_rf.bounds_of(judge, MINIMUM_RF),
        rf,
        binding & judge.analytes & (found.nominal != 0),
        found.columns,
        cause=judge.by_run("ccv"),
        reach=reach,
        working=working,
        why=found.why,
        fails=found.missing,
    )
