"""Who is calling the API."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from ninja.security import HttpBearer

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.tokens import holder_of
from labcal.web.access import needs


class ApiRequest(HttpRequest):
    auth: User


class Token(HttpBearer):
    """Only a token counts. A session does not, so no other site can make a browser call the API."""

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        user = holder_of(token.strip())
        if user:
            require(user, Right.VIEW)
        return user


def token_or_login(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """The reference is read by people in a browser, and its schema by programs too."""
    page = needs(Right.VIEW)(view)

    @wraps(page)
    def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        has_token = scheme.lower() == "bearer" and holder_of(secret.strip())
        return (view if has_token else page)(request, *args, **kwargs)

    return guarded
