"""QC that has to be there. What is absent has not failed: it is not evaluated, which leaves the batch incomplete."""

import math

import numpy as np

from labcal.engine.arrays import Places
from labcal.engine.checks.judge import Judge, at_least, requirement
from labcal.engine.checks.preparations import sample_of
from labcal.engine.checks.tune import deciding_tune
from labcal.engine.checks.verification import needs_closing
from labcal.engine.peaks import RunType
from labcal.engine.phrases import counted, listed
from labcal.engine.reporting.reportable import FIELD

_FOR_EACH_PREPARATION: tuple[tuple[str, str, str, tuple[RunType, ...]], ...] = (
    ("required.blank", "blank_required", "blank", ("blank",)),
    ("required.lcs", "lcs_required", "LCS", ("lcs",)),
    ("required.ms", "ms_required", "matrix spike", ("ms",)),
    ("required.duplicate", "ms_required", "duplicate", ("msd", "duplicate", "lcsd")),
)


def check(judge: Judge) -> None:
    grid, limits = judge.grid, judge.rules.batch
    if len(grid.standards):
        if limits.tune:
            count = int(deciding_tune(judge) is not None)
            _count(judge, "required.tune", "tune", count, 1, "no tune precedes the standards", judge.results())
        if limits.icv_required:
            count = int(grid.of_type("icv").sum())
            _count(judge, "required.icv", "icv_required", count, 1, "the calibration has no ICV", judge.results())
            if count and judge.rules.runs("icv.difference") and not judge.rules.where(lambda own: own.icv_max).any():
                judge.warnings.append(
                    "The method requires an ICV but gives it no limit (icv_max), so it is not judged."
                )
    field = np.flatnonzero(grid.own & judge.preparations.of_type("sample", "duplicate", "ms", "msd")[: len(grid.runs)])
    if not len(field):
        return
    _sample_data(judge, field)
    _preparation_qc(judge)
    _ccvs(judge, field[grid.injected[field]])
    if limits.qc_passed_share_min is not None:
        count = int((grid.own & grid.of_type("qc")).sum())
        _count(judge, "required.qc", "qc_passed_share_min", count, 1, "the batch has no QC samples", judge.results())


def _count(
    judge: Judge, id: str, key: str, count: int, needed: int, note: str, touches: Places, of: str | None = None
) -> None:
    if judge.rules.runs(id):
        judge.add(
            id,
            at_least(id, needed, judge.rules.source(key)),
            "pass" if count >= needed else "not_evaluated",
            value=count,
            note=note if count < needed or of else None,
            cause=f"{id}:{of}" if of else id,
            touches=touches,
        )


def _sample_data(judge: Judge, field: Places) -> None:
    bases = [judge.reportable.bases[column] for column in field.tolist()]
    limit = requirement("all that the reporting unit needs", "Method")
    for column, basis in zip(field.tolist(), bases, strict=True):
        if basis.lacks and judge.rules.runs("sample.preparation"):
            touches = judge.results(None, column)
            judge.add("sample.preparation", limit, "not_evaluated", column=column, note=basis.lacks, touches=touches)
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
        samples = len({sample_of(runs[column]) for column in members if runs[column].type == "sample"})
        needed = math.ceil(samples / limits.qc_every) if limits.qc_every else 1
        touches = judge.results(None, np.array([c for c in members if runs[c].type in FIELD], dtype=np.intp))
        whose = f"preparation batch {name}" if name else "the batch"
        for id, key, what, types in required:
            count = sum(runs[column].type in types for column in members)
            note = f"{whose} has {counted(count, what)} for {counted(samples, 'sample')}"
            _count(judge, id, key, count, needed, note, touches, of=name or "batch")


def _ccvs(judge: Judge, field: Places) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    if rules.batch.opening_ccv:
        before = timeline.ccv_before[field]
        calibrated_today = grid.context.calibration is None and len(grid.standards) > 0
        after_standards = calibrated_today & (timeline.position[field] > timeline.first_standard)
        bare = field[~(((before >= 0) & grid.own[before]) | after_standards)]
        note = f"no CCV of this batch precedes {listed(grid.runs[column].name for column in bare)}"
        _count(judge, "required.opening_ccv", "opening_ccv", int(not len(bare)), 1, note, judge.results(None, bare))
    if len(rows := np.flatnonzero(needs_closing(judge))):
        bare = field[timeline.ccv_after[field] < 0]
        note = f"no CCV follows {listed(grid.runs[column].name for column in bare)}"
        _count(judge, "required.closing_ccv", "closing_ccv", int(not len(bare)), 1, note, judge.results(rows, bare))
    if limit := rules.bound("required.ccv", "ccv_every", "max"):
        samples = field[grid.of_type("sample")[field]]
        for ccv in dict.fromkeys(timeline.ccv_before[samples].tolist()):
            stretch = samples[timeline.ccv_before[samples] == ccv]
            judge.add(
                "required.ccv",
                limit,
                "pass" if limit.holds(len(stretch)) else "not_evaluated",
                column=int(stretch[0]),
                value=len(stretch),
                note=f"{counted(len(stretch), 'sample')} in a row, up to {grid.runs[stretch[-1]].name}",
                touches=judge.results(None, stretch),
            )
