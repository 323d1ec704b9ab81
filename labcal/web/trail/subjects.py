"""What a subject such as "batch:12" is called, and where its page is."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from django.apps import apps
from django.urls import reverse

from labcal.audit.records import Record
from labcal.audit.wording import capital, name_of

_FIXED = {"lab": "The lab", "trail": "The audit trail"}
_PAGES = {"batch": "batch", "method": "method"}


class Named(NamedTuple):
    name: str
    page: str = ""


def names_of(subjects: Iterable[str]) -> dict[str, Named]:
    """One query for each kind of record."""
    models: dict[Any, Any] = {m._meta.model_name: m for m in apps.get_models() if issubclass(m, Record)}
    named, wanted = {}, defaultdict(list)
    for subject in set(subjects):
        kind, _, key = subject.partition(":")
        named[subject] = Named(_FIXED.get(subject) or capital(f"{kind} {key}".strip()))
        if kind == "unknown":
            named[subject] = Named(f"Unknown user name {key[:6]}")
        elif kind in models and kind != "storedfile" and re.fullmatch("[1-9][0-9]{0,17}", key):
            wanted[kind].append(int(key))
    for kind, keys in wanted.items():
        for pk, record in models[kind].objects.in_bulk(keys).items():
            named[f"{kind}:{pk}"] = Named(name_of(record), reverse(_PAGES[kind], args=[pk]) if kind in _PAGES else "")
    return named
