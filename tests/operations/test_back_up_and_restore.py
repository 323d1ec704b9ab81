import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection

from labcal.audit import store
from labcal.audit.models import Event
from labcal.cli.main import main
from labcal.jobs.models import Job
from labcal.operations import archive, schema, upgrade
from labcal.operations.backup import back_up
from labcal.operations.errors import OperationError
from tests.support._digests import digests

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.servers]


def quietly(done, total, text):
    pass


def succeeded(outcome):
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    return outcome.stdout


def entries_of(path):
    with path.open("rb") as file:
        return dict(archive.entries(file, None))


def test_a_lab_grows_from_one_database_into_another_with_every_row_and_signature(
    approved_batch, run_jobs, new_install, tmp_path
):
    """On PostgreSQL the records go to SQLite and back, so both directions are tried."""
    run_jobs()
    last_job = Job.objects.create(name="removed since").pk
    Job.objects.filter(pk=last_job).delete()
    before = digests()
    assert before["audit.Signature"][0] >= 2 and before["reports.Report"][0] >= 1
    back_up(tmp_path / "0.backup", "open sesame", quietly)

    installs = [new_install(sqlite=True, LABCAL_BACKUP_PASSPHRASE="open sesame")]
    if connection.vendor == "postgresql":
        installs.append(new_install())
    for step, install in enumerate(installs):
        said = succeeded(install.run("restore", tmp_path / f"{step}.backup"))
        assert "The audit trail is sound" in said and f"signatures {before['audit.Signature'][0]}," in said
        install.env.pop("LABCAL_BACKUP_PASSPHRASE", None)
        succeeded(install.run("backup", tmp_path / f"{step + 1}.backup"))

    assert json.loads(succeeded(install.run(module="tests.support._digests"))) == before
    last = entries_of(tmp_path / f"{len(installs)}.backup")
    assert json.loads(last["sequences.json"])["jobs.job"] == last_job
    assert last["tables/audit.event/0.json"].count(b'"restored from a backup"') == len(installs)


def test_a_backup_is_of_one_moment_and_holds_up_nobody(analyst, new_install, tmp_path):
    from labcal.audit.checkpoints import write_checkpoint

    def work(number):
        store.put(f"export {number}".encode())
        write_checkpoint()
        connection.close()

    written = []
    with ThreadPoolExecutor(1) as colleague:
        # Someone commits a change to several tables after each table is copied.
        def progress(done, total, text):
            written.append(colleague.submit(work, len(written)).result(timeout=30))

        back_up(tmp_path / "lab.backup", None, progress)
    assert len(written) > 3
    assert "The audit trail is sound" in succeeded(new_install().run("restore", tmp_path / "lab.backup"))


def test_an_open_backup_warns_of_its_keys_and_nothing_is_ever_written_over(analyst, tmp_path, capsys):
    path = tmp_path / "lab.backup"
    assert main(["backup", str(path)]) == 0
    assert "holds the lab's keys" in capsys.readouterr().err
    assert os.name != "posix" or path.stat().st_mode & 0o077 == 0
    data, events = path.read_bytes(), Event.objects.count()

    assert main(["backup", str(path)]) == 2
    assert "exists" in capsys.readouterr().err
    assert main(["restore", str(path)]) == 2
    assert "already holds data" in capsys.readouterr().err
    assert (path.read_bytes(), Event.objects.count()) == (data, events)


def test_a_damaged_file_is_named_and_the_rest_is_still_backed_up(analyst, tmp_path, capsys):
    lost, kept = store.put(b"lost"), store.put(b"kept")
    default_storage.delete(lost.path)
    assert main(["backup", str(tmp_path / "lab.backup")]) == 1
    assert lost.sha256 in capsys.readouterr().err
    assert entries_of(tmp_path / "lab.backup")[f"files/{kept.sha256}"] == b"kept"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"keys/../../outside": b"x"}, "an entry that labcal did not write"),
        ({"keys/trail.secret": b"another lab's"}, "keys of another install"),
        ({"manifest.json": b"[]"}, "not a labcal backup"),
        ({"manifest.json": b'{"format": "labcal backup 2", "software": "9.0"}'}, "made by labcal 9.0"),
        (
            {"manifest.json": b'{"format": "labcal backup 1", "software": "9.0", "migrations": [["jobs", "0099"]]}'},
            "made by labcal 9.0",
        ),
    ],
)
@pytest.mark.django_db
def test_a_backup_that_does_not_belong_here_is_refused_before_anything_is_written(tmp_path, capsys, change, message):
    from labcal.audit import keyring

    secret = keyring.folder().secret()
    with archive.writing(tmp_path / "other.backup", None) as add:
        for name, data in change.items():
            add(name, data)
    assert main(["restore", str(tmp_path / "other.backup")]) == 2
    assert message in capsys.readouterr().err
    assert keyring.folder().secret() == secret and not schema.holds_data()


@pytest.mark.sqlite_only
def test_an_upgrade_first_writes_a_backup_of_the_old_tables_that_restores(analyst, new_install, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    call_command("migrate", "jobs", "zero", verbosity=0)
    assert schema.pending()
    upgrade.prepare(quietly)

    (backup,) = (tmp_path / "backups").iterdir()
    assert not schema.pending()
    assert Event.objects.get(action="upgraded").data["backup"] == backup.name
    assert ["jobs", "0001_initial"] not in json.loads(entries_of(backup)["manifest.json"])["migrations"]
    assert "The audit trail is sound" in succeeded(new_install().run("restore", backup))


@pytest.mark.django_db
def test_a_database_from_a_later_version_is_left_alone():
    from django.db.migrations.recorder import MigrationRecorder

    MigrationRecorder(connection).record_applied("jobs", "0099_later")
    with pytest.raises(OperationError, match="later version"):
        upgrade.prepare(quietly)


@pytest.mark.django_db
def test_records_are_not_served_without_their_keys(analyst, settings, tmp_path):
    settings.KEY_DIR = tmp_path
    with pytest.raises(OperationError, match="their keys are not in"):
        upgrade.prepare(quietly)
    assert list(tmp_path.iterdir()) == []


def test_a_lab_whose_database_is_gone_is_not_started_afresh(analyst):
    from labcal.audit.checkpoints import write_checkpoint

    write_checkpoint()
    call_command("flush", interactive=False)
    with pytest.raises(OperationError, match="labcal restore"):
        upgrade.prepare(quietly)
