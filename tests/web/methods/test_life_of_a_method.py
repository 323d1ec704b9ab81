from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from labcal.methods.models import MethodVersion
from labcal.methods.versions import create_method, save_draft
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, standards
from tests.support.methods import every_setting, volatiles
from tests.support.page_forms import Page, page_for


def at(name, record):
    return reverse(name, args=[record.pk])


def test_a_new_lab_with_one_administrator_and_one_reviewer_gets_a_method_approved(admin, reviewer):
    page = page_for(admin, reverse("method-new")).send(name="Anions", unit="mg/L", criteria="dod-qsm-5")
    page = page.send({"compound-name": "Nitrate", "level-name": "L1", "level-concentration": "0,5"}, reason="SOP 3")
    assert "Unchecked" in page.text
    page = page.send(file=SimpleUploadedFile("study.pdf", b"%PDF"), description="Linearity study")
    page = page.send(document="QSM 5.4", agreed="on")
    assert "confirmed the unchecked limits against QSM 5.4" in page.text

    url = at("method-approve", MethodVersion.objects.get())
    assert "You worked on this draft" in Page(page.client, url).text
    page = page_for(reviewer, url).send(username="reviewer", password=PASSWORD)
    assert "In force" in page.text and "Signed byTest Reviewer" in page.text and "study.pdf" in page.text


def test_the_signer_is_shown_what_changed_even_after_a_mistyped_password(admin, reviewer):
    draft = create_method(admin, volatiles(limits={"rsd_max": 15}), "New")
    page = page_for(reviewer, at("method-approve", draft))
    save_draft(admin, draft.method, volatiles(limits={"rsd_max": 20}), "Wider")
    page = page.send(username="reviewer", password="mistyped").send(password=PASSWORD)
    assert "Nothing was signed" in page.text and "RSD limit 15 → 20" in page.text
    assert "Version 1 is approved" in page.send(password=PASSWORD).text


def test_the_version_page_gives_each_limits_clause_and_what_differs_from_the_preset(auditor, approved_method):
    page = page_for(auditor, at("method-version", approved_method(every_setting())))
    rows = [[" ".join(cell.text_content().split()) for cell in row] for row in page.tree.xpath("//tbody/tr")]
    assert ["RSD limit", "every compound", "20", "15"] in [row[:4] for row in rows]
    assert any(row[:2] == ["ICV limit", "30"] and "11.3.6" in row[3] and "published text" in row[5] for row in rows)
    assert '<b>"R&D"</b>' in page.text


def test_any_save_can_be_opened_as_it_was_and_compared(admin):
    draft = create_method(admin, volatiles(unit="ng/L"), "New")
    save_draft(admin, draft.method, volatiles(unit="mg/L"), "Corrected")
    old, new = draft.revisions.all()
    page = page_for(admin, at("method", draft.method))
    assert "Unit ng/L → mg/L" in page.text and "Corrected" in page.text
    assert "Unitng/L" in Page(page.client, f"{at('method-version', draft)}?save={old.pk}").text
    assert "Unitmg/Lng/L" in Page(page.client, f"{at('method-compare', draft.method)}?from={new.pk}&to={old.pk}").text


def test_a_version_is_retired_gone_back_to_and_discarded_each_with_a_reason(admin, approved_method):
    version = approved_method(volatiles())
    page = page_for(admin, at("method-retire", version))
    assert "This field is required" in page.send(reason="").text
    page.send(reason="Not offered")
    Page(page.client, at("method-go-back", version)).send(reason="Offered again")
    Page(page.client, at("method-discard", MethodVersion.objects.get(number=2))).send(reason="Not after all")
    assert list(MethodVersion.objects.values_list("number", "status")) == [(2, "discarded"), (1, "retired")]


def test_the_pages_take_no_more_queries_for_more_compounds_and_methods(admin, client):
    client.force_login(admin)

    def queries(draft):
        urls = [reverse("methods"), at("method", draft.method), at("method-edit-compounds", draft.method)]
        with CaptureQueriesContext(connection) as context:
            assert {client.get(url).status_code for url in [*urls, at("method-version", draft)]} == {200}
        return len(context)

    client.get(reverse("methods"))
    few = queries(create_method(admin, volatiles(), "New"))
    many = [{"name": f"Compound {number}"} for number in range(20)]
    assert queries(create_method(admin, volatiles(name="Many", compound=many), "New")) == few


def test_an_approval_cannot_be_back_dated(admin, reviewer):
    page = page_for(reviewer, at("method-approve", create_method(admin, volatiles(), "New")))
    assert "before it is signed" in page.send(username="reviewer", password=PASSWORD, effective="2020-01-01").text


def test_two_versions_are_compared_with_the_latest_calibrations_curves_overlaid(admin, import_rows):
    method = import_rows(standards(top_benzene=1.2)).method_version.method
    save_draft(admin, method, aromatics(curve={"model": "linear"}), "Regression")
    page = page_for(admin, at("method-compare", method))
    assert "Modelaverage RFlinear" in page.text
    assert "BenzeneVersion 1Average RF1 to 2011.040" in page.text  # LLOQ 1; the mean of 1, 1, 1, 1 and 1.2
    figures = [figure.text_content() for figure in page.tree.xpath("//div[@class='overlays']/*")]
    assert ["Version 1" in text and "Version 2" in text for text in figures] == [True, True]
