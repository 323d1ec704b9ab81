from urllib.parse import urlsplit

import pytest
from django.urls import reverse

from labcal.accounts import links, users
from labcal.accounts.models import Lab, User
from labcal.accounts.signing import Credentials, authenticate, confirm
from labcal.accounts.tokens import holder_of, issue_token
from labcal.audit.canonical import digest
from labcal.audit.models import Event
from labcal.audit.trail import Refused, acting
from labcal.audit.verification import verify
from labcal.cli.main import main
from tests.support.audit import PASSWORD, credentials, last_event, tamper, travel

NEW = "rinse the syringe thrice"
PERSON = {"username": "Nova", "full_name": "Invented Newcomer", "email": "", "roles": ["reviewer"]}


def choose(client, path, password=NEW):
    return client.post(path, {"password": password, "again": password})


def edit(client, user, **changes):
    page = reverse("user", args=[user.pk])
    return client.post(page, {**client.get(page).context["form"].initial, "reason": "Reorganised", **changes})


def test_the_link_printed_at_first_start_creates_the_administrator_once(client, db, own_keys):
    earlier, path = links.first_administrator_link(), links.first_administrator_link()
    assert client.get(earlier).status_code == 410
    lab = {"lab_name": "Invented Lab", "time_zone": "Europe/Oslo", "password": NEW, "again": NEW}
    assert client.post(path, {**PERSON, **lab}).url == reverse("login")
    assert authenticate(Credentials("nova", NEW)).roles == ["administrator"]
    assert (Lab.current().name, Lab.current().time_zone) == ("Invented Lab", "Europe/Oslo")
    assert client.post(path, {**PERSON, **lab, "username": "second"}).status_code == 410
    assert links.first_administrator_link() is None
    assert own_keys.current().certificate.subject.rfc4514_string().startswith("CN=Invented Lab signer")
    assert verify().sound


def test_an_invited_user_chooses_their_own_password_with_a_link_that_works_once(client, admin):
    client.force_login(admin)
    path = urlsplit(client.post(reverse("user-invite"), PERSON).context["link"]).path
    assert path.split("/")[2] not in repr(list(Event.objects.values())) + repr(list(links.Invitation.objects.values()))
    client.logout()
    assert choose(client, path).status_code == 302
    confirm(User.objects.get(username="nova"), Credentials("nova", NEW))
    assert choose(client, path, "another long password").status_code == 410


@pytest.mark.parametrize(
    ("password", "why"),
    [("short pw", "too short"), ("qwerty123456", "too common"), ("invented newcomer", "too similar")],
)
def test_a_weak_password_is_refused_and_the_link_still_works(client, admin, password, why):
    _, path = links.invite(admin, **PERSON)
    assert why in choose(client, path, password).text
    assert choose(client, path).status_code == 302


def test_a_link_expires_and_ends_with_its_user_s_deactivation(client, admin, monkeypatch):
    user, path = links.invite(admin, **PERSON)
    users.set_active(admin, user, False, "Did not start")
    assert client.get(path).status_code == 410
    users.set_active(admin, user, True, "Started after all")
    path = links.reset(admin, user, "New link")
    travel(monkeypatch, days=3, seconds=1)
    assert client.get(path).status_code == 410


def test_an_administrator_alone_cannot_reset_a_password_and_sign_with_it(client, admin, reviewer, reviewer2):
    choose(client, links.reset(admin, reviewer, "Said to be forgotten"))
    taken = Credentials("reviewer", NEW)
    with pytest.raises(Refused, match="link from Test Administrator"):
        confirm(reviewer, taken)
    for witness, given in ((admin, credentials(admin)), (reviewer, taken)):
        with pytest.raises(Refused):
            users.vouch(witness, given, reviewer, seen=users.state_of(reviewer))
    made_up, path = links.invite(admin, **PERSON)
    choose(client, path)
    with pytest.raises(Refused, match="set through a link from Test Administrator"):
        users.vouch(made_up, Credentials("nova", NEW), reviewer, seen=users.state_of(reviewer))

    client.force_login(reviewer2)
    assert "Test Reviewer cannot sign until" in client.get(reverse("account")).text
    page, signed = reverse("user-vouch", args=[reviewer.pk]), {"username": "reviewer2", "password": PASSWORD}
    assert "has changed since" in client.post(page, {**signed, "seen": "an earlier reset"}).text
    client.post(page, {**signed, "seen": client.get(page).context["seen"]})
    confirm(reviewer, taken)


