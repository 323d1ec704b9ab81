from datetime import timedelta

from django.urls import reverse
from django.utils import timezone

from labcal.accounts.models import Token
from labcal.accounts.tokens import holder_of, issue_token
from labcal.audit.models import Event
from labcal.audit.trail import acting
from tests.support.page_forms import Page, page_for


def test_a_token_is_shown_once_and_stored_nowhere(analyst):
    page = page_for(analyst, reverse("tokens")).send(name="LIMS")
    secret = page.tree.get_element_by_id("secret").text
    assert holder_of(secret) == analyst and holder_of(secret[:-1]) is None
    assert "no-store" in page.response["Cache-Control"]
    stored = [*Token.objects.values(), *Token.history.values(), *Event.objects.values(), dict(page.client.session)]
    assert secret not in f"{stored}{Page(page.client, reverse('tokens')).text}"


def test_a_token_stops_working_when_it_expires(analyst, monkeypatch):
    secret, now = issue_token(analyst, "LIMS", 30), timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=29))
    assert holder_of(secret) == analyst
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=30))
    assert holder_of(secret) is None


def test_a_token_stops_working_when_its_owner_is_deactivated(admin, analyst):
    secret = issue_token(analyst, "LIMS", None)
    with acting(admin, "Left"):
        analyst.is_active = False
        analyst.save()
    assert holder_of(secret) is None


def test_only_its_owner_or_an_administrator_sees_and_revokes_a_token(admin, analyst, reviewer):
    secret = issue_token(analyst, "Night job", 30)
    url = reverse("token-revoke", args=[Token.objects.get().pk])
    page = page_for(reviewer, reverse("tokens"))
    assert "Night job" not in page.text and page.client.post(url).status_code == 403
    assert holder_of(secret) == analyst
    page_for(admin, reverse("tokens")).client.post(url)
    assert holder_of(secret) is None
