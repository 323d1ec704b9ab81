"""The ICB and the CCBs, which govern the runs on both sides of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from labcal.engine.arrays import Places
from labcal.engine.checks import blanks, requirements
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.kind import (
    METALS,
    Kind,
    Limit,
)
from labcal.engine.phrases import listed
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = METALS
CALIBRATION_BLANK = Kind(
    "calibration_blank.level",
    "Calibration blank",
    "100 · found / the LLOQ",
    "%",
    limits={
        "calibration_blank_max": Limit(
            NonNegativeFloat, "Calibration blank limit", "% of the LLOQ. Without it, the method blank's limit holds."
        ),
        "first_calibration_blank_max": Limit(NonNegativeFloat, "ICB limit", "% of the LLOQ, for the batch's first."),
    },
    qualifier=blanks.by_sign,
    judges=("calibration_blank",),
    says="{run} has {found} of {compound}, where {most} is allowed",
)
FREQUENCY = requirements.kind(
    "calibration_blank",
    "Calibration blank frequency",
    "field samples in a row without a calibration blank",
    CALIBRATION_BLANK.id,
    calibration_blank_every=Limit(
        PositiveInt, "Samples between calibration blanks", "The most in a row; one must also follow the last.", True
    ),
)
CLOSING = requirements.kind(
    "closing_blank", "Required closing blank", "a calibration blank after the last sample", CALIBRATION_BLANK.id
)


def check(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    own, every = grid.own & grid.of_type("calibration_blank"), rules.bound(FREQUENCY, "calibration_blank_every", "max")
    if not (own.any() or every):
        return
    before, after, columns = timeline.latest(own), timeline.next(own), np.flatnonzero(own)
    by_lloq = np.ones_like(judge.targets)

    def of_lloq(key: str) -> Bounds:
        return rules.bounds(CALIBRATION_BLANK, key, "max").each(
            lambda each: each._replace(text=f"{each.text} of the LLOQ")
        )

    def beside(column: int) -> Places:
        return np.flatnonzero(timeline.analysed & grid.of_type(*PREPARED) & ((before == column) | (after == column)))

    bounds = blanks.bounds_of(judge, CALIBRATION_BLANK, by_lloq).but(True, of_lloq("calibration_blank_max"))
    bounds = bounds.but(before[columns] < 0, of_lloq("first_calibration_blank_max"))
    if bounds and len(columns):
        blanks.hold(judge, CALIBRATION_BLANK, bounds, columns, by_lloq, beside, judge.by_run(CALIBRATION_BLANK.id))
    if every and len(field := requirements.field_runs(judge)):
        requirements.every(judge, FREQUENCY, every, field[grid.of_type("sample")[field]], before, "sample")
        bare = field[after[field] < 0]
        note = f"no calibration blank follows {listed(grid.runs[column].name for column in bare)}"
        requirements.count(
            judge, CLOSING, "calibration_blank_every", int(not len(bare)), 1, note, judge.results(None, bare)
        )
