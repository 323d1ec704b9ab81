import json

from labcal.accounts import users
from labcal.accounts.models import Lab
from labcal.audit.history import changes
from labcal.audit.labels import differences
from labcal.audit.trail import acting
from labcal.methods.models import Compound
from tests.support.audit import rename_lab


def told(entry):
    return [str(change) for change in entry.changes]


def test_each_change_is_told_against_the_version_before_it(admin):
    for name in ("First", "Second", "Third"):
        rename_lab(admin, name, f"Now {name}")
    with acting(admin):
        Lab.objects.get().delete()
    created, second, third, deleted = changes("lab")
    assert "Name: First" in told(created)
    assert (told(second), told(third)) == (["Name: First → Second"], ["Name: Second → Third"])
    assert (third.who, third.reason, third.what) == ("Test Administrator (admin)", "Now Third", "Lab changed: Third")
    assert deleted.what == "Lab deleted: Third"


def test_settings_kept_as_json_are_told_key_by_key_with_every_digit():
    old = Compound(settings=json.dumps({"limits": {"rsd_max": 15.0}, "levels": {"L1": 0.1}}))
    new = Compound(settings=json.dumps({"limits": {"rsd_max": 20.0}, "levels": {"L1": 0.10000001}}))
    assert [str(change) for change in differences(old, new)] == ["RSD limit 15 → 20", "Own levels: L1 0.1 → 0.10000001"]


def test_a_change_of_role_is_told_and_a_password_never_is(admin, analyst):
    described = {"full_name": analyst.full_name, "email": analyst.email, "seen": users.state_of(analyst)}
    users.change_user(admin, analyst, roles=["reviewer"], reason="Promoted", **described)
    entries = changes(analyst.subject)
    assert told(entries[-2]) == ["Analyst: yes → no", "Reviewer: no → yes"]
    assert entries[-1].what == "Roles changed"
    assert analyst.password not in repr(entries)


def test_a_long_history_takes_no_more_queries_than_a_short_one(admin, django_assert_max_num_queries):
    for step in range(30):
        rename_lab(admin, f"Name {step}")
    with django_assert_max_num_queries(4):
        assert len(changes("lab")) == 30
