"""Each test causes an accident, mends it as the message says, and finds the trail sound and nothing lost."""

import re
import socketserver
import sqlite3
import threading
from contextlib import ExitStack, closing

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from labcal.accounts import links, users
from labcal.accounts.mail import notify
from labcal.accounts.signing import authenticate, confirm
from labcal.audit import keyring, keys, restores
from labcal.audit.checkpoints import note_restore, write_checkpoint
from labcal.audit.models import Event
from labcal.audit.trail import Refused, acting, record
from labcal.audit.verification import verify
from labcal.cli.main import main
from labcal.jobs.models import Job
from labcal.operations import upgrade
from labcal.operations.accidents import accidents
from labcal.operations.errors import OperationError
from labcal.reports.issuing import issue
from labcal.reports.models import Report
from labcal.runs.importing import store_upload
from tests.support.audit import PASSWORD, credentials, last_event, make_user
from tests.support.batches import days_work, peak_table, sign_off, standards
from tests.support.installs import free_port
from tests.support.pages import text_of
from tests.support.reports import verified

pytestmark = pytest.mark.django_db(transaction=True)


def another_key():
    key = keys.generate("Another lab")
    return key.private_pem() + key.chain_pem()


def spoil(file, content):
    file.unlink() if content is None else file.write_bytes(content() if callable(content) else content)


@pytest.fixture
def noticed(visit, admin, capsys):
    """Asserts that the doctor fails with these words, and that the administrator's home page has them."""
    visit(admin, "home")  # logs in while that is possible

    def check(words, client):
        capsys.readouterr()
        assert main(["doctor"]) == 1
        assert words in capsys.readouterr().out and words in text_of(client.get(reverse("home")))

    return check


@pytest.fixture
def backup(own_keys, tmp_path):
    def make():
        path = str(tmp_path / "lab.backup")
        assert main(["backup", path]) == 0
        return path

    return make


def start():
    upgrade.prepare(lambda *progress: None)


def assert_mended():
    assert [each for each in accidents(thorough=True) if each.state == "fail"] == []
    assert verify().problems == []


@pytest.mark.parametrize("content", [None, b"", another_key], ids=["lost", "empty", "foreign"])
def test_nothing_is_signed_until_the_key_is_back(own_keys, submitted_batch, reviewer, backup, noticed, client, content):
    saved, ours = backup(), keyring.lab_key()
    spoil(own_keys.path / "signer.pem", content)
    start()
    noticed("signer.pem", client)
    with pytest.raises(Refused, match="Nothing can be signed until it is back"):
        sign_off(reviewer, submitted_batch)
    assert main(["restore", saved, "--missing"]) == 0
    assert keyring.lab_key().fingerprint == ours.fingerprint and sign_off(reviewer, submitted_batch)
    assert_mended()


def test_a_key_that_no_backup_has_is_replaced_on_the_record(own_keys, approved_batch, admin, visit):
    old, file = keyring.lab_key(), own_keys.path / "signer.pem"
    mislaid = file.read_bytes()
    file.unlink()
    assert "is missing" in text_of(visit(admin, "certificate"))
    visit(admin, "certificate-rotate", post={"rotate-reason": "The disk failed"})
    replaced = last_event("signing key replaced").data
    assert replaced["old_fingerprint"] == old.fingerprint and "is missing" in replaced["lost"]
    assert_mended()
    file.write_bytes(mislaid)
    assert "an older one" in keyring.key_fault()


@pytest.mark.parametrize("content", [None, b"\n", b"a" * 64], ids=["lost", "empty", "foreign"])
def test_nothing_is_written_until_the_trails_secret_is_back(own_keys, analyst, backup, noticed, client, content):
    saved = backup()
    events = Event.objects.count()
    spoil(own_keys.path / "trail.secret", content)
    noticed("trail.secret", client)
    assert main(["audit", "verify"]) == 1
    with pytest.raises(OperationError, match="--missing"):
        start()
    refusal = Client().post(reverse("login"), {"username": "analyst", "password": PASSWORD})
    assert (refusal.status_code, Event.objects.count()) == (503, events)
    assert main(["restore", saved, "--missing"]) == 0
    assert authenticate(credentials(analyst)) == analyst
    assert_mended()


@pytest.mark.parametrize("by_upload", [True, False])
def test_a_batch_is_not_approved_without_its_raw_file(
    submitted_batch, analyst, reviewer, backup, noticed, client, by_upload
):
    saved = backup()
    default_storage.delete(submitted_batch.imports.get().files.get().file.stored.path)
    noticed(f"The raw file export.csv of {submitted_batch.number} is missing", client)
    with pytest.raises(Refused, match="Upload the same file again"):
        sign_off(reviewer, submitted_batch)
    if by_upload:
        store_upload(analyst, "export.csv", peak_table(standards(), days_work()))
    else:
        main(["restore", saved, "--missing"])
    assert sign_off(reviewer, submitted_batch)
    assert_mended()


