"""Where a one-time link leads: to choosing a password, or at first start to creating the administrator."""

import zoneinfo

import tzlocal
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from labcal.accounts import links
from labcal.audit.trail import Refused
from labcal.web.access import public, refusals
from labcal.web.accounts.forms import FirstStartForm, NewPasswordForm


@public
@never_cache
@sensitive_post_parameters()
def welcome(request: HttpRequest, token: str) -> HttpResponse:
    try:
        links.require_owner(token, request.user)
        invited = links.find(token).user
    except Refused as refusal:
        return render(request, "accounts/refused.html", {"refusal": refusal}, status=410)
    data = request.POST if request.method == "POST" else None
    form = NewPasswordForm(data) if invited else FirstStartForm(data, initial={"time_zone": _this_machine_s_zone()})
    if form.is_valid():
        with refusals(form):
            given = {name: value for name, value in form.cleaned_data.items() if name != "again"}
            user = links.accept(token, given["password"]) if invited else links.set_up_lab(token, **given)
            messages.success(request, f"Your password is set. Log in as {user.username}.")
            return redirect("login")
    context = {"form": form, "invited": invited, "token": token, "sso": bool(settings.LABCAL_OIDC_ISSUER)}
    return render(request, "accounts/welcome.html", context)


def _this_machine_s_zone() -> str:
    try:
        return tzlocal.get_localzone_name() or "UTC"
    except (zoneinfo.ZoneInfoNotFoundError, ValueError):
        return "UTC"
