"""What the lists' filters and the search box share."""

import re

from django.db.models import Q
from django.http import HttpRequest


def typed(request: HttpRequest, name: str) -> str:
    """The text of a filter, as every database can take it."""
    return request.GET.get(name, "").replace("\0", "").strip()[:200]


def holding(text: str, *fields: str) -> Q:
    """SQLite's LIKE overlooks case only in ASCII, so other text goes through the slower regular expression."""
    lookup, pattern = ("icontains", text) if text.isascii() else ("iregex", re.escape(text))
    return Q(*((f"{field}__{lookup}", pattern) for field in fields), _connector=Q.OR)
