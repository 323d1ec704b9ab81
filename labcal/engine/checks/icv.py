"""The second-source standard that verifies a calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import NonNegativeFloat

from labcal.engine.checks.kind import VERIFICATION, Kind, Limit
from labcal.engine.checks.spikes import DIFFERENCE, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = VERIFICATION
ICV = Kind(
    "icv.difference",
    "Second-source check (ICV) %D",
    DIFFERENCE,
    "%",
    limits={"icv_max": Limit(NonNegativeFloat, "ICV limit", "± % difference of the second-source standard.")},
    signed=True,
    judges=("icv",),
    says="{run} read {found} of {compound} for a true {true} ({value})",
    compounds="verified",
)


def check(judge: Judge) -> None:
    if bounds := judge.rules.bounds(ICV, "icv_max", "either_way"):
        spikes(judge, judge.timeline.context_first(judge.grid.of_type("icv")), all_required=True).hold(
            ICV,
            bounds,
            judge.verified,
            cause=judge.by_run("icv"),
            reach=lambda row, _: judge.results(row),
            high_spares_non_detects=False,
        )
