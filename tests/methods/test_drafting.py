import pytest

from labcal.audit.trail import Forbidden, Refused
from labcal.engine.presets import loading
from labcal.methods import history
from labcal.methods.guards import EditedMeanwhile
from labcal.methods.models import Compound, Method, MethodVersion
from labcal.methods.versions import create_method, discard_draft, go_back, latest_revision, save_draft
from tests.support.methods import every_setting, volatiles


def test_every_setting_comes_back_from_the_database_as_it_went_in(admin, django_assert_max_num_queries):
    method = every_setting()
    version = MethodVersion.objects.get(pk=create_method(admin, method, "New").pk)
    with django_assert_max_num_queries(3):
        content = version.content()
    assert content.method == loading.freeze(method)
    assert list(content.method.levels) == list(method.levels)
    assert content.digest() == version.content_hash
    assert content == version.revisions.get().content


def test_only_an_administrator_with_a_reason_may_draft(admin, reviewer):
    with pytest.raises(Forbidden):
        create_method(reviewer, volatiles(), "New")
    with pytest.raises(Refused, match="reason"):
        create_method(admin, volatiles(), " ")
    assert not Method.objects.exists()


def test_two_methods_cannot_share_a_name_in_any_case(admin):
    create_method(admin, volatiles(name="Éthers"), "New")
    with pytest.raises(Refused, match="already called “Éthers”"):
        create_method(admin, volatiles(name="éthers"), "New")


def test_a_save_touches_only_the_rows_that_changed(admin):
    draft = create_method(admin, volatiles(), "New")
    compounds = [each.model_dump() for each in volatiles().compound]
    compounds[0]["mdl"] = 0.2
    save_draft(admin, draft.method, volatiles(compound=compounds[:-1]), "MDL study")
    changed = Compound.history.filter(history_change_reason="MDL study")
    assert sorted(changed.values_list("name", "history_type")) == [("Benzene", "~"), ("Toluene-d8", "-")]


def test_editing_an_approved_version_starts_the_next_and_leaves_it_alone(admin, approved_method):
    first = approved_method(volatiles(limits={"rsd_max": 15}))
    second = save_draft(admin, first.method, volatiles(name="Renamed", limits={"rsd_max": 20}), "Wider")
    assert (second.number, second.status, second.engine_method().limits.rsd_max) == (2, "draft", 20)
    assert MethodVersion.objects.get(pk=first.pk).engine_method().limits.rsd_max == 15
    assert Method.objects.get().name == "Volatiles"


def test_a_save_that_changes_nothing_starts_no_version(admin, approved_method):
    with pytest.raises(Refused, match="Nothing was changed"):
        save_draft(admin, approved_method(volatiles()).method, volatiles(), "No change")


def test_the_second_of_two_editors_is_told_and_overwrites_nothing(admin, admin2):
    method = create_method(admin, volatiles(), "New").method
    seen = latest_revision(method).pk
    save_draft(admin, method, volatiles(unit="ng/L"), "First", seen=seen)
    with pytest.raises(EditedMeanwhile, match="Test Administrator changed this method"):
        save_draft(admin2, method, volatiles(unit="mg/L"), "Second", seen=seen)
    assert method.versions.get().unit == "ng/L"


def test_going_back_makes_a_new_version_with_the_very_same_content(admin, approved_method):
    shipped = loading.load("sw846-8260d")
    older = shipped.model_copy(update={"limits": shipped.limits.model_copy(update={"rsd_max": 17.0})})
    first = approved_method(volatiles(criteria="sw846-8260d", preset=older), second_approver=True)
    approved_method(volatiles(criteria="sw846-8260d"))
    third = go_back(admin, first, "The change was a mistake")
    assert (third.number, third.status, third.content_hash) == (3, "draft", first.content_hash)
    assert loading.limits_for(third.engine_method()).rsd_max == 17
    with pytest.raises(Refused, match="Version 3 is still a draft"):
        go_back(admin, first, "Again")


def test_the_history_reads_from_each_save_to_the_next_and_passes_over_a_discarded_draft(admin, approved_method):
    method = approved_method(volatiles(limits={"rsd_max": 15})).method
    discard_draft(admin, save_draft(admin, method, volatiles(limits={"rsd_max": 99}), "Trial"), "Too wide")
    save_draft(admin, method, volatiles(limits={"rsd_max": 20}), "Wider")
    save_draft(admin, method, volatiles(limits={"rsd_max": 25}), "Wider still")

    entries = history.entries(method)[::-1]
    changes = history.changes(method, [entry.revision for entry in entries if entry.revision])
    told = [changes.get(entry.revision and entry.revision.pk, [entry.what])[0] for entry in entries]
    assert [(entry.version.number, str(what)) for entry, what in zip(entries, told, strict=True)] == [
        (1, "Started"),
        (1, "Approved, effective 2000-01-01"),
        (2, "RSD limit 15 → 99"),
        (2, "Discarded"),
        (3, "RSD limit 15 → 20"),
        (3, "RSD limit 20 → 25"),
    ]
