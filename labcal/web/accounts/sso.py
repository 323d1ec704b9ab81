"""Single sign-on by OpenID Connect: the code flow with PKCE, through Authlib."""

import logging
import time
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from labcal.accounts import links, sso
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.accounts.signing import prove
from labcal.audit.trail import Refused
from labcal.web.access import needs, public, refusals, user_of
from labcal.web.accounts.login import next_page, start_session
from labcal.web.signing import SignatureForm

log = logging.getLogger(__name__)
ERRAND = "sso_errand"  # in the session: why the browser was sent to the provider
PATIENCE_SECONDS = 600


@public
@never_cache
def log_in(request: HttpRequest) -> HttpResponse:
    return _send(request, {"to": "log in", "next": next_page(request)})


@public
@never_cache
def accept(request: HttpRequest, token: str) -> HttpResponse:
    return _send(request, {"to": "accept", "token": token}, afresh=True)


@needs(Right.VIEW)
@never_cache
def confirm(request: HttpRequest) -> HttpResponse:
    return _send(request, {"to": "sign", "user": user_of(request).pk}, afresh=True)


@needs(Right.VIEW)
@never_cache
def switch(request: HttpRequest) -> HttpResponse:
    _client()
    form = SignatureForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            user = prove(user_of(request), form.credentials(request))
            sent = _send(request, {"to": "bind", "user": user.pk}, afresh=True)
            # The content security policy lets no form lead to another site, so the last step is a link.
            return render(request, "accounts/sso.html", {"provider": sent["Location"]})
    return render(request, "accounts/sso.html", {"form": form})


@public
@never_cache
def come_back(request: HttpRequest) -> HttpResponse:
    client, errand = _client(), request.session.pop(ERRAND, None)
    with refusals(request):
        if not errand or errand["state"] != request.GET.get("state") or time.time() - errand["at"] > PATIENCE_SECONDS:
            raise Refused("This single sign-on took too long, or was not started here. Start it again.")
        claims = _claims(client, request)
        return _finish(request, errand, f"{claims['iss']} {claims['sub']}", claims.get("auth_time"))
    return _back(request)


def _finish(request: HttpRequest, errand: dict[str, Any], identity: str, logged_in_at: object) -> HttpResponse:
    if errand["to"] in ("log in", "accept"):
        if errand["to"] == "accept":
            links.require_owner(errand["token"], request.user)
            links.accept_by_sso(errand["token"], identity)
        start_session(request, sso.authenticate(identity, request))
        return redirect(errand.get("next", "/"))
    user = request.user
    if not isinstance(user, User) or user.pk != errand["user"]:
        raise Refused("You were logged out in the meantime. Log in, and start again.")
    if errand["to"] == "sign":
        sso.allow_one_signing(user, identity, logged_in_at, errand["at"], request)
        return render(request, "accounts/sso.html", {"confirmed": True})
    sso.bind(user, identity)
    update_session_auth_hash(request, user)
    messages.success(request, "From now on you log in and sign through single sign-on.")
    return redirect("account")


def _client() -> Any:
    if not settings.LABCAL_OIDC_ISSUER:
        raise Http404
    from authlib.integrations.django_client import OAuth  # type: ignore[import-untyped]  # labcal[oidc]

    return OAuth().register(
        "provider",
        client_id=settings.LABCAL_OIDC_CLIENT_ID,
        client_secret=settings.LABCAL_OIDC_CLIENT_SECRET,
        server_metadata_url=f"{settings.LABCAL_OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid", "code_challenge_method": "S256", "default_timeout": 10},
    )


def _send(request: HttpRequest, errand: dict[str, Any], *, afresh: bool = False) -> HttpResponse:
    client, path = _client(), reverse("sso-return")
    here = settings.LABCAL_URL + path if settings.LABCAL_URL else request.build_absolute_uri(path)
    try:
        made = client.create_authorization_url(here, **({"prompt": "login", "max_age": "0"} if afresh else {}))
    except Exception as error:  # the network, and whatever the provider's answer makes the library raise
        log.warning("The identity provider cannot be reached: %s", error)
        messages.error(request, "The identity provider cannot be reached. Try again, or tell an administrator.")
        return _back(request)
    client.save_authorize_data(request, redirect_uri=here, **made)
    request.session[ERRAND] = {**errand, "state": made["state"], "at": time.time()}
    return redirect(made["url"])


def _claims(client: Any, request: HttpRequest) -> dict[str, Any]:
    issuer = settings.LABCAL_OIDC_ISSUER.rstrip("/")
    options = {
        "iss": {"essential": True, "values": [issuer, f"{issuer}/"]},
        "aud": {"essential": True, "value": settings.LABCAL_OIDC_CLIENT_ID},
    }
    try:
        return dict(client.authorize_access_token(request, claims_options=options)["userinfo"])
    except Exception as error:  # as above
        log.warning("The identity provider's answer was refused: %r", error)
        raise Refused("The identity provider did not confirm who you are.") from None


def _back(request: HttpRequest) -> HttpResponse:
    return redirect("account" if request.user.is_authenticated else "login")
