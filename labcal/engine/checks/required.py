"""QC that has to be there. What is absent has not failed: it is not evaluated, which leaves the batch incomplete."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import PositiveInt

from labcal.engine.arrays import NOISE, Flags, Places
from labcal.engine.checks import requirements
from labcal.engine.checks.bounds import requirement
from labcal.engine.checks.ccv import needs_closing
from labcal.engine.checks.kind import REQUIRED, Kind, Limit
from labcal.engine.checks.tune import deciding_tune
from labcal.engine.peaks import RunType
from labcal.engine.phrases import counted, listed
from labcal.engine.run_types import FIELD

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = REQUIRED
_EACH = "In each preparation batch."


PREPARATION = Kind("sample.preparation", "Sample preparation", "lacks an amount, volume or moisture it needs")
TUNE = requirements.kind("tune", "Required tune", "tunes before the calibration", "tune.abundance", "reject")
ICV = requirements.kind(
    "icv",
    "Required ICV",
    "ICVs of the calibration",
    "icv.difference",
    icv_required=Limit(bool, "ICV required", "For each calibration.", True),
)
OPENING_CCV = requirements.kind(
    "opening_ccv",
    "Required opening CCV",
    "a CCV before the first sample",
    "ccv.difference",
    opening_ccv=Limit(bool, "Opening CCV required", "Before the first sample of a batch with no standards.", True),
    opening_ccv_at_lloq=Limit(bool, "Opening CCV is at the LLOQ", "Or below it, for every compound.", True),
)
CLOSING_CCV = requirements.kind(
    "closing_ccv",
    "Required closing CCV",
    "a CCV after the last sample",
    "ccv.difference",
    closing_ccv=Limit(
        Literal["never", "external", "always"],
        "Closing CCV required",
        "After the last sample; 'external' is for compounds without an IS.",
    ),
)
CCV = requirements.kind(
    "ccv",
    "CCV frequency",
    "field samples in a row without a CCV",
    "ccv.difference",
    ccv_every=Limit(PositiveInt, "Samples between CCVs", "The most field samples in a row.", True),
    ccv_every_injection=Limit(bool, "QC counts between CCVs too", "Every injection, and not only field samples.", True),
)
BLANK = requirements.kind(
    "blank",
    "Required blank",
    "blanks in a preparation batch",
    "blank.level",
    blank_required=Limit(bool, "Blank required", _EACH, True),
)
LCS = requirements.kind(
    "lcs",
    "Required LCS",
    "LCSs in a preparation batch",
    "lcs.recovery",
    lcs_required=Limit(bool, "LCS required", _EACH, True),
    qc_every=Limit(
        PositiveInt, "Samples for each set of QC", "The most that one required blank or spike covers.", True
    ),
)
MATRIX_SPIKE = requirements.kind(
    "ms",
    "Required matrix spike",
    "matrix spikes in a preparation batch",
    "ms.recovery",
    ms_required=Limit(bool, "Matrix spike required", "With a duplicate, in each preparation batch.", True),
    ms_every=Limit(PositiveInt, "Samples for each matrix spike", "Where that is fewer than for the other QC.", True),
)
DUPLICATE = requirements.kind(
    "duplicate",
    "Required duplicate",
    "duplicates in a preparation batch",
    "ms.recovery",
    duplicate_required=Limit(
        Literal["any", "of_a_sample", "msd", "none"],
        "Duplicate required",
        "With a matrix spike: any kind (the default), an MSD or a sample's duplicate, an MSD, or none.",
        True,
    ),
)
LLOQ = requirements.kind(
    "lloq",
    "Required LLOQ check",
    "LLOQ checks in a preparation batch",
    "lloq.recovery",
    lloq_required=Limit(bool, "LLOQ check required", _EACH, True),
)
QC = requirements.kind(
    "qc",
    "Required QC samples",
    "QC samples in the batch, or their levels",
    "qc.difference",
    "reject",
    qc_levels_min=Limit(PositiveInt, "Fewest QC levels", "For each compound, each level in duplicate.", True),
)

_DUPLICATES = {"any": ("msd", "duplicate", "lcsd"), "of_a_sample": ("msd", "duplicate"), "msd": ("msd",), "none": ()}


def check(judge: Judge) -> None:
    grid, limits = judge.grid, judge.rules.batch
    if len(grid.standards):
        if limits.tune:
            count = int(deciding_tune(judge) is not None)
            requirements.count(judge, TUNE, "tune", count, 1, "no tune precedes the standards", judge.results())
        if limits.icv_required:
            count = int(grid.of_type("icv").sum())
            requirements.count(judge, ICV, "icv_required", count, 1, "the calibration has no ICV", judge.results())
    field = np.flatnonzero(grid.own & judge.preparations.of_type(*FIELD)[: len(grid.runs)])
    if not len(field):
        return
    _sample_data(judge, field)
    _preparation_qc(judge)
    _ccvs(judge, field[grid.injected[field]])
    if limits.qc_levels_min:
        added = grid.nominal[judge.targets[:, 0]][:, grid.own & grid.of_type("qc")]
        count = min((int((np.unique(row[row > 0], return_counts=True)[1] > 1).sum()) for row in added), default=0)
        note = f"the batch has QC samples in duplicate at {counted(count, 'level')}"
        requirements.count(judge, QC, "qc_levels_min", count, limits.qc_levels_min, note, judge.results())
    elif limits.qc_passed_share_min is not None:
        count = int((grid.own & grid.of_type("qc")).sum())
        requirements.count(judge, QC, "qc_passed_share_min", count, 1, "the batch has no QC samples", judge.results())


def _sample_data(judge: Judge, field: Places) -> None:
    bases = [judge.reportable.bases[column] for column in field.tolist()]
    limit = requirement("all that the reporting unit needs", "Method")
    for column, basis in zip(field.tolist(), bases, strict=True):
        if basis.lacks and judge.rules.runs(PREPARATION):
            touches = judge.results(None, column)
            judge.add(PREPARATION, limit, "not_evaluated", column=column, note=basis.lacks, touches=touches)
    reporting = judge.grid.method.reporting
    if not reporting.amount_unit.endswith("g") and any(basis.sample_amount and basis.dry != 1 for basis in bases):
        judge.warnings.append(
            f"Samples state a moisture, yet their amounts are taken as {reporting.amount_unit}. "
            "For weighed samples, set the method's unit of sample amounts (amount_unit) to a weight."
        )
    if any(basis.sample_amount for basis in bases):
        bare = [judge.grid.runs[c].name for c, b in zip(field, bases, strict=True) if not (b.sample_amount or b.lacks)]
        if bare:
            judge.warnings.append(
                f"Reported as measured, as unlike other samples they state no amount: {listed(bare)}."
            )


def _preparation_qc(judge: Judge) -> None:
    preparations, limits = judge.preparations, judge.rules.batch
    duplicates = _DUPLICATES[limits.duplicate_required or "any"]
    possible: list[tuple[Kind, str, str, tuple[RunType, ...]]] = [
        (BLANK, "blank_required", "blank", ("blank",)),
        (LCS, "lcs_required", "LCS", preparations.lcs),
        (LLOQ, "lloq_required", "LLOQ check", ("lloq",)),
        (MATRIX_SPIKE, "ms_required", "matrix spike", ("ms",)),
        (DUPLICATE, "ms_required", "MSD" if duplicates == ("msd",) else "duplicate", duplicates),
    ]
    required = [each for each in possible if getattr(limits, each[1]) and each[3]]
    if not required:
        return
    runs = preparations.runs
    own = np.flatnonzero(preparations.own).tolist()
    for name in dict.fromkeys(runs[column].prep_batch for column in own if runs[column].type == "sample"):
        members = own + (np.flatnonzero(preparations.linked).tolist() if name else [])
        members = [column for column in members if runs[column].prep_batch == name]
        # A sample that was injected twice was extracted once.
        samples = len({preparations.sample(column) for column in members if runs[column].type == "sample"})
        touches = judge.results(None, np.array([c for c in members if runs[c].type in FIELD], dtype=np.intp))
        whose = f"preparation batch {name}" if name else "the batch"
        for kind, key, what, types in required:
            every = (key == "ms_required" and limits.ms_every) or limits.qc_every
            needed = math.ceil(samples / every) if every else 1
            count = sum(runs[column].type in types for column in members)
            if kind is LCS and name:  # a CCV that serves as the LCS belongs to no preparation batch
                count += sum(runs[c].type == "ccv" and "ccv" in types and not runs[c].prep_batch for c in own)
            note = f"{whose} has {counted(count, what)} for {counted(samples, 'sample')}"
            requirements.count(judge, kind, key, count, needed, note, touches, of=name or "batch")


def _ccvs(judge: Judge, field: Places) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    if rules.batch.opening_ccv:
        before = timeline.ccv_before[field]
        calibrated_today = grid.context.calibration is None and len(grid.standards) > 0
        after_standards = calibrated_today & (timeline.position[field] > timeline.first_standard)
        bare = field[~(((before >= 0) & grid.own[before]) | after_standards)]
        note = f"no CCV of this batch precedes {listed(grid.runs[column].name for column in bare)}"
        if rules.batch.opening_ccv_at_lloq and not len(bare):
            bare = field[~(_after_a_ccv_at_the_lloq(judge)[field] | after_standards)]
            note = f"no CCV at or below the LLOQ precedes {listed(grid.runs[column].name for column in bare)}"
        requirements.count(judge, OPENING_CCV, "opening_ccv", int(not len(bare)), 1, note, judge.results(None, bare))
    if len(rows := np.flatnonzero(needs_closing(judge))):
        bare = field[timeline.ccv_after[field] < 0]
        note = f"no CCV follows {listed(grid.runs[column].name for column in bare)}"
        requirements.count(judge, CLOSING_CCV, "closing_ccv", int(not len(bare)), 1, note, judge.results(rows, bare))
    if limit := rules.bound(CCV, "ccv_every", "max"):
        injections = np.flatnonzero(timeline.governed & grid.injected)
        runs, noun = (
            (injections, "injection")
            if rules.batch.ccv_every_injection
            else (field[grid.of_type("sample")[field]], "sample")
        )
        requirements.every(judge, CCV, limit, runs, timeline.ccv_before, noun)


def _after_a_ccv_at_the_lloq(judge: Judge) -> Flags:
    """The runs before which this batch's CCVs have shown every target at its LLOQ."""
    grid, position = judge.grid, judge.timeline.position
    low = (grid.nominal > 0) & (grid.nominal / grid.dilution <= judge.reportable.lloq * (1 + NOISE))
    first = np.where(low & grid.own & judge.timeline.is_ccv, position, len(position)).min(axis=1)
    flags: Flags = position > first[judge.targets[:, 0]].max(initial=-1)
    return flags
