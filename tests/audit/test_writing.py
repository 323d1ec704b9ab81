import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from labcal.accounts.models import Lab, User
from labcal.audit import chain, store, triggers
from labcal.audit.canonical import dumps
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.models import Event, StoredFile
from labcal.audit.trail import OutsideTrail, Refused, acting, head, record
from labcal.audit.verification import verify
from tests.support.audit import last_event, rename_lab


def test_a_change_has_its_user_and_its_whole_reason_in_history_and_trail(admin):
    reason = "A reason of well over a hundred characters. " * 5
    lab = rename_lab(admin, "Invented Lab", reason)
    version, event = lab.history.get(), Event.objects.last()
    assert (version.history_user, version.history_change_reason) == (admin, reason)
    assert (event.user, event.reason, event.action, event.subject) == (admin, reason, "created", "lab")


def test_a_reason_does_not_stick_to_the_next_save(admin):
    lab = rename_lab(admin, "First", "The first reason")
    with acting(admin):
        lab.name = "Second"
        lab.save()
    assert lab.history.first().history_change_reason == ""


def test_a_save_that_changes_nothing_leaves_no_event(admin):
    rename_lab(admin, "Same")
    before = head()
    rename_lab(admin, "Same")
    assert head() == before


def test_history_holds_what_was_stored_when_only_some_fields_are_saved(admin):
    stale = rename_lab(admin, "First")
    rename_lab(admin, "Second")
    with acting(admin):
        stale.address = "1 Invented Road"
        stale.save(update_fields=["address"])
    assert stale.history.values_list("name", "address").first() == ("Second", "1 Invented Road")


@pytest.mark.parametrize(
    "write",
    [
        lambda lab: lab.save(),
        lambda lab: lab.delete(),
        lambda lab: Lab.objects.all().delete(),
        lambda lab: StoredFile.objects.create(sha256="0", size=0),
        lambda lab: record("anything"),
    ],
)
def test_nothing_is_written_unless_someone_is_acting(admin, write):
    lab = rename_lab(admin, "Invented Lab")
    with pytest.raises(OutsideTrail):
        write(lab)


@pytest.mark.parametrize(
    "write",
    [
        lambda: Lab.objects.update(name="x"),
        lambda: Lab._base_manager.update(name="x"),
        lambda: User.objects.update(is_reviewer=True),
        lambda: Lab.objects.bulk_create([Lab(name="x")]),
        lambda: store.put(b"x").save(),
        lambda: store.put(b"x").delete(),
        lambda: Event.objects.last().save(),
    ],
)
def test_writes_that_would_pass_the_trail_by_are_stopped(admin, write):
    with pytest.raises(OutsideTrail), acting(admin):
        write()


def test_history_cannot_be_switched_off(admin, settings):
    settings.SIMPLE_HISTORY_ENABLED = False
    with acting(admin):
        Lab.current().save_without_historical_record()
    assert Lab.history.count() == 1


def test_a_refusal_undoes_the_work_and_is_recorded_once(admin):
    with pytest.raises(Refused), acting(admin, "Trying"):
        rename_lab(admin, "Never saved")
        with acting(admin):
            raise Refused("No.", subject="lab")
    refusal = Event.objects.get(action="refused")
    assert not Lab.objects.exists()
    assert (refusal.user, refusal.subject, refusal.data) == (admin, "lab", {"cause": "No."})
    assert verify().sound


def test_text_that_a_database_cannot_hold_is_still_recorded(admin):
    with acting(admin, "nul \0 and half a pair \ud800"):
        record("noted", "lab", text="µ ≤ Ж \0 \ud800")
    assert last_event("noted").reason == "nul \ufffd and half a pair \ufffd"
    assert verify().sound


def test_the_chain_can_be_recomputed_from_its_description_alone(admin):
    rename_lab(admin, "Лаборатория", 'quotes " \\ \n \t \x1f \x7f \u2028 µ 🧪')
    link = hashlib.sha256(b"labcal trail 1").hexdigest()
    for event in Event.objects.all():
        values = [getattr(event, name) for name in chain.FIELDS]
        values[1] = event.at.strftime("%Y-%m-%dT%H:%M:%S.%f+00:00")
        body = json.dumps(values, ensure_ascii=False, separators=(",", ":"))
        leaf = hashlib.sha256((event.salt + body).encode()).hexdigest()
        link = hashlib.sha256((link + leaf).encode()).hexdigest()
    assert link == head().link


def test_canonical_json_sorts_keys_and_refuses_what_is_not_a_number():
    assert dumps({"b": [1e16, -0.0], "a": "µ"}) == '{"a":"µ","b":[1e+16,-0.0]}'
    with pytest.raises(ValueError, match="JSON"):
        dumps(float("nan"))


@pytest.mark.parametrize("table", ["audit_event", "accounts_historicaluser", "accounts_pastpassword"])
def test_the_database_refuses_to_change_or_remove_what_is_permanent(admin, table):
    column = {"audit_event": "reason", "accounts_historicaluser": "email"}.get(table, "password")
    replace = f"INSERT OR REPLACE INTO {table} SELECT * FROM {table}"
    emptying = replace if connection.vendor == "sqlite" else f"TRUNCATE {table}"
    connection.check_constraints()  # PostgreSQL would otherwise refuse to truncate for another reason
    for statement in (f"UPDATE {table} SET {column} = 'x'", f"DELETE FROM {table}", emptying):
        with pytest.raises(DatabaseError, match="permanent"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)


def test_migrating_puts_the_triggers_back(db):
    on = " ON audit_event" if connection.vendor == "postgresql" else ""
    name = "keep_rows_audit_event" if on else "no_update_audit_event"
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TRIGGER {name}{on}")
    assert triggers.missing() == [name]
    call_command("migrate", verbosity=0, skip_checks=True)
    assert triggers.missing() == []


@pytest.mark.parametrize(
    "command",
    [
        "clean_old_history",
        "clean_duplicate_history",
        "populate_history",
        "loaddata",
        "createsuperuser",
        "changepassword",
    ],
)
def test_commands_that_would_write_around_the_trail_refuse(command):
    with pytest.raises(CommandError, match="labcal"):
        call_command(command)


def test_flush_refuses_a_database_that_is_not_a_test_s(admin, monkeypatch):
    monkeypatch.setitem(connection.settings_dict["TEST"], "NAME", None)
    with pytest.raises(CommandError, match="never erased"):
        call_command("flush", interactive=False)
    assert User.objects.exists()


def test_a_machine_without_the_lab_s_keys_cannot_write(admin, settings, tmp_path):
    settings.KEY_DIR = tmp_path
    with pytest.raises(ImproperlyConfigured, match="LABCAL_KEY_DIR"):
        rename_lab(admin, "Elsewhere")


def test_people_who_write_anchor_and_verify_at_once_make_one_sound_chain(transactional_db, admin):
    def work(worker):
        try:
            for step in range(5):
                rename_lab(admin, f"{worker}.{step}")
                write_checkpoint()
            # Progress is written to the database, as a job does, while the verification reads.
            return verify(lambda done, total, text: note(text)).problems
        finally:
            connection.close()

    def note(text):
        with acting(admin):
            record("progress", text=text)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [[]] * 4
    assert Lab.history.count() == 4 * 5
    assert last_event("progress")
    assert verify().sound
