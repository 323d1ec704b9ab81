"""Logging in and out."""

import time
from datetime import timedelta

from django import forms
from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right
from labcal.accounts.signing import Credentials, authenticate
from labcal.audit.trail import acting, record
from labcal.web import entries
from labcal.web.access import needs, public, refusals
from labcal.web.accounts.middleware import LAST_ACTIVE

WARN_OF_EXPIRY = timedelta(days=14)


class LoginForm(forms.Form):
    username = forms.CharField(
        label="User name",
        max_length=150,
        widget=forms.TextInput(attrs={"autofocus": True, "autocomplete": "username", "autocapitalize": "none"}),
    )
    password = forms.CharField(
        strip=False, max_length=1000, widget=forms.PasswordInput(attrs={"autocomplete": "current-password"})
    )
    code = forms.CharField(
        label="Authenticator code",
        required=False,
        max_length=20,
        help_text="Only if you have set up an authenticator app.",
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )


@public
@never_cache
@sensitive_post_parameters()
def log_in(request: HttpRequest) -> HttpResponse:
    if request.method == "GET" and request.user.is_authenticated:
        return redirect(_asked_page(request))
    form = LoginForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            start_session(request, authenticate(Credentials(**form.cleaned_data, request=request)))
            return redirect(next_page(request))
    context = {
        "form": form,
        "lab": Lab.current(),
        "no_users": not User.objects.exists(),
        "ask_code": User.objects.filter(is_active=True).exclude(totp_secret="").exists(),
        "sso": bool(settings.LABCAL_OIDC_ISSUER),
    }
    return render(request, "accounts/login.html", context)


@public
@require_POST
def log_out(request: HttpRequest) -> HttpResponse:
    if isinstance(request.user, User):
        with acting(request.user):
            record("logged out", request.user.subject)
    auth.logout(request)
    return redirect("login")


@needs(Right.VIEW)
@never_cache
def unsent(request: HttpRequest) -> HttpResponse:
    """The forms that were sent after the log-in had ended."""
    kept = entries.kept(request)
    return render(request, "accounts/unsent.html", {"unsent": kept}) if kept else redirect("/")


def start_session(request: HttpRequest, user: User) -> None:
    entries.forget_unless_typed_by(request, user.pk)
    auth.login(request, user)
    request.session[LAST_ACTIVE] = time.time()
    expires = user.password_expires
    if expires and timedelta() < expires - timezone.now() < WARN_OF_EXPIRY:
        day = timezone.localtime(expires).date()
        messages.warning(request, f"Your password expires on {day}. Change it on your account page.")


def next_page(request: HttpRequest) -> str:
    return reverse("unsent") if entries.kept(request) else _asked_page(request)


def _asked_page(request: HttpRequest) -> str:
    wanted = request.GET.get("next", "")
    return wanted if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None) else "/"
