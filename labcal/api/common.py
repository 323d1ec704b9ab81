"""What the routes share: ids, paging, errors and files."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Generic, TypeVar

from django.db.models import QuerySet
from ninja import Schema
from pydantic import Field

Item = TypeVar("Item")
# The bounds keep a number that no row can have away from the database, which would overflow on it.
Id = Annotated[int, Field(ge=1, le=2**53 - 1)]
Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]


class Choice(Schema):
    value: str
    label: str


class OpenQuestion(Schema):
    """Send the upload again with the field `option` set to one of the values."""

    option: str
    text: str
    choices: list[Choice]


class Problem(Schema):
    detail: str = Field(description="One message for a person, naming the place and the cause.")
    question: OpenQuestion | None = None


PROBLEMS = frozenset({400, 401, 403, 404, 409, 422, 503})


def answers(schema: Any, *statuses: int) -> dict[Any, Any]:
    return dict.fromkeys(statuses or (200,), schema) | {PROBLEMS: Problem}


def file_of(media_type: str) -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response": answers(None), "openapi_extra": {"responses": {200: {"description": "OK", "content": content}}}}


class Page(Schema, Generic[Item]):
    items: list[Item]
    next: int | None = Field(description="Pass it as `after` for the next page. It is null on the last.")


class Paging(Schema):
    """By id and not by offset, so that nothing is skipped when records arrive between two pages."""

    after: Id | None = Field(None, description="Only records with a higher id.")
    limit: int = Field(100, ge=1, le=500)

    def page(self, rows: QuerySet[Any], describe: Callable[[list[Any]], Iterable[Any]] = list) -> dict[str, Any]:
        found = list(rows.filter(pk__gt=self.after or 0).order_by("pk")[: self.limit + 1])
        more = len(found) > self.limit
        return {"items": list(describe(found[: self.limit])), "next": found[self.limit - 1].pk if more else None}


def given(**filters: object) -> dict[str, object]:
    return {lookup: value for lookup, value in filters.items() if value is not None}
