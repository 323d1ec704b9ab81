"""What holds for every request, whichever part of the site answers it."""

import logging
from collections.abc import Callable

from django.conf import settings
from django.db import Error, OperationalError, connection
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

from labcal.audit.keyring import WrongSecret

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def health(respond: Handler) -> Handler:
    """Answers /healthz before the host name and TLS are checked, since monitors ask by address."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.path != "/healthz":
            return respond(request)
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT 1")
        except Error:
            return _text("The database does not answer.", 503)
        return _text("ok", 200)

    return middleware


def content_security_policy(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = respond(request)
        # Browsers' own PDF viewers are embedded objects, which the policy would block.
        if response.get("Content-Type") != "application/pdf":
            response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware


def upload_limit(respond: Handler) -> Handler:
    """Django's own limit does not count files."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        length = request.META.get("CONTENT_LENGTH", "")
        limit = settings.LABCAL_MAX_UPLOAD_BYTES
        if str(length).isdecimal() and int(length) > limit:
            return _text(
                f"The upload is {int(length) / 2**20:.1f} MB and the limit is {limit / 2**20:.0f} MB. "
                "Nothing was saved. An administrator can raise the limit with LABCAL_MAX_UPLOAD_MB.",
                413,
            )
        return respond(request)

    return middleware


class Outage(MiddlewareMixin):
    """A failed disk or database is no fault of the request, and a LIMS should know that it may try again."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, WrongSecret):
            return _text(f"{error} Tell an administrator.", 503)
        if not isinstance(error, OSError | OperationalError):
            return None
        logger.error("%s could not be served", request.path, exc_info=error)
        cause = f"its files ({error.strerror or 'no answer'})" if isinstance(error, OSError) else "its database"
        response = _text(
            f"labcal cannot use {cause} at the moment. Nothing is left half-saved. "
            "Go back and try again shortly, or ask an administrator to run `labcal doctor`.",
            503,
        )
        response["Retry-After"] = "60"
        return response


def _text(text: str, status: int) -> HttpResponse:
    headers = {"Cache-Control": "no-store"}
    return HttpResponse(f"{text}\n", status=status, content_type="text/plain; charset=utf-8", headers=headers)
