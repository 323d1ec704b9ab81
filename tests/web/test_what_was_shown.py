"""Every form that previews and then saves: after something changes under its preview, the first save saves nothing.

Each trial takes a form as far as its preview. It returns that page, what to send to save it, and what counts the saves.
"""

import re
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.urls import reverse

import labcal.web
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.jobs.models import Job
from labcal.methods.approval import retire_version
from labcal.methods.models import MethodVersion, Revision
from labcal.methods.versions import save_draft
from labcal.orders.finals import choices_of
from labcal.review.integrations import explain_integrations, integrations_of
from labcal.review.workflow import withdraw
from labcal.runs.models import Batch
from labcal.studies.models import Study
from tests.support.audit import PASSWORD
from tests.support.batches import (
    aromatics,
    control_samples,
    days_work,
    evaluation_of,
    manually_integrated,
    peak_table,
    standards,
)
from tests.support.change_page import send
from tests.support.orders import vial
from tests.support.page_forms import Page, page_for

pytestmark = pytest.mark.usefixtures("without_reports")

TRIALS = {}
REFUSAL = "Nothing was saved yet"
# By kind of change: what is previewed, and the entry that is corrected before Save.
CORRECTED = {
    "trim": ({"exclude": '["Benzene","CAL-L1"]'}, {"exclude": '["Benzene","CAL-L5"]'}, "CAL-L5 excluded from Benzene"),
    "exclude": ({"run": "CAL-L1"}, {"run": "CAL-L5"}, "CAL-L5 excluded"),
    "restore": ({"run": "CAL-L2", "compound": "Toluene"}, {"compound": "Benzene"}, "Benzene"),
    "curve": ({"compound": "Toluene", "model": "linear"}, {"weighting": "1/x"}, "1/x"),
    "nominal": ({"run": "CCV", "value": "6"}, {"value": "7"}, "→ 7"),
    "relabel": ({"run": "S1", "type": "blank"}, {"type": "lcs"}, "→ LCS"),
    "rename": ({"run": "S1", "sample": "MW-1"}, {"sample": "MW-7"}, "→ MW-7"),
    "dilution": ({"run": "S1", "dilution": "20"}, {"dilution": "200"}, "→ 200"),
    "void": ({"run": "S1"}, {"run": "S2"}, "S2: voided"),
}


def trial(module):
    def register(function):
        TRIALS[function.__name__] = module
        return pytest.fixture(function)

    return register


@trial("changes/change.py")
def change_after_its_calibration_was_changed(analyst, import_rows):
    calibration, batch = import_rows(standards(top_benzene=1.1)), import_rows(days_work("2026-03-03"))
    page = page_for(analyst, reverse("batch-change", args=[batch.pk, "dilution"], query={"run": "S1", "dilution": 2}))
    change_batch(analyst, calibration, edits.Exclude("Benzene", "CAL-L5"), "Meanwhile")
    return page, {"reason": "Bench sheet", "save": ""}, batch.versions.count


@trial("changes/method_impact.py")
def adoption_after_a_batch_was_withdrawn(analyst, import_rows, approved_method):
    _, other = import_rows(standards()), import_rows(days_work("2026-03-03"))
    page = page_for(analyst, reverse("method-impact", args=[approved_method(aromatics(limits={"rsd_max": 40})).pk]))
    withdraw(analyst, other, "Meanwhile")
    return page, {"reason": "New limit"}, Job.objects.filter(name="calibrations.adopt").count


@trial("methods/editor.py")
def limit_corrected_after_its_preview(admin, method_version):
    page = page_for(admin, reverse("method-edit-limits", args=[method_version.method_id]))
    name = "limits-rsd_max"
    return page.send({name: "20"}, preview="1"), {name: "25", "reason": "Procedure"}, Revision.objects.count


@trial("methods/steps.py")
def approval_after_the_version_before_was_retired(admin, reviewer, method_version, approved_method):
    due = approved_method(
        aromatics(curve={"model": "quadratic"}), effective=method_version.effective.replace(year=2999)
    )
    draft = save_draft(admin, due.method, due.engine_method().model_copy(update={"date_order": "dmy"}), "Dates")
    page = page_for(reviewer, reverse("method-approve", args=[draft.pk]))
    retire_version(admin, due, "Meanwhile")
    signature = {"username": reviewer.username, "password": PASSWORD}
    return page, signature, MethodVersion.objects.filter(signature__isnull=False).count


