"""A user's own account: their password and their authenticator app."""

import segno
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from labcal.accounts import lockout, totp
from labcal.accounts.passwords import change_password
from labcal.accounts.rights import WORDS, Right
from labcal.accounts.signing import Credentials, prove
from labcal.audit.history import describe
from labcal.audit.models import Event
from labcal.web.access import needs, refusals, user_of
from labcal.web.accounts.forms import AuthenticatorForm, ChangePasswordForm

PENDING_SECRET = "totp_secret"


@needs(Right.VIEW)
def account(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    attempts = (lockout.LOGGED_IN, *lockout.ALARMS)
    context = {
        "may": [WORDS[right] for right in Right if user.can(right)],
        "attempts": describe(Event.objects.filter(subject=user.subject, action__in=attempts).order_by("-number")[:10]),
        "sso": bool(settings.LABCAL_OIDC_ISSUER),
    }
    return render(request, "accounts/account.html", context)


@needs(Right.VIEW, despite_expired_password=True)
@sensitive_post_parameters()
def password(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = ChangePasswordForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            old = Credentials(user.username, form.cleaned_data["old"], request=request)
            change_password(user, old, form.cleaned_data["password"])
            update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed, and you are logged out everywhere else.")
            return redirect("account")
    return render(request, "accounts/password.html", {"form": form})


@needs(Right.VIEW)
@never_cache
@sensitive_post_parameters()
def authenticator(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = AuthenticatorForm(request.POST if request.method == "POST" else None)
    context: dict[str, object] = {"form": form}
    if user.totp_secret:
        del form.fields["code"]
    else:
        secret = request.session.setdefault(PENDING_SECRET, totp.new_secret())
        drawing = segno.make(totp.provisioning_uri(secret, user))
        context["qr_code"] = drawing.svg_inline(scale=4, light="#fff", title="QR code for the authenticator app")
        context["key"] = totp.key_to_type(secret)
    if form.is_valid():
        with refusals(form):
            prove(user, Credentials(user.username, form.cleaned_data["password"], request=request))
            if user.totp_secret:
                totp.turn_off(user)
                messages.success(request, "Your log-in no longer asks for a code.")
            else:
                totp.turn_on(user, request.session[PENDING_SECRET], form.cleaned_data["code"])
                del request.session[PENDING_SECRET]
                messages.success(request, "From now on your log-in asks for the app's code.")
            return redirect("account")
    return render(request, "accounts/authenticator.html", context)
