"""Against a small OpenID provider that the test starts on loopback."""

import base64
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.urls import reverse

from labcal.accounts import links, sso
from labcal.accounts.models import User
from labcal.audit.models import Signature
from tests.support.audit import PASSWORD, last_event, travel

pytest.importorskip("authlib", reason="single sign-on needs labcal[oidc]")
from joserfc import jwt
from joserfc.jwk import ECKey

KEY, FOREIGN_KEY = (ECKey.generate_key("P-256", {"kid": "1"}) for _ in range(2))


class Answers(BaseHTTPRequestHandler):
    def do_GET(self):
        issuer = self.server.issuer
        endpoints = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
        discovery = {name: f"{issuer}/{path}" for name, path in endpoints.items()}
        discovery |= {"issuer": issuer, "id_token_signing_alg_values_supported": ["ES256"]}
        self.answer({"keys": [KEY.as_dict(private=False)]} if self.path == "/keys" else discovery)

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).rstrip(b"=")
        secret = "Basic " + base64.b64encode(b"labcal:invented").decode()
        if (challenge.decode(), self.headers["Authorization"]) != (self.server.asked["code_challenge"], secret):
            return self.answer({"error": "invalid_grant"})
        return self.answer({"access_token": "a", "token_type": "Bearer", "id_token": self.server.id_token})

    def answer(self, document):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *args):
        pass


class Provider(HTTPServer):
    def visit(self, client, url, key=KEY, **claims):
        """Play the browser's visit to the provider, and its return to labcal."""
        self.asked, now = dict(parse_qsl(urlsplit(url).query)), int(time.time())
        usual = {"iss": self.issuer, "sub": "person-1", "aud": "labcal", "iat": now, "exp": now + 60, "auth_time": now}
        self.id_token = jwt.encode({"alg": "ES256", "kid": "1"}, {**usual, "nonce": self.asked["nonce"], **claims}, key)
        return client.get(reverse("sso-return"), {"code": "c", "state": self.asked["state"]})


@pytest.fixture
def provider(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Provider(("127.0.0.1", 0), Answers) as server:
        settings.LABCAL_OIDC_ISSUER = server.issuer = f"http://127.0.0.1:{server.server_port}"
        settings.LABCAL_OIDC_CLIENT_ID, settings.LABCAL_OIDC_CLIENT_SECRET = "labcal", "invented"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def member(provider, reviewer):
    sso.bind(reviewer, f"{provider.issuer} person-1")
    return reviewer


def is_in(client):
    return client.get(reverse("account")).status_code == 200


def sign(client):
    review = {"first_day": "2020-01-01", "last_day": "2020-01-31", "findings": "Nothing", "username": "reviewer"}
    return client.post(reverse("trail-review"), review)


def test_a_user_switches_to_single_sign_on_and_then_logs_in_with_it_alone(client, provider, reviewer):
    client.force_login(reviewer)
    sent = client.post(reverse("sso-switch"), {"username": "reviewer", "password": PASSWORD})
    provider.visit(client, sent.context["provider"])
    assert is_in(client)
    client.logout()
    assert client.post(reverse("login"), {"username": "reviewer", "password": PASSWORD}).status_code == 200
    assert provider.visit(client, client.get(reverse("sso-login"), {"next": "/trail/"}).url).url == "/trail/"
    assert last_event("logged in").data["by"] == "single sign-on"


def test_an_invitation_can_be_taken_up_with_single_sign_on(client, provider, admin):
    user, path = links.invite(admin, username="nova", full_name="Invented Newcomer", email="", roles=["analyst"])
    provider.visit(client, client.get(f"{path}sso/").url)
    assert is_in(client)
    assert not User.objects.get(pk=user.pk).has_usable_password()
    assert client.get(path).status_code == 410


@pytest.mark.parametrize(
    "flaw",
    [
        {"sub": "a stranger", "email": "reviewer@lab.example", "preferred_username": "reviewer"},
        {"key": FOREIGN_KEY},
        {"aud": "another application"},
        {"iss": "http://127.0.0.1/other"},
        {"nonce": "of another log-in"},
        {"exp": 1},
    ],
)
def test_an_answer_with_a_flaw_logs_nobody_in(client, provider, member, flaw):
    provider.visit(client, client.get(reverse("sso-login")).url, **flaw)
    assert not is_in(client)


def test_a_return_that_this_browser_did_not_set_out_on_is_refused(client, provider, member):
    url = client.get(reverse("sso-login")).url
    client.cookies.clear()
    provider.visit(client, url)
    assert not is_in(client)


def test_each_signature_takes_a_fresh_log_in_at_the_provider(client, provider, member):
    client.force_login(member)
    assert "single sign-on first" in sign(client).text
    provider.visit(client, client.get(reverse("sso-confirm")).url)
    assert (provider.asked["prompt"], provider.asked["max_age"]) == ("login", "0")
    assert [sign(client).status_code for _ in range(2)] == [302, 200]
    assert Signature.objects.count() == 1


@pytest.mark.parametrize("flaw", [{"auth_time": 1_600_000_000}, {"auth_time": None}, {"sub": "someone else"}])
def test_an_old_log_in_or_another_person_s_does_not_sign(client, provider, member, flaw):
    client.force_login(member)
    provider.visit(client, client.get(reverse("sso-confirm")).url, **flaw)
    assert "single sign-on first" in sign(client).text


def test_a_confirmation_runs_out(client, provider, member, monkeypatch):
    client.force_login(member)
    provider.visit(client, client.get(reverse("sso-confirm")).url)
    travel(monkeypatch, minutes=6)
    assert "single sign-on first" in sign(client).text


def test_without_a_provider_there_is_no_single_sign_on(client, db):
    assert client.get(reverse("sso-login")).status_code == 404
    assert "single sign-on" not in client.get(reverse("login")).text
