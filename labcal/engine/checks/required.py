"""QC that has to be there. What is absent has not failed: it is not evaluated, which leaves the batch incomplete."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import PositiveInt

from labcal.engine.arrays import Places
from labcal.engine.checks import icv
from labcal.engine.checks.bounds import bound, requirement
from labcal.engine.checks.ccv import needs_closing
from labcal.engine.checks.kind import REQUIRED, Kind, Limit
from labcal.engine.checks.tune import deciding_tune
from labcal.engine.findings import Consequence
from labcal.engine.peaks import RunType
from labcal.engine.phrases import counted, listed
from labcal.engine.run_types import FIELD

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = REQUIRED
_EACH = "In each preparation batch."


def _required(
    id: str, title: str, counts: str, check: str, consequence: Consequence = "qualify", /, **limits: Limit
) -> Kind:
    """QC whose `check` is done elsewhere need not be in the export."""
    return Kind(f"required.{id}", title, counts, "", consequence, limits, decimals=0, skipped_with=check)


PREPARATION = Kind("sample.preparation", "Sample preparation", "lacks an amount, volume or moisture it needs")
TUNE = _required("tune", "Required tune", "tunes before the calibration", "tune.abundance", "reject")
ICV = _required(
    "icv",
    "Required ICV",
    "ICVs of the calibration",
    "icv.difference",
    icv_required=Limit(bool, "ICV required", "For each calibration.", True),
)
OPENING_CCV = _required(
    "opening_ccv",
    "Required opening CCV",
    "a CCV before the first sample",
    "ccv.difference",
    opening_ccv=Limit(bool, "Opening CCV required", "Before the first sample of a batch with no standards.", True),
)
CLOSING_CCV = _required(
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
CCV = _required(
    "ccv",
    "CCV frequency",
    "field samples in a row without a CCV",
    "ccv.difference",
    ccv_every=Limit(PositiveInt, "Samples between CCVs", "The most field samples in a row.", True),
)
BLANK = _required(
    "blank",
    "Required blank",
    "blanks in a preparation batch",
    "blank.level",
    blank_required=Limit(bool, "Blank required", _EACH, True),
)
LCS = _required(
    "lcs",
    "Required LCS",
    "LCSs in a preparation batch",
    "lcs.recovery",
    lcs_required=Limit(bool, "LCS required", _EACH, True),
    qc_every=Limit(
        PositiveInt, "Samples for each set of QC", "The most that one required blank or spike covers.", True
    ),
)
MATRIX_SPIKE = _required(
    "ms",
    "Required matrix spike",
    "matrix spikes in a preparation batch",
    "ms.recovery",
    ms_required=Limit(bool, "Matrix spike required", "With a duplicate of any kind, in each preparation batch.", True),
)
DUPLICATE = _required("duplicate", "Required duplicate", "duplicates of any kind in a preparation batch", "ms.recovery")
QC = _required("qc", "Required QC samples", "QC samples in the batch", "qc.difference", "reject")

_FOR_EACH_PREPARATION: tuple[tuple[Kind, str, str, tuple[RunType, ...]], ...] = (
    (BLANK, "blank_required", "blank", ("blank",)),
    (LCS, "lcs_required", "LCS", ("lcs",)),
    (MATRIX_SPIKE, "ms_required", "matrix spike", ("ms",)),
    (DUPLICATE, "ms_required", "duplicate", ("msd", "duplicate", "lcsd")),
)


def check(judge: Judge) -> None:
    grid, limits = judge.grid, judge.rules.batch
    if len(grid.standards):
        if limits.tune:
            count = int(deciding_tune(judge) is not None)
            _count(judge, TUNE, "tune", count, 1, "no tune precedes the standards", judge.results())
        if limits.icv_required:
            count = int(grid.of_type("icv").sum())
            _count(judge, ICV, "icv_required", count, 1, "the calibration has no ICV", judge.results())
            if count and judge.rules.runs(icv.ICV) and not judge.rules.where(lambda own: own.icv_max).any():
                judge.warnings.append(
                    "The method requires an ICV but gives it no limit (icv_max), so it is not judged."
                )
    field = np.flatnonzero(grid.own & judge.preparations.of_type(*FIELD)[: len(grid.runs)])
    if not len(field):
        return
    _sample_data(judge, field)
    _preparation_qc(judge)
    _ccvs(judge, field[grid.injected[field]])
    if limits.qc_passed_share_min is not None:
        count = int((grid.own & grid.of_type("qc")).sum())
        _count(judge, QC, "qc_passed_share_min", count, 1, "the batch has no QC samples", judge.results())


def _count(
    judge: Judge, kind: Kind, key: str, count: int, needed: int, note: str, touches: Places, of: str | None = None
) -> None:
    if judge.rules.runs(kind):
        judge.add(
            kind,
            bound(kind, "min", needed, judge.rules.source(key)),
            "pass" if count >= needed else "not_evaluated",
            value=count,
            note=note if count < needed or of else None,
            cause=f"{kind.id}:{of}" if of else kind.id,
            touches=touches,
        )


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
    required = [each for each in _FOR_EACH_PREPARATION if getattr(limits, each[1])]
    if not required:
        return
    runs = preparations.runs
    own = np.flatnonzero(preparations.own).tolist()
    for name in dict.fromkeys(runs[column].prep_batch for column in own if runs[column].type == "sample"):
        members = own + (np.flatnonzero(preparations.linked).tolist() if name else [])
        members = [column for column in members if runs[column].prep_batch == name]
        # A sample that was injected twice was extracted once.
        samples = len({preparations.sample(column) for column in members if runs[column].type == "sample"})
        needed = math.ceil(samples / limits.qc_every) if limits.qc_every else 1
        touches = judge.results(None, np.array([c for c in members if runs[c].type in FIELD], dtype=np.intp))
        whose = f"preparation batch {name}" if name else "the batch"
        for kind, key, what, types in required:
            count = sum(runs[column].type in types for column in members)
            note = f"{whose} has {counted(count, what)} for {counted(samples, 'sample')}"
            _count(judge, kind, key, count, needed, note, touches, of=name or "batch")


def _ccvs(judge: Judge, field: Places) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    if rules.batch.opening_ccv:
        before = timeline.ccv_before[field]
        calibrated_today = grid.context.calibration is None and len(grid.standards) > 0
        after_standards = calibrated_today & (timeline.position[field] > timeline.first_standard)
        bare = field[~(((before >= 0) & grid.own[before]) | after_standards)]
        note = f"no CCV of this batch precedes {listed(grid.runs[column].name for column in bare)}"
        _count(judge, OPENING_CCV, "opening_ccv", int(not len(bare)), 1, note, judge.results(None, bare))
    if len(rows := np.flatnonzero(needs_closing(judge))):
        bare = field[timeline.ccv_after[field] < 0]
        note = f"no CCV follows {listed(grid.runs[column].name for column in bare)}"
        _count(judge, CLOSING_CCV, "closing_ccv", int(not len(bare)), 1, note, judge.results(rows, bare))
    if limit := rules.bound(CCV, "ccv_every", "max"):
        samples = field[grid.of_type("sample")[field]]
        for ccv in dict.fromkeys(timeline.ccv_before[samples].tolist()):
            stretch = samples[timeline.ccv_before[samples] == ccv]
            judge.add(
                CCV,
                limit,
                "pass" if limit.holds(len(stretch)) else "not_evaluated",
                column=int(stretch[0]),
                value=len(stretch),
                note=f"{counted(len(stretch), 'sample')} in a row, up to {grid.runs[stretch[-1]].name}",
                touches=judge.results(None, stretch),
            )
