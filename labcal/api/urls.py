"""The REST API, version 1. No route signs anything: a signature takes a person and a password."""

import logging
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse
from django.http.multipartparser import MultiPartParserError
from django.urls import path
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, ValidationError
from ninja.operation import Operation

from labcal.api import batches, lab, orders, reports, results, studies
from labcal.api.access import Token, token_or_login
from labcal.audit.trail import Forbidden, Refused
from labcal.engine.errors import InputError
from labcal.readers import Ambiguous

logger = logging.getLogger(__name__)


class Api(NinjaAPI):
    def get_openapi_operation_id(self, operation: Operation) -> str:
        return operation.view_func.__name__  # generated clients name their functions after it


api = Api(
    title="labcal",
    version="1",
    description="Hand in exports, wait for their calculation, and collect what was found and what was signed.",
    urls_namespace="api",
    auth=Token(),
    docs=Swagger(settings={"validatorUrl": None}),  # or the page would call a public validator
    docs_decorator=token_or_login,
)
for module in (batches, results, reports, orders, studies, lab):
    api.add_router("", module.router)


def problem(request: HttpRequest, error: Any) -> HttpResponse:
    """Every refusal has one shape, `Problem`."""
    body: dict[str, Any] = {"detail": str(error)}
    match error:
        case AuthenticationError():
            body["detail"] = "Send a token that is neither expired nor revoked, as “Authorization: Bearer TOKEN”."
        case ValidationError():
            body["detail"] = " ".join(f"{_field(each['loc'])}: {each['msg']}." for each in error.errors)
        case OSError():
            logger.error("A request to the API failed", exc_info=error)
            body["detail"] = "The server could not read or store a file. Nothing is half done: try again later."
        case Ambiguous(question=question):
            choices = [{"value": value, "label": label} for value, label in question.choices]
            body["question"] = {"option": question.option, "text": question.text, "choices": choices}
    status = next(status for kind, status in STATUSES.items() if isinstance(error, kind))
    response = api.create_response(request, body, status=status)
    if status == 401:
        response["WWW-Authenticate"] = "Bearer"
    return response


def _field(location: tuple[str | int, ...]) -> str:
    return next(step for step in reversed(location) if isinstance(step, str))


STATUSES: dict[type[Exception], int] = {
    MultiPartParserError: 400,
    SuspiciousOperation: 400,
    AuthenticationError: 401,
    Forbidden: 403,
    Http404: 404,
    Refused: 409,
    InputError: 422,
    ValidationError: 422,
    OSError: 503,
}
for kind in STATUSES:
    api.add_exception_handler(kind, problem)

urlpatterns = [path("", api.urls)]