def test_a_reset_that_nobody_could_confirm_warns_first_and_names_the_way_out(client, admin, reviewer):
    way_out = "labcal audit reset-password reviewer"
    client.force_login(admin)
    warning = client.get(reverse("user-reset", args=[reviewer.pk])).text
    assert "will not be able to sign" in warning and way_out in warning
    choose(client, links.reset(admin, reviewer, "Forgotten"))
    with pytest.raises(Refused, match=way_out):
        confirm(reviewer, Credentials("reviewer", NEW))
    reviewer.refresh_from_db()
    assert way_out in users.why_not_vouch(admin, reviewer)
    choose(client, links.reset_from_console("reviewer"), NEW + " again")
    confirm(reviewer, Credentials("reviewer", NEW + " again"))


def test_a_reset_cannot_be_vouched_for_before_its_link_is_used(admin, reviewer, reviewer2):
    links.reset(admin, reviewer, "Forgotten")
    with pytest.raises(Refused, match="not been used"):
        users.vouch(reviewer2, credentials(reviewer2), reviewer, seen=users.state_of(reviewer))


def test_a_reset_ends_the_old_password_its_sessions_and_its_tokens(client, admin, analyst):
    client.force_login(analyst)
    token = issue_token(analyst, "LIMS", None)
    links.reset(admin, analyst, "Forgotten")
    assert holder_of(token) is None
    assert client.get(reverse("account")).status_code == 302
    with pytest.raises(Refused, match="wrong"):
        authenticate(credentials(analyst))


def test_the_only_administrator_gets_back_in_from_the_server(client, admin, capsys):
    assert main(["audit", "reset-password", "nobody"]) == 2
    assert main(["audit", "reset-password", "admin"]) == 0
    choose(client, capsys.readouterr().out.split()[-1])
    confirm(admin, Credentials("admin", NEW))
    assert "command line" in last_event("password reset").reason


def test_a_change_of_role_needs_a_reason_and_is_in_the_trail(client, admin, analyst):
    client.force_login(admin)
    assert "reason" in edit(client, analyst, roles=["reviewer"], reason=" ").context["form"].errors
    edit(client, analyst, roles=["analyst", "reviewer"])
    event = last_event("roles changed")
    assert (event.user, event.reason) == (admin, "Reorganised")
    assert event.data == {"before": ["analyst"], "after": ["analyst", "reviewer"]}


def test_the_second_of_two_people_editing_a_user_is_told(client, admin, analyst):
    client.force_login(admin)
    opened = users.state_of(analyst)
    edit(client, analyst, roles=["reviewer"])
    assert "Someone else changed" in edit(client, analyst, seen=opened, roles=["auditor"]).text
    assert User.objects.get(pk=analyst.pk).roles == ["reviewer"]


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"roles": ["reviewer"]}, "at least one active administrator"),
        ({"roles": ["administrator", "auditor"]}, "no other role"),
        ({"full_name": "test  REVIEWER"}, "Another user has or had this full name"),
    ],
)
def test_a_change_that_would_do_harm_is_refused(client, admin, reviewer, changes, why):
    client.force_login(admin)
    assert why in edit(client, admin, **changes).text
    assert admin.history.count() == 1


def test_a_user_name_is_never_deleted_changed_or_reused(admin, analyst):
    users.set_active(admin, analyst, False, "Left the lab")
    with pytest.raises(Refused, match="never reused"):
        links.invite(admin, **{**PERSON, "username": "ANALYST"})
    with pytest.raises(Refused, match="never deleted"), acting(admin):
        analyst.delete()
    with pytest.raises(Refused, match="never changed"), acting(admin):
        analyst.username = "someone"
        analyst.save()


def test_nobody_takes_the_name_that_another_once_signed_with(client, admin, reviewer):
    client.force_login(admin)
    edit(client, reviewer, full_name="Renamed Reviewer")
    assert "has or had this full name" in edit(client, admin, full_name="Test Reviewer").text
    assert edit(client, reviewer, full_name="Test Reviewer").status_code == 302


def test_a_changed_address_is_told_at_the_old_one(
    client, admin, reviewer, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST = "127.0.0.1"
    client.force_login(admin)
    with django_capture_on_commit_callbacks(execute=True):
        edit(client, reviewer, email="elsewhere@lab.example")
    assert [(mail.to, "elsewhere@lab.example" in mail.body) for mail in mailoutbox] == [
        (["reviewer@lab.example"], True)
    ]


def test_a_link_or_a_token_that_was_put_straight_into_the_database_opens_nothing(client, admin, analyst):
    links.invite(admin, **PERSON)
    issue_token(analyst, "LIMS", None)
    tamper(
        f"UPDATE accounts_invitation SET user_id = {analyst.pk}, token_hash = '{digest('known')}'",
        f"UPDATE accounts_token SET secret_hash = '{digest('known')}'",
    )
    assert choose(client, "/welcome/known/").status_code == 410
    assert holder_of("known") is None
