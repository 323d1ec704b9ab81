"""Making and editing the layouts of deliverables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.methods.editing import apply_edit
from labcal.methods.guards import require_reason, require_unused
from labcal.methods.instruments import is_outside_folder
from labcal.methods.models import Instrument
from labcal.orders.deliverables.equis import CODED
from labcal.orders.deliverables.fields import FIELDS, FIXED
from labcal.orders.models import Layout

EQUIS = "EQuIS"  # every lab has it. It gets its row when it is first used or edited


def layouts() -> list[Layout]:
    stored = list(Layout.objects.all())
    return stored if any(each.name == EQUIS for each in stored) else [standard_equis(), *stored]


def standard_equis() -> Layout:
    return Layout(name=EQUIS, format=Layout.Format.EQUIS, rows=Layout.Rows.ALL)


def layout_named(name: str) -> Layout:
    """Call it inside `acting`."""
    layout = next((each for each in layouts() if each.name == name), None)
    if layout is None:
        raise Refused(f"There is no layout “{name}” any more.")
    if layout.pk is None:
        layout.save()
    return layout


def unsaved(columns: Mapping[str, str], codes: Mapping[str, Mapping[str, str]], **settings: Any) -> Layout:
    """A layout to preview or to save. Refuses one that could make no file."""
    layout = Layout(
        columns=json.dumps(columns, ensure_ascii=False), codes=json.dumps(codes, ensure_ascii=False), **settings
    )
    if layout.format == Layout.Format.EQUIS:
        layout.columns, coded = "{}", set(CODED)
    elif not columns:
        raise Refused("Choose at least one column.")
    elif unknown := [field for field in columns.values() if field not in FIELDS and not field.startswith(FIXED)]:
        raise Refused(f"There is no field “{unknown[0]}”.")
    else:
        coded = set(columns.values())
    if idle := [field for field in codes if field not in coded]:
        label = FIELDS[idle[0]].label if idle[0] in FIELDS else idle[0]
        raise Refused(f"There are codes for “{label}”, which is not one of this layout's columns.")
    for field, pairs in codes.items():
        if field in FIELDS and FIELDS[field].kind != "text" and any(pairs):
            raise Refused(f"“{FIELDS[field].label}” is no code. A layout can only say what stands where it is empty.")
    return layout


def save_layout(
    user: User, wanted: Layout, stored: Layout | None = None, reason: str = "", seen: str | None = None
) -> Layout:
    """`wanted` comes from `unsaved`. It is a new layout, or what `stored` is to become."""
    # A network share that is down can take long to answer, so ask before the transaction starts.
    reachable = not wanted.folder or (user.can(Right.MANAGE_LAB) and is_outside_folder(Path(wanted.folder)))
    with acting(user, reason or "New layout"):
        require(user, Right.MANAGE_LAB)
        require_unused(wanted.name, Layout.objects.exclude(pk=stored.pk if stored else 0), "layout")
        if not reachable:
            raise Refused(
                f"Files cannot go to “{wanted.folder}”. Give the full path of a folder on the server, "
                "not one of labcal's own."
            )
        watched = Instrument.objects.exclude(watched_folder="").values_list("watched_folder", flat=True)
        if wanted.folder and Path(wanted.folder) in map(Path, watched):
            raise Refused("That folder is watched for an instrument's exports. Choose another.")
        if stored is None:
            wanted.save()
            return wanted
        require_reason(reason)
        apply_edit(stored, seen, **{each.name: getattr(wanted, each.name) for each in Layout._meta.fields[1:]})
        return stored
