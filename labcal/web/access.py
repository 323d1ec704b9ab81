"""Who may open a page, and how a refusal reaches them. Every view is marked `@needs(…)` or `@public`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import wraps
from typing import Any, TypeVar, cast

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.cache import patch_cache_control
from django.utils.html import format_html
from django_htmx.http import HttpResponseClientRedirect, HttpResponseClientRefresh

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Forbidden, Refused
from labcal.engine.errors import InputError
from labcal.web import entries
from labcal.web.accounts.alerts import alerts_for

View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class UserRequest(HttpRequest):
    """The request as a view behind `@needs` gets it."""

    user: User
    began: datetime


def needs(*any_of: Right, despite_expired_password: bool = False) -> Callable[[View], View]:
    """Let in users who have one of these rights. A refusal that the view does not catch gets a page of its own."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            user = request.user
            if not isinstance(user, User):
                return _away(request, redirect_to_login(entries.page_behind(request)))
            if user.password_expired and not despite_expired_password:
                return _away(request, redirect("password"))
            cast(UserRequest, request).began = timezone.now()
            entries.forget_sent(request)
            try:
                require(user, *any_of, subject=f"page:{request.path[:200]}")
                response = view(request, *args, **kwargs)
            except Forbidden as refusal:
                raise PermissionDenied(str(refusal)) from None
            except Refused as refusal:
                response = render(request, "accounts/refused.html", {"refusal": refusal}, status=409)
            patch_cache_control(response, private=True)
            return response

        guarded.rights = any_of  # type: ignore[attr-defined]
        return cast(View, guarded)

    return decorate


def public(view: View) -> View:
    """Say that a view is open to people who are not logged in, on purpose."""
    view.rights = ()  # type: ignore[attr-defined]
    return view


@contextmanager
def refusals(shown_on: BaseForm | HttpRequest) -> Iterator[None]:
    """Show a refusal or an input error on the form; or, given the request, as a message on the next page."""
    try:
        yield
    except Forbidden:
        raise
    except (Refused, InputError) as refusal:
        if isinstance(shown_on, BaseForm):
            shown_on.add_error(None, str(refusal))
        else:
            messages.error(shown_on, str(refusal))
            if typed := entries.Entries.of(shown_on):
                messages.info(shown_on, f"You entered: {typed}")


def user_of(request: HttpRequest) -> User:
    """The user behind a request that `@needs` has let in."""
    assert isinstance(request.user, User)
    return request.user


def rights(request: HttpRequest) -> dict[str, Any]:
    """Gives templates `can.review` and the like. That only hides buttons: the views and functions do the checking."""
    user = getattr(request, "user", None)
    return {
        "can": {right.value: isinstance(user, User) and user.can(right) for right in Right},
        "alerts": lambda: alerts_for(user) if isinstance(user, User) else [],  # called only by a page that shows them
    }


def _away(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    """To the log-in or the password page, keeping what was typed."""
    kept = entries.keep(request)
    if kept and request.user.is_authenticated:
        link = format_html('<a href="{}">send it again</a>', reverse("unsent"))
        messages.info(request, format_html("What you entered is kept. Change your password, then {}.", link))
    elif kept:
        messages.info(request, "What you entered is kept. Log in to send it again.")
    if not request.headers.get("HX-Request"):
        return response
    # htmx would put the log-in page inside the part that it was updating.
    return HttpResponseClientRedirect(response["Location"]) if kept else HttpResponseClientRefresh()