def test_no_report_is_issued_for_a_raw_file_that_went_after_the_approval(approved_batch, run_jobs):
    default_storage.delete(approved_batch.imports.get().files.get().file.stored.path)
    run_jobs()
    assert not approved_batch.reports.exists() and "raw file" in Job.objects.get(name="reports.issue").error


def test_after_a_restore_no_report_number_can_be_one_of_the_lost_ones(approved_batch, run_jobs):
    note_restore(file="moved.backup", nothing_lost=True)
    assert restores.number_mark() == ""
    marks = set()
    for _ in range(2):
        note_restore(file="monday.backup")
        marks.add(restores.number_mark())
    run_jobs()
    report = approved_batch.reports.get(kind="batch")
    assert len(marks) == 2 and report.number == f"{approved_batch.number}-R1{restores.number_mark()}"
    assert list(verified(report.file.read()).reports) == [report.number]
    assert issue(None, Report(number=f"{approved_batch.number}-R1"), None) == report
    assert_mended()


@pytest.mark.sqlite_only
def test_an_old_copy_of_the_database_is_not_served_until_that_is_on_the_record(analyst, tmp_path):
    with closing(sqlite3.connect(tmp_path / "copy.sqlite3")) as copy:
        connection.connection.backup(copy)
        with acting(analyst):
            record("logged out")
        write_checkpoint()
        copy.backup(connection.connection)
    with pytest.raises(OperationError, match="labcal audit restored"):
        start()
    assert main(["audit", "restored"]) == 0
    start()
    assert restores.number_mark()
    assert_mended()


class Mailbox(socketserver.StreamRequestHandler):
    """As much of SMTP as a client needs."""

    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.letters.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode())
            self.wfile.write(b"550 unknown\r\n" if b"nobody@" in line else b"250 fine\r\n")


@pytest.fixture
def mail_server(settings):
    """Set as the lab's, and down until it is called. The call returns the letters that it gets."""
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    with ExitStack() as running:

        def start():
            server = running.enter_context(socketserver.TCPServer(("127.0.0.1", settings.EMAIL_PORT), Mailbox))
            server.letters = []
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            running.callback(server.shutdown)
            return server.letters

        yield start


def test_a_notice_is_sent_once_the_mail_server_is_back(reviewer, mail_server, run_jobs, noticed, client):
    notify([reviewer], "B-00001 awaits review", "Please look")
    run_jobs(strict=False)
    noticed("Check EMAIL_URL", client)
    letters = mail_server()
    Job.objects.update(due_at=timezone.now())
    run_jobs()
    assert len(letters) == 1 and "To: reviewer@lab.example" in letters[0] and "Please look" in letters[0]
    assert_mended()


def test_an_address_that_the_server_does_not_know_holds_up_no_other(reviewer, mail_server, run_jobs):
    letters = mail_server()
    notify([make_user("nobody", "reviewer", "No Body"), reviewer], "Subject", "Text")
    run_jobs()
    assert len(letters) == 1 and "Correct the user's address" in next(accidents()).found


NEWCOMER = {"username": "new", "full_name": "New Comer", "email": "new@lab.example", "roles": ["reviewer"]}


def test_a_first_link_goes_to_its_owner_unseen_where_there_is_a_mail_server(admin, reviewer, visit, mail_server):
    letters = mail_server()
    assert links.PATH not in visit(admin, "user-invite", post=NEWCOMER).text
    newcomer = links.accept(re.search(r"/welcome/([\w-]+)/", letters[0])[1], PASSWORD)
    confirm(newcomer, credentials(newcomer))
    assert last_event("invitation mailed").data == {"to": "new@lab.example"}


def test_an_administrator_gains_no_signature_from_a_first_link(admin, reviewer, visit):
    newcomer, path = links.invite(admin, **NEWCOMER)
    assert "you are logged in as Test Administrator" in text_of(visit(admin, path))
    newcomer = links.accept(path.split("/")[2], PASSWORD)  # as from another browser
    with pytest.raises(Refused, match="Test Reviewer can confirm it"):
        confirm(newcomer, credentials(newcomer))
    users.vouch(reviewer, credentials(reviewer), newcomer, seen=users.state_of(newcomer))
    confirm(newcomer, credentials(newcomer))
    assert_mended()
