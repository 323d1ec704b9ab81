import pytest
from django.contrib.auth.hashers import make_password

from labcal.accounts.mail import notify
from labcal.accounts.signing import Credentials, authenticate, confirm
from labcal.audit.models import Event
from labcal.audit.trail import OutsideTrail, Refused, acting
from tests.support.audit import PASSWORD, credentials, last_event, tamper, travel


def test_signing_takes_the_signer_s_own_name_and_password(reviewer, reviewer2):
    for wrong in (Credentials("reviewer", "a guess"), credentials(reviewer2), Credentials("", PASSWORD)):
        with pytest.raises(Refused, match="is wrong"):
            confirm(reviewer, wrong)
    with pytest.raises(Refused, match="Enter your password"):
        confirm(reviewer, Credentials("reviewer", ""))
    confirm(reviewer, credentials(reviewer))
    assert Event.objects.filter(action="password check failed", subject=reviewer.subject).count() == 3
    assert last_event("identity confirmed").user == reviewer


def test_failures_at_signing_and_at_log_in_add_up_to_one_lock(reviewer):
    guess = Credentials("reviewer", "a guess")
    for attempt in [lambda: confirm(reviewer, guess)] * 3 + [lambda: authenticate(guess)] * 2:
        with pytest.raises(Refused):
            attempt()
    with pytest.raises(Refused, match="locked"):
        confirm(reviewer, credentials(reviewer))
    with pytest.raises(Refused, match="locked"):
        authenticate(credentials(reviewer))


def test_credentials_cannot_be_checked_where_a_rollback_would_forget_a_failure(reviewer):
    with pytest.raises(OutsideTrail), acting(reviewer):
        confirm(reviewer, credentials(reviewer))


def test_a_password_that_was_put_straight_into_the_database_neither_logs_in_nor_signs(reviewer):
    tamper(f"UPDATE accounts_user SET password = '{make_password('slipped in')}'")
    for attempt in (authenticate, lambda given: confirm(reviewer, given)):
        with pytest.raises(Refused, match="not as labcal last saved it"):
            attempt(Credentials("reviewer", "slipped in"))
    assert last_event("account differs from the trail").subject == reviewer.subject


def test_an_expired_password_does_not_sign(reviewer, monkeypatch):
    travel(monkeypatch, days=181)
    with pytest.raises(Refused, match="expired"):
        confirm(reviewer, credentials(reviewer))


def test_a_password_is_not_shown_in_a_traceback():
    assert PASSWORD not in repr(Credentials("reviewer", PASSWORD))


def test_a_notice_goes_out_on_commit_and_only_if_there_is_a_server(
    reviewer, settings, mailoutbox, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        notify([reviewer], "Not sent", "")
        settings.EMAIL_HOST = "127.0.0.1"
        notify([reviewer, reviewer], "Two\nlines", "Text")
        assert not mailoutbox
    assert [(mail.subject, mail.to) for mail in mailoutbox] == [("labcal: Two lines", [reviewer.email])]


def test_a_notice_that_cannot_be_sent_stops_nothing(reviewer, settings, caplog, django_capture_on_commit_callbacks):
    settings.EMAIL_HOST, settings.EMAIL_BACKEND = "127.0.0.1", "a.backend.that.is.absent"
    with django_capture_on_commit_callbacks(execute=True):
        notify([reviewer], "Lost", "")
    assert "could not be sent" in caplog.text
