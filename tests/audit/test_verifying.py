"""Changes made straight in the database, without the lab's key. Each must be caught, and named."""

import hashlib
import re

import pytest
from django.core.files.storage import default_storage
from django.db import DatabaseError, connection, models

from labcal.accounts.models import Lab
from labcal.audit import chain, checkpoints, keyring, records, rows, store, tables, triggers
from labcal.audit.canonical import moment
from labcal.audit.checkpoints import note_restore, write_checkpoint
from labcal.audit.models import Event
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import OutsideTrail, Refused, acting, head, record
from labcal.audit.verification import verify
from labcal.cli.main import main
from tests.support.audit import rename_lab, tamper, travel


@pytest.fixture
def lab(admin):
    """Events: 1 and 2 the user, 3 and 4 the lab, 5 a file, 6 a signature, 7 and 8 notes; then a checkpoint."""
    rename_lab(admin, "First")
    rename_lab(admin, "Second")
    with acting(admin):
        store.put(b"an export")
        sign(admin, Meaning.APPROVAL, "lab", {"name": "Second"})
        record("noted", "lab")
        record("noted", "lab")
    assert write_checkpoint().number == 8


def problems():
    return [str(problem) for problem in verify().problems]


def relink(start):
    """Recompute the links from an event on, as anyone can who has read how they are made."""
    link = Event.objects.get(number=start - 1).link if start > 1 else chain.START.link
    updates = []
    for number, at, *rest, salt in Event.objects.filter(number__gte=start).values_list(*chain.FIELDS, "salt"):
        link = chain.link_of(link, chain.leaf_of(salt, chain.body_of((number, moment(at), *rest))))
        updates.append(f"UPDATE audit_event SET link = '{link}' WHERE number = {number}")
    tamper(*updates)


def test_an_untouched_trail_is_sound(lab):
    found = verify()
    assert found.sound
    assert (found.events, found.anchored, found.signatures, found.files, found.notes) == (8, 8, 1, 1, [])


@pytest.mark.parametrize(
    ("statement", "first"),
    [
        ("UPDATE audit_event SET reason = 'x' WHERE number IN (4, 7)", r"An event was altered.*\(event 4, The lab\)"),
        ("UPDATE audit_event SET user_id = NULL WHERE number = 7", r"An event was altered.*event 7"),
        ("UPDATE audit_event SET details = 'no JSON' WHERE number = 3", r"An event was altered.*event 3"),
        ("DELETE FROM audit_event WHERE number = 7", "Event 7 is missing"),
        ("DELETE FROM audit_event WHERE number > 6", "cut short: it ends at event 6, and was signed up to 8"),
        ("UPDATE accounts_lab SET name = 'x'", r"Lab 1 differs from what was last saved, in: name \(event 4"),
        ("UPDATE accounts_user SET password = 'x'", r"User \d+ differs from what was last saved \(event 1"),
        ("UPDATE accounts_user SET is_reviewer = true", "in: reviewer"),
        ("DELETE FROM accounts_lab", "Lab 1 was deleted around the trail"),
        ("UPDATE accounts_historicallab SET name = 'x' WHERE name = 'First'", r"altered history row.*event 3"),
        ("DELETE FROM accounts_historicallab WHERE name = 'First'", r"lost history row.*event 3"),
        ("UPDATE audit_signature SET meaning = 'review'", r"Signature \d+ differs from what was recorded \(event 6"),
        ("DELETE FROM audit_signature", r"Signature \d+ was deleted \(event 6"),
        ("UPDATE audit_storedfile SET sha256 = '../x'", r"Stored file \d+ differs from what was recorded"),
        ("INSERT INTO audit_storedfile VALUES (0, 'x', 1)", "Stored file 0 was added around the trail"),
        ("INSERT INTO audit_storedfile VALUES (999999, 'x', 1)", "Stored file 999999 was added around the trail"),
        (
            "INSERT INTO accounts_lab (id, name, address, logo, time_zone, paper) VALUES (2, 'x', '', '', 'UTC', 'A4')",
            "Lab 2 was added around the trail",
        ),
        (
            "INSERT INTO accounts_historicallab (id, name, address, logo, time_zone, paper, history_date, history_type,"
            " history_change_reason) VALUES (1, 'x', '', '', 'UTC', 'A4', '2020-01-01', '~', '')",
            "Lab 1 has a history row that no event records",
        ),
    ],
)
def test_tampering_is_caught_and_the_first_record_that_differs_is_named(lab, statement, first):
    tamper(statement)
    assert re.search(first, problems()[0])


