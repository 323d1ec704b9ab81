"""What holds for every request: times are in the lab's zone, and an idle session ends."""

import time
from collections.abc import Callable

from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from labcal.accounts.models import Lab, User
from labcal.audit.trail import acting, record
from labcal.web.entries import LAST_USER

Handler = Callable[[HttpRequest], HttpResponse]
LAST_ACTIVE = "last_active"
# Noting every click would make a database write of every page view.
NOTE_EVERY_SECONDS = 30


def lab_time_zone(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        with timezone.override(Lab.objects.values_list("time_zone", flat=True).first()):
            return respond(request)

    return middleware


def idle_log_out(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if isinstance(request.user, User):
            _watch(request, request.user)
        return respond(request)

    return middleware


def _watch(request: HttpRequest, user: User) -> None:
    now, last = time.time(), request.session.get(LAST_ACTIVE)
    if last is None:
        return
    if now - last > settings.LABCAL_IDLE_MINUTES * 60:
        with acting(None):
            record("logged out", user.subject, cause="idle")
        auth.logout(request)
        request.session[LAST_USER] = user.pk
        messages.info(request, f"You were logged out after {settings.LABCAL_IDLE_MINUTES} min without activity.")
        return
    # A page that refreshes a part of itself is no sign that anyone is there.
    polling = request.method == "GET" and "HX-Request" in request.headers
    if not polling and now - last > NOTE_EVERY_SECONDS:
        request.session[LAST_ACTIVE] = now
