"""What holds for every request, whichever part of the site answers it."""

from collections.abc import Callable

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, HttpResponseBase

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


def _text(text: str, status: int) -> HttpResponse:
    headers = {"Cache-Control": "no-store"}
    return HttpResponse(f"{text}\n", status=status, content_type="text/plain; charset=utf-8", headers=headers)
