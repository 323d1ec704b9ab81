"""A record's values, and the differences between two of its versions, in the lab's words."""

import json
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db import models
from django.utils import timezone

from labcal.audit.canonical import digest
from labcal.engine.labels import MODELS, WEIGHTINGS

NOTHING = "not set"
LONG = 400
SAID_BY_THE_EVENT = ("subject", "status_since")  # its record and its time


class Change(NamedTuple):
    label: str
    old: str | None  # None where the record is new
    new: str

    def __str__(self) -> str:
        if self.old is None:
            return f"{self.label}: {self.new}"
        # A number stands apart from its label by itself; words do not.
        return f"{self.label}{'' if self.old[:1].isdigit() else ':'} {self.old} → {self.new}"


def capital(text: object) -> str:
    text = str(text)
    return text[:1].upper() + text[1:]


def name_of(record: models.Model) -> str:
    """Such as "Compound Benzene"."""
    return " ".join(filter(None, _kind_and_name(record)))


def told(record: models.Model, action: str) -> str:
    """Such as "Compound changed: Benzene", or "Version 2 of B-00012 added" where the name says what it is.

    A record whose name would not say what happened has a `headline` that does.
    """
    if headline := getattr(record, "headline", ""):
        return str(headline)
    kind, name = _kind_and_name(record)
    return f"{kind} {action}: {name}" if kind else f"{name} {action}"


def _kind_and_name(record: models.Model) -> tuple[str, str]:
    kind = capital(record._meta.verbose_name)
    try:
        name = str(record)
    except ObjectDoesNotExist:  # what it belonged to has been deleted
        name = ""
    if not name or name.startswith(f"{type(record).__name__} object"):
        name = str(record.pk)
    return "" if kind.split()[-1].lower() in name.lower() else kind, name


def worded(value: object) -> str:
    if value is None or value in ("", b"", [], {}):
        return NOTHING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")  # every digit, or a small change would read "15 → 15"
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M:%S %Z}"
    if isinstance(value, bytes | memoryview):
        return f"{len(value)} bytes, SHA-256 {digest(bytes(value))[:12]}…"
    if isinstance(value, list):
        return ", ".join(worded(item) for item in value)
    if isinstance(value, dict):
        return "(" + "; ".join(f"{key} {worded(item)}" for key, item in value.items()) + ")"
    return str(value)


def differences(old: models.Model | None, new: models.Model) -> list[Change]:
    """What changed from one version to the next; of a new record, what it holds."""
    hidden = (*getattr(new, "secret_fields", ()), *SAID_BY_THE_EVENT)
    changes: list[Change] = []
    for field in new._meta.concrete_fields:
        if field.primary_key or field.name in hidden or field.attname in new.get_deferred_fields():
            continue
        after = getattr(new, field.attname)
        if old is None:
            changes += _held(field, new, after)
        elif (before := getattr(old, field.attname)) != after:
            label, trees = capital(field.verbose_name), (_tree(before), _tree(after))
            inside = list(_inside(trees[0] or {}, trees[1] or {})) if any(trees) else []
            changes += inside or [Change(label, _shown(field, old), _shown(field, new))]
    return changes


def _held(field: "models.Field[Any, Any]", record: models.Model, value: object) -> list[Change]:
    label = capital(field.verbose_name)
    if isinstance(value, str) and len(value) > LONG and value.startswith(("{", "[")):
        return [Change(label, None, f"{len(value):,} characters, SHA-256 {digest(value)[:12]}…")]
    if (tree := _tree(value)) is not None:
        return [change._replace(old=None) for change in _inside({}, tree)]
    shown = _shown(field, record)
    return [] if shown in (NOTHING, "null") or value is False else [Change(label, None, shown)]


def _shown(field: "models.Field[Any, Any]", record: models.Model) -> str:
    value = getattr(record, field.attname)
    if field.is_relation and value is not None:
        try:
            return str(getattr(record, field.name) or f"number {value}")
        except ObjectDoesNotExist:
            return f"number {value}"
    return _setting(field.name, dict(field.flatchoices).get(value, value) if field.choices else value)


def _setting(key: str, value: object) -> str:
    names: dict[Any, str] = MODELS if key == "model" else WEIGHTINGS if key == "weighting" else {}
    return names.get(value, value) if isinstance(value, str) and value else worded(value)


def _tree(value: object) -> dict[str, Any] | None:
    """Settings that are kept as one JSON object are compared key by key."""
    if isinstance(value, str) and value.startswith("{"):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return None
    return value if isinstance(value, dict) else None


def _inside(old: dict[str, Any], new: dict[str, Any], within: str = "") -> Iterator[Change]:
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if before == after or worded(before) == worded(after):
            continue
        label = _titles().get(key) or (key if within else capital(key.replace("_", " ")))
        label = f"{within}: {label}" if within else label
        if isinstance(before or {}, dict) and isinstance(after or {}, dict) and dict in (type(before), type(after)):
            # A limit's or a curve setting's own title says enough.
            yield from _inside(before or {}, after or {}, within if key in ("limits", "curve") else label)
        else:
            yield Change(label, _setting(key, before), _setting(key, after))


@cache
def _titles() -> dict[str, str]:
    from labcal.engine.method import Compound, Method
    from labcal.engine.presets.limits import Limits  # slow to load, and only these pages need it

    return {key: f.title for kind in (Method, Compound, Limits) for key, f in kind.model_fields.items() if f.title}
