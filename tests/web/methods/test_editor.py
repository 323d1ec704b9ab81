import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils.http import urlencode

from labcal.engine.method import Compound, CurveSettings, Method
from labcal.engine.presets.limits import Limits
from labcal.engine.reporting.settings import Reporting
from labcal.methods.content import Content
from labcal.methods.versions import create_method, latest_revision
from labcal.web.methods.edit_forms import CompoundForm, LimitsForm, SettingsForm
from tests.support.methods import every_setting, volatiles
from tests.support.page_forms import page_for


@pytest.fixture
def method(admin):
    return create_method(admin, every_setting(), "New").method


def editor(user, method, part="", **query):
    return page_for(user, f"{reverse('method-edit' + part, args=[method.pk])}?{urlencode(query)}")


def saved(method):
    return latest_revision(method).content.method


def test_the_editor_has_a_field_for_every_setting_of_the_engines_method():
    content = Content(method=volatiles())
    forms = SettingsForm(content), LimitsForm(content), CompoundForm("Benzene", content)
    reached = {path[1:] for form in forms for path in form.settings}
    nested = {"curve": CurveSettings, "reporting": Reporting, "limits": Limits}
    in_grids = {"levels", "run", "compound", "preset"}
    assert {(key,) for key in Method.model_fields.keys() - nested.keys() - in_grids} <= reached
    assert {(name, key) for name, part in nested.items() for key in part.model_fields} <= reached
    assert {("compound", 0, key) for key in Compound.model_fields if key != "limits"} <= reached


def test_a_page_sent_back_untouched_changes_nothing(admin, method):
    name = every_setting().compound[-1].name
    for part in ("", "-compounds", "-compound", "-limits", "-run-rules"):
        assert "Nothing was changed" in editor(admin, method, part, name=name).send(reason="None").text, part


def test_numbers_are_taken_as_people_type_them(admin, method):
    changes = {"limits-r2_min": "0,995", "limits-is_area_0": " 50 ", "limits-is_area_1": "2e2", "limits-rsd_max": ""}
    editor(admin, method, "-limits").send(changes, reason="SOP 12")
    limits = saved(method).limits
    assert (limits.r2_min, limits.is_area, limits.rsd_max) == (0.995, (50, 200), None)


def test_a_fault_is_shown_at_its_field_and_what_was_typed_stays(admin, method):
    page = editor(admin, method, "-limits").send({"limits-rsd_max": "1,234", "limits-is_area_1": ""}, reason="SOP 12")
    assert "could be 1.234 or 1234" in page.text and "Give both ends" in page.text
    page = page.send({"limits-rsd_max": "12", "limits-is_area_1": "30", "limits-r2_min": "99"})
    assert "less than or equal to 1" in page.tree.get_element_by_id("id_limits-r2_min_error").text
    assert "40 is above 30" in page.tree.get_element_by_id("id_limits-is_area_error").text
    assert (page.values("limits-rsd_max"), page.values("reason")) == (["12"], ["SOP 12"])
    assert saved(method).limits.rsd_max == 15


def test_a_compound_takes_known_coefficients_and_limits_of_its_own(admin, method):
    changes = {"compound-model": "linear", "compound-coefficients": "0\n0,85", "compound-limits-ccv_max": "40"}
    editor(admin, method, "-compound", name="Benzene").send(changes, reason="From the literature")
    benzene = saved(method).compound[0]
    assert (benzene.coefficients, benzene.limits.given()) == ((0, 0.85), {"ccv_max": 40})


def test_renaming_an_internal_standard_keeps_its_compounds(admin, method):
    editor(admin, method, "-compound", name="Fluorobenzene").send({"compound-name": "FB"}, reason="As exported")
    assert saved(method).compound[0].internal_standard == "FB"


def test_other_criteria_bring_their_own_limits_and_a_second_approver_is_a_setting(admin, method):
    editor(admin, method).send(criteria="epa-624.1", second_approver="on", reason="Wastewater")
    version = method.versions.get()
    assert (version.engine_method().preset.limits.rsd_max, version.second_approver) == (35, True)


def test_two_editors_lose_nothing_and_the_second_is_told(admin, admin2, method):
    first, second = editor(admin, method, "-limits"), editor(admin2, method, "-limits")
    first.send({"limits-rsd_max": "20", "limits-icv_max": "25"}, reason="First")
    told = second.send({"limits-rsd_max": "25", "limits-ccv_max": "15"}, reason="Second")
    assert "Test Administrator saved the method" in told.text
    assert "RSD limit 15 → 20" in told.text and "RSD limit 20 → 25" in told.text
    assert saved(method).limits.ccv_max is None

    told.send(reason="Second")
    limits = saved(method).limits
    assert (limits.rsd_max, limits.icv_max, limits.ccv_max) == (25, 25, 15)


def test_a_downloaded_method_file_loads_as_the_same_method(admin, method):
    page = editor(admin, method, "-file")
    toml = page.client.get(reverse("method-file", args=[method.versions.get().pk])).content
    assert "Nothing was changed" in page.send(file=SimpleUploadedFile("m.toml", toml), reason="Reload").text
    broken = SimpleUploadedFile("m.toml", b'name = "V"\n[limits]\nrsd_mx = 1\n')
    assert "m.toml, line 3" in page.send(file=broken, reason="Typo").text


def test_the_impact_on_reported_batches_is_shown_before_anything_is_saved(admin, approved_batch):
    method = approved_batch.method_version.method
    page = editor(admin, method, "-compound", name="Benzene").send({"compound-lloq": "10"}, preview="1")
    assert "Benzene: LLOQ not set → 10" in page.text
    assert approved_batch.number in page.text and "8.00 J" in page.text
    assert method.versions.count() == 1 and page.values("compound-lloq") == ["10"]