def test_bytes_in_the_place_of_text_are_a_finding_and_no_crash(lab):
    if connection.vendor != "sqlite":
        pytest.skip("only SQLite takes any type in any column")
    tamper("UPDATE audit_event SET subject = x'ff' WHERE number = 7")
    assert re.search("An event was altered.*event 7", verify().summary())


def test_a_recomputed_chain_is_caught_by_its_salts_and_by_the_checkpoint(lab):
    tamper("UPDATE audit_event SET reason = 'rewritten' WHERE number = 1")
    relink(1)
    found = problems()
    assert found[0].startswith("An event was written, or rewritten, without the lab's key (event 1")
    assert any("not the one that was signed: event 8" in problem for problem in found)


def test_a_forged_event_is_caught_even_once_a_checkpoint_has_covered_it(lab):
    columns = 'at, user_id, username, action, subject, reason, "table", "row", details, salt, link'
    tamper(f"INSERT INTO audit_event (number, {columns}) SELECT 9, {columns} FROM audit_event WHERE number = 8")
    relink(9)
    write_checkpoint()
    assert problems() == ["An event was written, or rewritten, without the lab's key (event 9, The lab)"]


def test_a_trail_cut_short_is_still_caught_after_it_has_grown_again(lab, admin):
    tamper("DELETE FROM audit_event WHERE number > 6")
    for name in ("a", "b", "c"):
        rename_lab(admin, name)
    write_checkpoint()
    assert "not the one that was signed: event 8" in problems()[0]


def test_an_honest_save_does_not_cover_up_an_edit(lab, admin):
    tamper("UPDATE accounts_lab SET address = 'slipped in'")
    rename_lab(admin, "Third")
    assert problems() == ["Lab 1 had been altered around the trail before this save (event 9, The lab)"]


def test_a_record_that_was_deleted_properly_raises_no_alarm(lab, admin):
    with acting(admin, "Starting again"):
        Lab.objects.all().delete()
    assert problems() == []
    rename_lab(admin, "Anew")
    assert problems() == []


def test_an_altered_or_missing_file_is_caught(lab):
    stored = store.put(b"an export")
    with default_storage.open(stored.path, "wb") as file:
        file.write(b"another export")
    assert f"{hashlib.sha256(b'an export').hexdigest()} has been altered" in problems()[0]
    with pytest.raises(Refused, match="altered"):
        stored.read()
    default_storage.delete(stored.path)
    assert re.search(r"is missing.*\(event 5\)", problems()[0])
    store.put(b"an export")
    assert problems() == []
    assert Event.objects.last().action == "damaged file replaced"


def test_a_trigger_that_was_made_harmless_is_caught(lab):
    connection.check_constraints()
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("ALTER TABLE audit_event DISABLE TRIGGER keep_rows_audit_event")
        else:
            cursor.execute("DROP TRIGGER no_update_audit_event")
            cursor.execute("CREATE TRIGGER no_update_audit_event BEFORE UPDATE ON audit_event BEGIN SELECT 1; END")
    assert "_audit_event is missing, switched off or altered" in problems()[0]
    triggers.install()
    assert problems() == []


def test_an_edited_checkpoint_is_caught(lab):
    (path,) = checkpoints.folder().iterdir()
    path.write_bytes(path.read_bytes().replace(b'"restored":false', b'"restored":true'))
    assert "line 1 is not one that the lab's key signed" in problems()[0]


def test_verifying_without_the_keys_says_so_and_makes_none(lab, settings, tmp_path):
    settings.KEY_DIR = tmp_path
    assert any("lacks trail.secret" in problem for problem in problems())
    assert not keyring.folder().has_secret() and not keyring.folder().has_key()


def test_a_failure_to_report_progress_is_not_taken_for_tampering(lab):
    def fail(done, total, text):
        if text == "Checking the stored files":
            raise DatabaseError("the job's row cannot be written")

    with pytest.raises(DatabaseError):
        verify(fail)


