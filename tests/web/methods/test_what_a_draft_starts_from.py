from datetime import timedelta

import pytest
from django.urls import reverse

from labcal.audit.trail import Refused
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.methods import approval, tasks
from labcal.methods.models import Method
from labcal.methods.models.method import today
from labcal.methods.versions import create_method, discard_draft, latest_revision, save_draft
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, days_work, evaluation_of, result_of, standards
from tests.support.methods import approve, volatiles
from tests.support.page_forms import Page, page_for

QUADRATIC = "Model linear → quadratic"


def at(name, record):
    return reverse(name, args=[record.pk])


def fewer_figures(admin, method):
    page_for(admin, at("method-edit", method)).send({"reporting-significant_figures": "2"}, reason="SOP 4")
    return method.versions.get(status="draft")


@pytest.fixture
def due(admin, reviewer, approved_method):
    """Version 2, approved for next week, which renames the method and makes its curves quadratic."""
    method = approved_method(volatiles()).method
    draft = save_draft(admin, method, volatiles(name="VOC", curve={"model": "quadratic"}), "Curved")
    return approve(reviewer, draft, today() + timedelta(days=7))


def test_a_version_that_never_came_into_force_leaves_nothing_behind(admin, due):
    approval.retire_version(admin, due, "Not after all")
    draft = fewer_figures(admin, due.method)
    assert (draft.name, draft.engine_method().curve.model, Method.objects.get().name) == (
        "Volatiles",
        "linear",
        "Volatiles",
    )
    assert "Changes since version 1, in force today" in page_for(admin, at("method-version", draft)).text
    assert "quadratic → linear" not in page_for(admin, at("method", due.method)).text
    compared = page_for(admin, at("method-compare", due.method)).text
    assert "From version 1To version 3" in compared and "Significant figures32" in compared

    discard_draft(admin, draft, "Nor this")
    assert "version 3" not in page_for(admin, at("method-compare", due.method)).text


def test_the_approver_sees_every_difference_from_the_version_due_and_the_one_in_force(admin, reviewer, due):
    draft = fewer_figures(admin, due.method)
    page = page_for(reviewer, at("method-approve", draft))
    since_due, since_in_force = page.text.split("Changes since version 1, in force today")
    assert "version 2, due on" in since_due and QUADRATIC not in since_due and QUADRATIC in since_in_force

    approval.retire_version(admin, due, "Not after all")
    page = page.send(username="reviewer", password=PASSWORD)
    assert "has been retired" in page.text and QUADRATIC in page.text and "version 2, due" not in page.text
    assert "Version 3 is approved" in page.send(password=PASSWORD).text


def test_a_new_name_is_reserved_and_waits_for_its_date(admin, due, monkeypatch):
    tasks.take_names_in_force()
    assert Method.objects.get().name == "Volatiles"
    with pytest.raises(Refused, match="already called “VOC”"):
        create_method(admin, volatiles(name="voc"), "New")
    for module in (tasks, approval):
        monkeypatch.setattr(module, "today", lambda: due.effective)
    tasks.take_names_in_force()
    assert Method.objects.get().name == "VOC"


def test_a_renamed_compound_keeps_its_calibration_with_what_was_excluded(
    admin, analyst, reviewer, import_rows, run_jobs
):
    calibration = import_rows(standards(top_benzene=1.5))
    change_batch(analyst, calibration, edits.Exclude("Benzene", "CAL-L5"), "Saturated")
    method = calibration.method_version.method
    for old, new in (("Benzene", "Benzol"), ("Fluorobenzene", "FB")):
        page = page_for(admin, f"{at('method-edit-compound', method)}?name={old}")
        page = page.send({"compound-name": new}, reason="As the client calls it")
        assert f"{new}: renamed {old} → {new}" in page.text and f"calls “{old}” count as {new}" in page.text
    compared = Page(page.client, at("method-compare", method)).text
    assert "removed" not in compared and "No check and no result changes" in compared
    version = approve(reviewer, latest_revision(method).version)

    daily = import_rows(days_work(), name="day.csv")
    assert evaluation_of(daily).calibration.batch == calibration
    assert result_of(daily, compound="Benzol").concentration == pytest.approx(8)  # with L5 it would be 8 / 1.1

    moved = change_batch(analyst, calibration, edits.MoveToVersion(version), "Renamed")
    run_jobs()
    assert moved.lines == ["Method version 1 → 2"]
    assert result_of(daily, compound="Benzol").concentration == pytest.approx(8)


def test_a_new_name_that_finds_no_peaks_ends_the_calibration_and_says_how_to_keep_it(approved_method, import_rows):
    import_rows(standards())
    standard, benzene, toluene = aromatics().compound
    approved_method(aromatics(compound=[standard, benzene.model_copy(update={"name": "Benzol"}), toluene]))
    daily = import_rows([row.replace("Benzene", "Benzol") for row in days_work()], name="day.csv")
    assert "a new name for Benzene, give it that as an alias" in daily.standing.problem
