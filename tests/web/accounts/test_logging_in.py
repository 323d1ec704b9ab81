import base64
import hmac
import re
import time

import pytest
from django.urls import reverse

from labcal.accounts import users
from labcal.accounts.models import Lab
from labcal.audit.models import Event
from labcal.audit.trail import acting
from tests.support.audit import PASSWORD, last_event, travel


def log_in(client, username="analyst", password=PASSWORD, query="", **more):
    return client.post(reverse("login") + query, {"username": username, "password": password, **more})


def is_in(client):
    return client.get(reverse("account")).status_code == 200


def fail(client, times, username="analyst"):
    return [log_in(client, username, "not the password").context["form"].errors for _ in range(times)]


def test_logging_in_and_out_is_in_the_trail(client, analyst):
    assert log_in(client, " Analyst ", query="?next=/account/").url == "/account/"
    assert (last_event("logged in").user, last_event("logged in").data) == (analyst, {"address": "127.0.0.1"})
    client.post(reverse("logout"))
    assert not is_in(client)
    assert last_event("logged out").user == analyst


@pytest.mark.parametrize(
    "elsewhere", ["https://elsewhere.example/", "//elsewhere.example", "/\\elsewhere.example", "x"]
)
def test_logging_in_never_leads_to_another_site(client, analyst, elsewhere):
    assert log_in(client, query=f"?next={elsewhere}").url == "/"


def test_an_unknown_name_is_answered_like_a_known_one_and_is_not_recorded(client, analyst):
    assert fail(client, 6, "my-secret-password") == fail(client, 6)
    assert "my-secret-password" not in repr(list(Event.objects.values()))


def test_five_failures_lock_that_user_alone_and_raise_an_alert(
    client, analyst, admin, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST = "127.0.0.1"
    with django_capture_on_commit_callbacks(execute=True):
        fail(client, 5)
    assert "locked" in log_in(client).text
    assert {mail.to[0] for mail in mailoutbox} == {admin.email, analyst.email}
    log_in(client, "admin")  # from the same address
    assert "Test Analyst was locked out" in client.get(reverse("users")).text


def test_a_success_starts_the_count_again(client, analyst):
    for _ in range(2):
        fail(client, 4)
        assert log_in(client).status_code == 302


def test_a_lock_ends_by_itself(client, analyst, monkeypatch):
    fail(client, 5)
    travel(monkeypatch, minutes=29)
    assert "Try again in 1 min" in log_in(client).text
    travel(monkeypatch, minutes=2)
    assert log_in(client).status_code == 302


def test_an_administrator_can_lift_a_lock(client, analyst, admin):
    fail(client, 5)
    client.force_login(admin)
    client.post(reverse("user-unlock", args=[analyst.pk]), {"reason": "Caps lock was on"})
    assert log_in(client).status_code == 302
    assert last_event("unlocked").user == admin


def test_a_deactivated_user_is_logged_out_and_stays_out(client, analyst, admin):
    log_in(client)
    users.set_active(admin, analyst, False, "Left the lab")
    assert not is_in(client)
    assert log_in(client).status_code == 200
    assert last_event("log-in failed").data["cause"] == "account deactivated"


def test_an_idle_session_ends_and_activity_keeps_it(client, analyst, monkeypatch):
    log_in(client)
    for minutes, still_in in ((29, True), (29, True), (31, False)):
        travel(monkeypatch, minutes=minutes)
        assert is_in(client) == still_in
    assert last_event("logged out").data == {"cause": "idle"}


def test_a_form_sent_after_the_session_ended_leads_back_to_its_page(client, db):
    sent = client.post(reverse("batch-submit", args=[1]), headers={"Referer": "http://testserver/batches/1/"})
    assert sent.url == "/login/?next=/batches/1/"


def test_polling_is_not_activity(client, analyst, monkeypatch):
    log_in(client)
    for expected in (None, "true"):
        travel(monkeypatch, minutes=20)
        assert client.get(reverse("account"), headers={"HX-Request": "true"}).get("HX-Refresh") == expected


def test_an_expired_password_must_be_changed_for_a_new_one(client, analyst, monkeypatch):
    travel(monkeypatch, days=181)
    log_in(client)
    assert client.get(reverse("trail")).url == reverse("password")
    same = client.post(reverse("password"), {"old": PASSWORD, "password": PASSWORD, "again": PASSWORD})
    assert "used this password before" in same.text
    new = "rinse the syringe thrice"
    assert "is wrong" in client.post(reverse("password"), {"old": "guess", "password": new, "again": new}).text
    client.post(reverse("password"), {"old": PASSWORD, "password": new, "again": new})
    assert is_in(client)


def code_for(key):
    """RFC 6238, worked by hand."""
    mac = hmac.digest(base64.b32decode(key), (int(time.time()) // 30).to_bytes(8), "sha1")
    start = mac[-1] & 15
    return f"{(int.from_bytes(mac[start : start + 4]) & 0x7FFFFFFF) % 10**6:06d}"


def test_with_an_authenticator_app_a_log_in_takes_a_code_that_was_not_used_before(client, analyst, monkeypatch):
    log_in(client)
    key = re.search(r"<code>(\w+)</code>", client.get(reverse("authenticator")).text)[1]
    assert "current code" in client.post(reverse("authenticator"), {"code": "é", "password": PASSWORD}).text
    client.post(reverse("authenticator"), {"code": code_for(key), "password": PASSWORD})
    client.logout()
    code = code_for(key)
    assert [log_in(client, code=typed).status_code for typed in ("", code, code)] == [200, 302, 200]
    travel(monkeypatch, seconds=30)
    assert log_in(client, code=code_for(key)).status_code == 302
    client.post(reverse("authenticator"), {"password": PASSWORD})
    client.logout()
    assert log_in(client).status_code == 302


def test_times_are_shown_in_the_lab_s_zone(client, analyst):
    with acting(None):
        Lab(pk=1, name="Invented Lab", time_zone="Asia/Tokyo").save()
    log_in(client)
    assert " JST" in client.get(reverse("account")).text