def test_a_crash_raises_no_false_alarm(lab, admin):
    rename_lab(admin, "Committed, and then the power failed")
    (path,) = checkpoints.folder().iterdir()
    path.write_bytes(path.read_bytes() + b'{"number":9,"li')
    found = verify()
    assert (found.sound, found.anchored, found.unanchored) == (True, 8, 1)
    assert "Not yet anchored" in found.notes[0]


def test_a_signature_is_anchored_on_commit_and_not_if_it_is_rolled_back(lab, admin, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True), pytest.raises(KeyError), acting(admin):
        sign(admin, Meaning.REVIEW, "lab", {})
        with pytest.raises(OutsideTrail):
            write_checkpoint()
        raise KeyError
    assert verify().checkpoints == 1
    with django_capture_on_commit_callbacks(execute=True), acting(admin):
        sign(admin, Meaning.REVIEW, "lab", {})
    found = verify()
    assert (found.sound, found.anchored) == (True, 9)


def test_a_clock_that_was_put_back_is_told(lab, admin, monkeypatch):
    travel(monkeypatch, hours=-2)
    rename_lab(admin, "Backdated")
    assert re.match(r"The server's clock went back by 1:59:\d\d.* before event 9", verify().notes[0])


def test_an_idle_lab_writes_no_more_checkpoints(lab):
    write_checkpoint()
    assert verify().checkpoints == 1


def test_restoring_an_older_backup_is_told_but_is_no_alarm_and_excuses_no_later_cut(lab, admin):
    tamper("DELETE FROM audit_event WHERE number > 6")
    note_restore(file="old.backup")
    rename_lab(admin, "After the restore")
    found = verify()
    assert found.sound
    assert "A backup that ended at event 6 was restored" in found.notes[0]
    with acting(admin):
        record("noted")
    write_checkpoint()
    tamper(f"DELETE FROM audit_event WHERE number = {head().number}")
    assert "cut short" in problems()[0]


def test_digests_survive_a_migration_that_adds_a_column_and_cover_it_too(admin, monkeypatch):
    def as_in_an_earlier_release(model):
        monkeypatch.setattr(model._meta, "concrete_fields", [f for f in model._meta.fields if f.name != "paper"])
        return rows.Layout(model)

    earlier = {model: as_in_an_earlier_release(model) for model in (Lab, Lab.history.model)}
    monkeypatch.undo()
    monkeypatch.setattr(records, "layout_of", earlier.get)
    insert = tables.insert  # the new column is filled in, as its migration would have done
    monkeypatch.setattr(tables, "insert", lambda layout, new: insert(rows.layout_of(layout.model), new))
    rename_lab(admin, "Saved before there was a choice of paper")
    monkeypatch.undo()
    assert "paper" not in Event.objects.last().data["columns"]
    assert problems() == []
    tamper("UPDATE accounts_lab SET paper = 'letter'")
    assert "in: paper" in problems()[0]
    tamper("UPDATE accounts_lab SET paper = 'A4'")
    rename_lab(admin, "Saved since")
    assert problems() == []


@pytest.mark.parametrize(
    ("field", "on_sqlite", "on_postgresql"),
    [
        ("FloatField", 0.0, -0.0),
        ("FloatField", None, float("nan")),
        ("BinaryField", b"logo", memoryview(b"logo")),
        ("JSONField", {"b": [1e23], "a": -0.0}, {"a": 0.0, "b": [10**23]}),
    ],
)
def test_values_that_the_databases_give_back_differently_are_spelled_alike(field, on_sqlite, on_postgresql):
    spell = rows._speller(getattr(models, field)())
    assert (None if on_sqlite is None else spell(on_sqlite)) == spell(on_postgresql)


def test_the_command_exits_with_0_or_1_and_changes_nothing(lab, capsys):
    assert main(["audit", "verify"]) == 0
    assert "is sound" in capsys.readouterr().out
    tamper("UPDATE accounts_lab SET name = 'x'")
    assert main(["audit", "verify"]) == 1
    assert "The first: Lab 1 differs" in capsys.readouterr().out
    assert head().number == 8
