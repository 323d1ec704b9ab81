"""The one way to change a batch or its calibration: an edit, a reason, and a new version."""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit.attachments import attach
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import Refused, acting, storable
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.calculation import qc_failed
from labcal.calibrations.edits import Edit
from labcal.calibrations.impact import Impact, Preview
from labcal.calibrations.models import CurveSetting, Exclusion, LotUse
from labcal.calibrations.recalculation import await_recalculation, write_calibration
from labcal.engine.checks.registry import title
from labcal.engine.phrases import listed
from labcal.runs import rows
from labcal.runs.importing import UNSAVED, queue_evaluation
from labcal.runs.labels import one_line
from labcal.runs.models import Batch, BatchVersion
from labcal.runs.signals import write_signals
from labcal.runs.state import State

FAILED_BATCHES_EXAMINED = 10


class Evidence(NamedTuple):
    name: str
    data: bytes


class ChangedMeanwhile(Refused):
    """Someone saved the batch after this edit began."""

    def __init__(self, batch: Batch, seen: int) -> None:
        later = batch.versions.filter(number__gt=seen).select_related("user")
        what = "; ".join(f"{version.user} ({listed(version.lines)})" for version in later)
        super().__init__(
            f"{batch.number} was changed while you were editing it, by {what or 'someone else'}. "
            "Your change is not saved yet: check it against theirs, and save again.",
            subject=batch.subject,
        )


def change_batch(
    user: User,
    batch: Batch,
    edit: Edit,
    reason: str,
    *,
    seen: int | None = None,
    evidence: Evidence | None = None,
    credentials: Credentials | None = None,
) -> BatchVersion:
    """`seen` is the version that the user was looking at; by default, the one that `batch` was loaded with."""
    seen = batch.version if seen is None else seen
    reason = storable(reason).strip()
    with acting(user, reason):
        _guard(user, batch, reason, seen)
    preview = Preview(batch, edit, reason)
    cleared, after_failure = _effect_on_failures(preview)
    if preview.needs_signature:
        if credentials is None:  # a job has none to give, and must not count as a wrong password
            raise Refused(
                "This change brings an earlier calibration into use. Sign it on the batch's page, with your password.",
                subject=batch.subject,
            )
        confirm(user, credentials)

    with acting(user, reason):
        _guard(user, batch, reason, seen)
        # First, because it can be refused, and a rollback would not take the new number off `batch`.
        attached = evidence and attach(user, batch.subject, *evidence, f"Version {batch.version + 1}: {reason}")
        batch.version += 1
        after = _write(user, batch, preview.before.state, preview.after)
        version = _version(user, after, edit.kind, preview.lines, reason)
        version.cleared, version.after_qc_failure = "\n".join(map(one_line, cleared)), after_failure
        version.evidence = attached
        if preview.needs_signature:
            manifest = {"batch": batch.number, "version": batch.version, "change": preview.lines, "reason": reason}
            version.signature = sign(user, Meaning.FALLBACK, batch.subject, manifest)
        version.save()
        queue_evaluation(user, batch, f"Version {batch.version}")
        cause = f"{batch.number} was changed (version {batch.version})"
        await_recalculation(user, preview.others(), cause, settle=preview.moves_calibration)
    return version


def add_version(user: User, batch: Batch, kind: str, line: str, reason: str) -> BatchVersion:
    """A version that leaves the state as it is, for a change of the batch as a whole. The caller saves the batch."""
    batch_data = BatchData.of(batch)
    batch.version += 1
    version = _version(user, batch_data, kind, [line], reason)
    version.save()
    return version


def require_version(batch: Batch, seen: int) -> None:
    if batch.version != seen:
        raise ChangedMeanwhile(batch, seen)


def _guard(user: User, batch: Batch, reason: str, seen: int) -> None:
    require(user, Right.SUBMIT, subject=batch.subject)
    batch.refresh_from_db()
    batch.require_open()
    if not reason:
        raise Refused("Give a reason for this change.", subject=batch.subject)
    require_version(batch, seen)


def _version(user: User, batch_data: BatchData, kind: str, lines: list[str], reason: str) -> BatchVersion:
    return BatchVersion(
        batch=batch_data.batch,
        number=batch_data.batch.version,
        kind=kind,
        summary="\n".join(lines),
        reason=reason,
        user=user,
        text=msgspec.json.encode(batch_data.state).decode(),
    )


def _write(user: User, batch: Batch, old: State, after: BatchData) -> BatchData:
    if after.export:
        source = after.export.save(user, batch)
        entries = (replace(e, source=source.pk) if e.source == UNSAVED else e for e in after.state.entries)
        after = after.changed(entries=tuple(entries))
    state = after.state
    batch.method_version, batch.fallback_id = after.version, state.fallback
    batch.started, batch.ended, batch.timed = after.span
    batch.save()
    if state.entries != old.entries:
        rows.write_runs(batch, after.outlines, state.entries)
    choices = ({key: value or "" for key, value in msgspec.structs.asdict(c).items()} for c in state.choices)
    rows.mirror(batch, CurveSetting, ("compound",), choices)
    rows.mirror(batch, Exclusion, ("compound", "run"), map(msgspec.structs.asdict, state.exclusions))
    rows.mirror(batch, LotUse, ("lot_id",), ({"lot_id": lot} for lot in state.lots))
    if state.signals != old.signals:
        write_signals(batch, state.signals)
    write_calibration(after)
    return after


def _effect_on_failures(preview: Preview) -> tuple[list[str], bool]:
    """The failures that the edit clears, here and in batches that rest on this one, and whether QC had failed."""
    failed = list(preview.others().filter(standing__evaluation__qc_failed=True)[:FAILED_BATCHES_EXAMINED])
    cleared = list(_cleared(preview.impact, ""))
    for other in failed:
        cleared += _cleared(preview.impact_on(other), f"{other.number}: ")
    before = preview.impact.before.result
    return cleared, bool(failed) or bool(before and qc_failed(before))


def _cleared(impact: Impact, prefix: str) -> Iterable[str]:
    """Of another batch it names no runs, because this batch's audit package shows these lines."""
    places: dict[str, dict[str, None]] = {}
    for flip in impact.comparison.flips if impact.after.result else ():
        if flip.cleared:
            place = " in ".join(filter(None, (flip.check.compound, None if prefix else flip.check.run)))
            places.setdefault(flip.check.id, {})[place] = None
    for check, found in places.items():
        where = listed(filter(None, found))
        yield f"{prefix}{title(check)}" + (f": {where}" if where else "")
