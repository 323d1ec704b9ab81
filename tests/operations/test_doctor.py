import shutil
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from labcal.audit import keyring, triggers
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.models import Event
from labcal.audit.trail import acting, record
from labcal.cli.main import main
from labcal.jobs.models import Job, Pulse
from labcal.operations.backup import BACKED_UP
from labcal.operations.doctor import examine
from tests.support.installs import Install, free_port


@pytest.fixture
def healthy(db, monkeypatch):
    keyring.lab_key()
    with acting(None):
        record(BACKED_UP, "lab", file="monday.backup", damaged_files=0)
    write_checkpoint()
    for role in ("worker", "scheduler"):
        Pulse.objects.create(name=f"{role} host 1", at=timezone.now())
    free_space(monkeypatch, 50e9)


def free_space(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=size))


def troubles():
    found = {name: diagnosis for name, diagnosis in examine() if diagnosis.state != "ok"}
    assert all(diagnosis.mend for diagnosis in found.values())
    return {name: diagnosis.state for name, diagnosis in found.items()}


def test_a_healthy_install_has_nothing_to_mend(healthy, capsys):
    assert main(["doctor"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 12 and all(line.startswith("OK") for line in lines)


@pytest.mark.parametrize(
    ("days", "name", "state"),
    [(8, "backup", "warn"), (3600, "key", "warn"), (3660, "key", "fail"), (-1, "clock", "fail")],
)
def test_what_time_does_to_an_install(healthy, monkeypatch, days, name, state):
    then = timezone.now() + timedelta(days=days)
    monkeypatch.setattr(timezone, "now", lambda: then)
    assert troubles()[name] == state


@pytest.mark.parametrize(("size", "state"), [(1e9, "warn"), (1e8, "fail")])
def test_a_disk_that_fills_up(healthy, monkeypatch, size, state):
    free_space(monkeypatch, size)
    assert troubles() == {"disk space": state}


def test_a_silent_worker_and_a_failed_job(healthy):
    Pulse.objects.filter(name__startswith="worker").update(at=timezone.now() - timedelta(minutes=5))
    Job.objects.create(name="any", title="Issue the report", status="failed", error="No.")
    assert troubles() == {"worker": "warn", "jobs": "warn"}


def test_a_missing_key_is_reported_and_not_replaced(healthy, settings, tmp_path):
    settings.KEY_DIR = tmp_path
    assert troubles() == {"key": "fail", "trail secret": "fail"}
    assert list(tmp_path.iterdir()) == []


def test_a_file_store_that_cannot_be_written(healthy, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "a file"
    settings.MEDIA_ROOT.touch()
    assert troubles() == {"files": "fail"}


def test_missing_triggers_are_put_back_only_when_asked_and_on_the_record(healthy):
    with triggers.lifted():
        assert main(["doctor"]) == 1
        assert troubles() == {"triggers": "fail"}
        assert main(["doctor", "--mend-triggers"]) == 0
    assert Event.objects.last().action == "triggers put back"


@pytest.mark.servers
def test_servers_that_do_not_answer_are_named_without_their_passwords(tmp_path):
    outcome = Install(
        tmp_path,
        DATABASE_URL=f"postgres://labcal:hunter2@127.0.0.1:{free_port()}/lab",
        CELERY_BROKER_URL=f"redis://:hunter2@127.0.0.1:{free_port()}/0",
    ).run("doctor")
    failed = [line.split()[1] for line in outcome.stdout.splitlines() if line.startswith("FAIL")]
    assert (outcome.returncode, failed, outcome.stderr) == (1, ["database", "key", "broker"], "")
    assert "hunter2" not in outcome.stdout
