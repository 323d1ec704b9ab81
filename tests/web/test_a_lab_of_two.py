"""Two people set a lab up, and each approves what the other has done."""

import pytest
from django.test import Client
from django.urls import reverse

from labcal.accounts import links, staffing
from labcal.accounts.models import User
from labcal.accounts.users import create_user
from labcal.audit.trail import Refused
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.methods.authors import approvers
from labcal.methods.instruments import add_instrument
from labcal.methods.models import MethodVersion
from labcal.methods.versions import create_method, save_draft
from labcal.review import queues
from labcal.review.workflow import submit
from labcal.runs.importing import import_batch, store_upload
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, days_work, peak_table, sign_off, standards
from tests.support.methods import approve
from tests.support.page_forms import Page, page_for

EVERY_ROLE = ["analyst", "reviewer", "administrator"]


@pytest.fixture
def pair(db):
    return [create_user(name, PASSWORD, EVERY_ROLE, full_name=name.title()) for name in ("ada", "ben")]


def test_setting_up_says_whose_work_nobody_could_approve(db):
    page = Page(Client(), links.first_administrator_link())
    named = {"lab_name": "Two", "full_name": "Ada", "username": "ada", "password": PASSWORD, "again": PASSWORD}
    page.send(named, at_the_bench="on")
    ada = User.objects.get()
    assert ada.roles == EVERY_ROLE
    assert "approve the methods of Ada" in page_for(ada, "/").text
    assert "approve the batches of Ada" in page_for(ada, reverse("users")).text
    page = page_for(ada, reverse("user-invite"))
    page.send(full_name="Ben", username="ben", roles=["analyst", "reviewer"])
    assert staffing.gaps() == []
    assert page.client.get(reverse("login")).url == "/"  # someone who is logged in goes home


def test_a_draft_that_both_worked_on_can_be_approved_once_one_has_undone_their_part(pair):
    ada, ben = pair
    draft = create_method(ada, aromatics(), "New")
    assert "only one who can approve" in page_for(ben, reverse("method-edit", args=[draft.method_id])).text
    save_draft(ben, draft.method, aromatics(unit="mg/L"), "Unit")
    address = reverse("method-version", args=[draft.pk])
    assert "Nobody can approve it yet" in page_for(ada, address).text

    page = page_for(ben, f"{address}?save={draft.revisions.first().pk}")
    page = Page(page.client, page.tree.xpath("//a[.='Put the draft back to this save']/@href")[0])
    assert "Unit mg/L → µg/L" in page.text
    page.send(reason="Ada is to do it")
    save_draft(ada, draft.method, aromatics(unit="mg/L"), "Unit")
    assert approvers(draft) == [ben]
    with pytest.raises(Refused, match="You worked on this draft"):
        approve(ada, MethodVersion.objects.get(pk=draft.pk))
    home = {user: page_for(user, "/").text for user in pair}
    assert "Your drafts" in home[ada] and "awaiting your approval" not in home[ada]
    assert "awaiting your approval" in home[ben]

    save_draft(ben, draft.method, aromatics(), "Undoing a colleague's change is work on the draft")
    assert approvers(draft) == []


def test_each_approves_the_others_batch_even_after_a_late_change_to_the_calibration(pair, run_jobs, without_reports):
    ada, ben = pair
    method, instrument = approve(ben, create_method(ada, aromatics(), "New")).method, add_instrument(ada, "GC")

    def imported(user, rows):
        file = store_upload(user, f"{user.username}.csv", peak_table(rows))
        batch = import_batch(user, method=method, instrument=instrument, files=[file])
        run_jobs()
        return batch

    calibration, daily = imported(ada, standards(top_benzene=2)), imported(ben, days_work())
    page = page_for(ben, reverse("batch-change", args=[calibration.pk, "exclude"]) + "?run=CAL-L5&compound=Benzene")
    assert "Ask Ada to make the change" in page.text and "Tick this" in page.send(save="", reason="Saturated").text
    change_batch(ada, calibration, edits.Exclude("Benzene", "CAL-L5"), "Saturated")
    run_jobs()
    assert "Ask Ada to submit it" in page_for(ben, reverse("batch", args=[calibration.pk])).text
    for user, own in ((ada, calibration), (ben, daily)):
        submit(user, own)
        with pytest.raises(Refused, match="You imported, changed or submitted"):
            sign_off(user, own)
    with pytest.raises(Refused, match="first approve that change"):
        sign_off(ada, daily)

    sign_off(ben, calibration)
    assert (list(queues.awaiting_review(ada)), list(queues.awaiting_review(ben))) == ([daily], [])
    assert sign_off(ada, daily).signature.signer == ada
