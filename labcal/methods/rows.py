"""Writes a method's content into a draft's rows, touching only those that differ."""

import json
from typing import Any

from labcal.methods.content import Content
from labcal.methods.models import CalibrationLevel, Compound, InternalStandard, MethodVersion
from labcal.methods.models.compound import VersionRow

Columns = dict[str, Any]


def write(version: MethodVersion, content: Content) -> None:
    method = content.method
    document = method.model_dump(mode="json", exclude_defaults=True)
    version.name, version.unit, version.criteria = method.name, method.unit, method.criteria
    version.preset = _json(document.get("preset"))
    version.settings = _json(document, without=("name", "unit", "criteria", "preset", "levels", "compound"))
    version.second_approver = content.second_approver
    version.content_hash = content.digest()
    version.save()

    compounds: dict[str, Columns] = {}
    standards: dict[str, Columns] = {}
    for position, (compound, table) in enumerate(zip(method.compound, document.get("compound", ()), strict=True)):
        columns: Columns = {"position": position, "concentration": compound.concentration}
        if compound.role == "internal_standard":
            standards[compound.name] = columns | {"settings": _json(table, without=("name", "role", *columns))}
        else:
            columns |= {"role": compound.role, "internal_standard": compound.internal_standard or ""}
            compounds[compound.name] = columns | {"settings": _json(table, without=("name", *columns))}
    levels = {name: {"position": at, "concentration": value} for at, (name, value) in enumerate(method.levels.items())}
    _match(InternalStandard, version, standards)
    _match(Compound, version, compounds)
    _match(CalibrationLevel, version, levels)


def _match(model: type[VersionRow], version: MethodVersion, wanted: dict[str, Columns]) -> None:
    stored = {row.name: row for row in model._default_manager.filter(**{"version": version})}
    for name, row in stored.items():
        row.version = version  # saves a query for each row
        if name not in wanted:
            row.delete()
    for name, columns in wanted.items():
        row = stored.get(name) or model(**{"version": version, "name": name})
        if row.pk is None or any(getattr(row, column) != value for column, value in columns.items()):
            for column, value in columns.items():
                setattr(row, column, value)
            row.save()


def _json(value: Any, without: tuple[str, ...] = ()) -> str:
    if without:
        value = {key: item for key, item in value.items() if key not in without}
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
