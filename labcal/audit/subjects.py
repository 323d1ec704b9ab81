"""What a subject such as "batch:12" is called."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.apps import apps

from labcal.audit.labels import capital, name_of
from labcal.audit.records import Record

_FIXED = {"lab": "The lab", "trail": "The audit trail"}


def names_of(subjects: Iterable[str]) -> dict[str, str]:
    """One query for each kind of record."""
    models: dict[Any, Any] = {m._meta.model_name: m for m in apps.get_models() if issubclass(m, Record)}
    named, wanted = {}, defaultdict(list)
    for subject in set(subjects):
        kind, _, key = subject.partition(":")
        model = models.get(kind)
        named[subject] = _FIXED.get(subject) or capital(f"{model._meta.verbose_name if model else kind} {key}".strip())
        if kind == "unknown":
            named[subject] = f"Unknown user name {key[:6]}"
        elif model and kind != "storedfile" and re.fullmatch("[1-9][0-9]{0,17}", key):
            wanted[kind].append(int(key))
    for kind, keys in wanted.items():
        named |= {f"{kind}:{pk}": name_of(record) for pk, record in models[kind].objects.in_bulk(keys).items()}
    return named
