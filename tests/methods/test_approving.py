import hashlib
from datetime import timedelta

import pytest
from django.db import connection

from labcal.accounts.signing import Credentials
from labcal.audit.trail import Forbidden, Refused, acting
from labcal.methods import approval, tasks
from labcal.methods.confirmation import confirm_limits, preset_hash
from labcal.methods.models import CalibrationLevel, MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import attach_evidence, create_method, discard_draft, go_back, save_draft, version_in_force
from tests.support.audit import credentials
from tests.support.methods import LONG_AGO, approve, volatiles


@pytest.fixture
def draft(admin):
    return create_method(admin, volatiles(limits={"rsd_max": 15}), "New")


def test_a_reviewers_signature_binds_the_content_the_evidence_and_the_date(admin, reviewer, draft):
    attach_evidence(admin, draft, "is.pdf", b"study", "The IS is stable")
    signature = approve(reviewer, draft).signature
    assert (signature.signer, signature.meaning, draft.status) == (reviewer, "approval", "approved")
    assert signature.contents["content"] == hashlib.sha256(draft.revisions.get().text.encode()).hexdigest()
    assert signature.contents["evidence"] == [{"name": "is.pdf", "sha256": hashlib.sha256(b"study").hexdigest()}]
    assert signature.contents["effective"] == "2000-01-01"


def test_nobody_who_worked_on_a_draft_can_approve_it(admin, admin2, analyst, draft):
    attach_evidence(admin2, draft, "is.pdf", b"study", "The IS is stable")
    for author in (admin, admin2):
        with pytest.raises(Refused, match="You worked on this draft"):
            approve(author, draft)
    with pytest.raises(Forbidden):
        approve(analyst, draft)


def test_a_wrong_password_signs_nothing(reviewer, draft):
    with pytest.raises(Refused):
        approval.approve_version(reviewer, draft, Credentials("reviewer", "no"), LONG_AGO, approval.shown_hash(draft))
    assert MethodVersion.objects.get().is_draft


def test_a_draft_that_changed_since_it_was_shown_is_refused_with_the_difference(admin, reviewer, draft):
    seen = approval.shown_hash(draft)
    save_draft(admin, draft.method, volatiles(limits={"rsd_max": 20}), "Wider")
    attach_evidence(admin, draft, "is.pdf", b"study", "The IS is stable")
    with pytest.raises(approval.ChangedSinceShown) as refusal:
        approval.approve_version(reviewer, draft, credentials(reviewer), LONG_AGO, seen)
    assert refusal.value.changes == ["RSD limit 15 → 20", "is.pdf attached"]


def test_an_approved_version_is_closed_even_to_objects_loaded_while_it_was_a_draft(admin, reviewer, draft):
    stale, compound, level = MethodVersion.objects.get(), draft.compounds.first(), draft.levels.first()
    stale.unit, compound.name = "mg/L", "Other"
    approve(reviewer, draft)
    for write in (
        stale.save,
        stale.delete,
        compound.save,
        level.delete,
        draft.internal_standards.all().delete,
        CalibrationLevel(version=stale, position=9, name="L9", concentration=9).save,
        lambda: attach_evidence(admin, stale, "late.pdf", b"late", "Late"),
        lambda: discard_draft(admin, stale, "Too late"),
    ):
        with pytest.raises(Refused), acting(admin, "Tampering"):
            write()
    assert draft.content().digest() == draft.content_hash


def test_unchecked_limits_are_confirmed_once_for_as_long_as_the_preset_stays(admin, reviewer):
    draft = create_method(admin, volatiles(criteria="dod-qsm-5"), "New")
    with pytest.raises(Refused, match="must first confirm"):
        approve(reviewer, draft)
    confirm_limits(admin, draft, "QSM 5.4", preset_hash(draft.engine_method()))
    assert approve(reviewer, draft).signature.contents["limits_confirmed"] == {"by": "admin", "against": "QSM 5.4"}
    approve(reviewer, save_draft(admin, draft.method, volatiles(criteria="dod-qsm-5", unit="ng/L"), "Unit"))
    with pytest.raises(Refused, match="must first confirm"):
        approve(reviewer, save_draft(admin, draft.method, volatiles(criteria="sw846-8260c"), "Other criteria"))


def test_a_version_replaces_the_one_before_on_its_effective_date(approved_method, monkeypatch):
    tomorrow = today() + timedelta(days=1)
    first, second = approved_method(volatiles()), approved_method(volatiles(unit="ng/L"), effective=tomorrow)
    days = (LONG_AGO - timedelta(days=1), today(), tomorrow)
    assert [version_in_force(first.method, day) for day in days] == [None, first, second]

    tasks.retire_replaced_versions()
    assert MethodVersion.objects.get(pk=first.pk).status == "approved"
    for module in (approval, tasks):
        monkeypatch.setattr(module, "today", lambda: tomorrow)
    tasks.retire_replaced_versions()
    first.refresh_from_db()
    assert (first.status, first.retired_on) == ("retired", tomorrow)


def test_retiring_the_version_in_force_brings_no_older_one_back(admin, approved_method):
    approved_method(volatiles())
    second = approved_method(volatiles(unit="ng/L"), effective=today())
    approval.retire_version(admin, second, "No longer offered")
    assert version_in_force(second.method, today()) is None


def test_a_version_altered_in_the_database_is_neither_signed_nor_used(admin, reviewer, approved_method):
    approved = approved_method(volatiles(name="Tampered with"))
    draft = create_method(admin, volatiles(), "New")
    with connection.cursor() as cursor:
        cursor.execute("UPDATE methods_calibrationlevel SET concentration = 2 WHERE name = 'L1'")
    for step in (approved.engine_method, lambda: approve(reviewer, draft)):
        with pytest.raises(Refused, match="no longer matches"):
            step()


def test_discarding_a_draft_is_no_way_for_its_author_to_approve_it(admin, admin2, draft):
    discard_draft(admin, draft, "Start again")
    with pytest.raises(Refused, match="never approved"):
        go_back(admin2, draft, "Revive it")
    revived = save_draft(admin2, draft.method, draft.engine_method(), "Revive it")
    with pytest.raises(Refused, match="You worked on this draft"):
        approve(admin, revived)
