"""Keeping a study, approving it, withdrawing it, and taking its figures into the method."""

from collections.abc import Collection
from typing import Any

from django.utils import timezone

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit import store
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import Refused, acting, storable
from labcal.calibrations.models import Standing
from labcal.engine.method import Method as EngineMethod
from labcal.engine.phrases import listed
from labcal.engine.studies.record import Entry, StudyRecord
from labcal.jobs.queue import queue
from labcal.methods import versions
from labcal.methods.guards import require_reason
from labcal.methods.models import Method, MethodVersion
from labcal.presentation.studies import name_of
from labcal.runs.models import Batch
from labcal.studies.gathering import value_in
from labcal.studies.models import Citation, Status, Study

KEEPING_RIGHTS = (Right.SUBMIT, Right.REVIEW, Right.MANAGE_METHODS)


def keep(user: User, method: Method, record: StudyRecord, reason: str) -> Study:
    """`record` comes from `gathering.work_out`. It then waits for someone else's approval."""
    data, choices = record.encode(), record.choices
    with acting(user, reason):
        require(user, *KEEPING_RIGHTS, subject=method.subject)
        require_reason(reason)
        if not record.concluded:
            raise Refused("No compound has all that the study needs, so there is nothing to keep yet.")
        if choices.kind == "uncertainty" and not choices.certificate.strip():
            raise Refused("Say which certificate the spike's uncertainty comes from.")
        file, earlier = store.put(data), method.studies.filter(kind=choices.kind)
        if same := earlier.filter(file=file).exclude(status=Status.WITHDRAWN).first():
            raise Refused(f"This very study is already kept, as {same.number}. Open it from the list on this page.")
        return Study.objects.create(
            method=method,
            kind=choices.kind,
            version=earlier.count() + 1,
            first_day=choices.first_day,
            last_day=choices.last_day,
            matrix=choices.matrix,
            file=file,
            reason=storable(reason).strip(),
            user=user,
        )


def changed_batches(study: Study) -> list[str]:
    """The numbers of the batches that are no longer approved with the results that the study took from them."""
    used = study.record.evaluations
    standing = Standing.objects.filter(batch__method_version__method=study.method_id, batch__status="approved")
    now = dict(standing.filter(batch__gte=min(used), batch__lte=max(used)).values_list("batch", "evaluation"))
    return [Batch.number_of(batch) for batch, evaluation in used.items() if now.get(batch) != evaluation]


def obstacle(user: User, study: Study) -> str:
    """Why this user cannot approve this study, and what to do about it."""
    if study.status != Status.SUBMITTED:
        return f"{study.number} is {study.get_status_display().lower()} already."
    if study.user_id == user.pk:
        return "You kept this study, so another reviewer or administrator must approve it."
    if changed := changed_batches(study):
        return f"Amended or withdrawn since the study was kept: {listed(changed)}. Withdraw it, and keep a new one."
    return ""


def approve(user: User, study: Study, credentials: Credentials) -> None:
    """A study never changes, so what is signed is what was shown."""
    require(user, Right.APPROVE_METHODS, subject=study.subject)
    confirm(user, credentials)
    with acting(user, "Approved"):
        study.refresh_from_db()
        if why_not := obstacle(user, study):
            raise Refused(why_not, subject=study.subject)
        manifest = {
            "format": "labcal study approval 1",
            "study": study.number,
            "version": study.version,
            "content": study.file.sha256,
        }
        study.signature, study.status = sign(user, Meaning.APPROVAL, study.subject, manifest), Status.APPROVED
        study.save()
        title = f"Issue the report of {study.number}"
        queue("reports.study", user=user, subject=study.subject, title=title, key=study.subject, study_id=study.pk)


def may_withdraw(user: User, study: Study) -> bool:
    own = study.user_id == user.pk and study.status == Status.SUBMITTED
    return study.status != Status.WITHDRAWN and (own or user.can(Right.APPROVE_METHODS))


def withdraw(user: User, study: Study, reason: str) -> None:
    """It stays on record. A method keeps what it took from it, and new reports no longer cite it."""
    with acting(user, reason):
        require(user, *KEEPING_RIGHTS, subject=study.subject)
        require_reason(reason)
        study.refresh_from_db()
        if study.status == Status.WITHDRAWN:
            raise Refused(f"{study.number} is withdrawn already.", subject=study.subject)
        if not may_withdraw(user, study):
            raise Refused(f"Ask a reviewer or an administrator to withdraw {study.number}.", subject=study.subject)
        study.status, study.withdrawn_at = Status.WITHDRAWN, timezone.now()
        study.withdrawn_because = storable(reason).strip()
        study.save()


def held_by(method: EngineMethod, record: StudyRecord) -> list[Entry]:
    """The entries whose figure the method has."""
    if record.choices.kind == "mdl" and method.unit != record.unit:
        return []
    compounds = {compound.name: compound for compound in method.compound}
    return [
        entry
        for entry in record.concluded
        if entry.compound in compounds and value_in(method, compounds[entry.compound], entry.key) == entry.outcome.value
    ]


def take(user: User, study: Study, names: Collection[str], reason: str, *, seen: int) -> MethodVersion:
    """Enter figures in the method's draft, which is then approved like any other. `seen` is the revision shown.

    The study becomes evidence of that version, so the version's signature covers its hash.
    """
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS, subject=study.subject)
        require_reason(reason)
        study.refresh_from_db()
        if study.status != Status.APPROVED or study.kind == "uncertainty":
            raise Refused("Only approved MDLs and control limits can be taken into a method.", subject=study.subject)
        entries = [entry for entry in study.record.concluded if name_of(entry) in names]
        if not entries:
            raise Refused("Tick at least one figure to take.", subject=study.subject)
        changed = _with(versions.latest_revision(study.method).content.method, entries, study.record)
        draft = versions.save_draft(user, study.method, changed, f"{reason.strip()} (from {study})", seen=seen)
        if Citation.objects.get_or_create(version=draft, study=study)[1]:
            versions.attach_evidence(user, draft, f"{study.number}.json", study.file.read(), f"{study}.")
        return draft


def _with(method: EngineMethod, entries: list[Entry], record: StudyRecord) -> EngineMethod:
    if record.choices.kind == "mdl" and method.unit != record.unit:
        raise Refused(f"The study is in {record.unit}, and the method is now in {method.unit}. Keep a new study.")
    compounds = {compound.name: compound for compound in method.compound}
    for entry in entries:
        if (compound := compounds.get(entry.compound)) is None:
            raise Refused(f"The method no longer has {entry.compound}. Leave it unticked.")
        change: dict[str, Any] = {entry.key: entry.outcome.value}
        if entry.key != "mdl":
            change = {"limits": compound.limits.model_copy(update=change)}
        compounds[entry.compound] = compound.model_copy(update=change)
    return method.model_copy(update={"compound": tuple(compounds.values())})