@trial("methods/steps.py")
def undoing_after_another_save(admin, method_version):
    draft = save_draft(admin, method_version.method, aromatics(unit="mg/L"), "First")
    save_draft(admin, draft.method, aromatics(unit="ng/L"), "Second")
    page = page_for(admin, reverse("method-go-back", args=[draft.pk], query={"save": draft.revisions.first().pk}))
    save_draft(admin, draft.method, aromatics(unit="g/L"), "Meanwhile")
    return page, {"reason": "Back"}, Revision.objects.count


@trial("studies/proposed.py")
def study_with_its_period_corrected(analyst, import_rows, release):
    batch = import_rows(standards(), days_work(), control_samples())
    release(batch)
    period = {"first_day": "2026-03-01", "last_day": "2026-03-31"}
    page = page_for(analyst, reverse("method-control-limits", args=[batch.method_version.method_id], query=period))
    return page, {"reason": "First limits", "last_day": "2026-03-30", "keep": ""}, Study.objects.count


@trial("batches/integrations.py")
def reasons_after_a_colleague_gave_theirs(analyst, reviewer, import_file):
    batch = import_file(manually_integrated("S1", standards(), days_work()))
    page = page_for(analyst, reverse("batch-integrations", args=[batch.pk]))
    (peak,) = integrations_of(evaluation_of(batch))
    explain_integrations(reviewer, batch, [peak._replace(reason="Meanwhile")])
    (name,) = page.tree.xpath("//input[starts-with(@name, 'reason-')]/@name")
    return page, {name: "Split peak"}, batch.integration_notes.count


@trial("importing/preview.py")
def import_after_another_version_was_approved(analyst, instrument, method_version, approved_method):
    export = SimpleUploadedFile("export.csv", peak_table(standards()))
    page = page_for(analyst, reverse("upload")).send(
        exports=export, method=method_version.method_id, instrument=instrument.pk
    )
    approved_method(aromatics(limits={"rsd_max": 40}))
    return page, {"name": "Monday", "import": ""}, Batch.objects.count


@trial("orders/finals.py")
def final_result_after_another_run_was_approved(analyst, desk):
    order = desk.order("W-1")
    desk.batch(vial("A", 5, sample="W-1"), vial("B", 3, sample="W-1", dilution=2))
    page = page_for(analyst, reverse("order-results", args=[order.pk, order.analyses.get().pk]))
    other = page.tree.xpath("//input[@name='run of Benzene'][not(@checked)]/@value")[0]
    desk.batch(vial("C", 1.5, sample="W-1", dilution=4), day="2026-03-03")
    return page, {"run of Benzene": other, "reason": "Less matrix"}, lambda: len(choices_of(order))


def test_every_view_that_previews_has_a_trial():
    root = Path(labcal.web.__file__).parent
    views = {path for path in root.rglob("*.py") if re.search(r"\bShown\(request", path.read_text("utf-8"))}
    assert {path.relative_to(root).as_posix() for path in views} - {"previews.py"} == set(TRIALS.values())


@pytest.mark.parametrize("name", TRIALS)
def test_a_save_past_an_outdated_preview_saves_nothing_and_keeps_the_entries(request, db, name):
    page, typed, saves = request.getfixturevalue(name)
    before = saves()
    refused = page.send(typed)
    assert REFUSAL in refused.text and saves() == before
    kept = {key: value for key, value in typed.items() if value and key not in ("password", "preview")}
    assert {key: refused.values(key)[0].strip() for key in kept} == kept
    assert REFUSAL not in refused.send(typed).text and saves() == before + 1


def test_each_kind_of_change_saves_the_entry_as_corrected_once_that_has_been_shown(analyst, evaluated_batch):
    batch, client = evaluated_batch, page_for(analyst, "/").client
    change_batch(analyst, batch, edits.Exclude(None, "CAL-L2"), "To be restored")
    for kind, (previewed, corrected, line) in CORRECTED.items():
        with transaction.atomic():
            page = Page(client, reverse("batch-change", args=[batch.pk, kind], query=previewed))
            refused = page.send(corrected | {"reason": "Bench sheet", "save": ""})
            assert REFUSAL in refused.text and line in refused.text and batch.versions.count() == 2, kind
            assert send(client, refused.response, save="").status_code == 302, kind
            assert line in batch.versions.last().summary and batch.versions.last().reason == "Bench sheet", kind
            transaction.set_rollback(True)
