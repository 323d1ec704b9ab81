"""Reading presets, and laying a method's and a compound's limits over them."""

import re
import tomllib
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from labcal.engine.checks.kind import Kind
from labcal.engine.checks.registry import CHECK_OF, CHECKS
from labcal.engine.errors import InputError
from labcal.engine.findings import Consequence
from labcal.engine.phrases import spelling
from labcal.engine.presets.limits import Limits, is_for_whole_batch, title_of, worded
from labcal.engine.presets.preset import Checked, Preset

if TYPE_CHECKING:
    from labcal.engine.method import Compound, Method

DATA = Path(__file__).parent / "data"


class Difference(NamedTuple):
    """A limit that a method, or one of its compounds, sets otherwise than the preset."""

    compound: str | None
    key: str
    title: str
    preset: str
    method: str
    source: str


class Rule(NamedTuple):
    """One limit in force, worded for a table."""

    key: str
    title: str
    value: str
    source: str
    checked: Checked | None  # None where the lab set it
    consequence: str  # of failing it, or "incomplete" for QC that must be there


@cache
def _file(name: str) -> dict[str, Any]:
    return tomllib.loads((DATA / f"{name}.toml").read_text(encoding="utf-8"))


def _stems() -> list[str]:
    return sorted((path.stem for path in (DATA / "presets").glob("*.toml")), key=lambda stem: (stem != "none", stem))


@cache
def names() -> tuple[str, ...]:
    """Every value that a method's `criteria` may have. An overlay follows its base after a plus sign."""
    stems = _stems()
    overlays = [stem for stem in stems if _file(f"presets/{stem}").get("overlay")]
    bases = [stem for stem in stems[1:] if stem not in overlays]
    return (*stems, *(f"{base}+{overlay}" for overlay in overlays for base in bases))


def _lay(name: str, onto: dict[str, Any]) -> None:
    file = _file(f"presets/{name}")
    if "extends" in file:
        _lay(file["extends"], onto)
        if file["checked"] == "unchecked":  # nobody has checked that what it carries over holds for it
            for clause in onto["clauses"].values():
                clause["checked"] = "unchecked"
    for key in file.get("drops", ()):
        del onto["limits"][key], onto["clauses"][key]
    for key, entry in file.get("limits", {}).items():
        onto["clauses"][key] = {
            "source": f"{file['document']} {entry.get('clause', '')}".strip(),
            "checked": entry.get("checked", file["checked"]),
            "exclusive": entry.get("exclusive", False),
        }
        if "value" in entry:
            onto["limits"][key] = entry["value"]
        if "table" in entry:
            table = _file("minimum_rf")[entry["table"]]
            onto["min_rf"] = {compound: float(rf) for rf, compounds in table.items() for compound in compounds}
    for table in _file("compound_limits").get(name, ()):
        for key in table["keys"]:
            earlier = onto["table_clauses"].get(key, {"source": file["document"]})["source"]
            joint = ", " if key in onto["table_clauses"] else " "
            onto["table_clauses"][key] = {"source": earlier + joint + table["clause"], "checked": "text"}
        for compounds, values in table["rows"].items():
            for compound in compounds.split("|"):
                onto["table"].setdefault(compound, {}).update(zip(table["keys"], values, strict=True))
    onto["consequences"] |= file.get("consequences", {})
    onto["revision"] = max(onto["revision"], file.get("revision", 1))


@cache
def load(name: str) -> Preset:
    """The preset as this release ships it."""
    parts = [part.strip() for part in name.lower().split("+")]
    if "+".join(parts) not in (_stems() if len(parts) == 1 else names()):
        nearest = get_close_matches(name.lower(), names(), n=1, cutoff=0)[0]
        raise InputError(f"there is no preset {name!r}; did you mean {nearest!r}?", place="criteria")
    usual = {} if parts == ["none"] else {id: kind.consequence for id, kind in CHECKS.items() if not kind.covered_by}
    fields: dict[str, Any] = {
        "limits": {},
        "clauses": {},
        "consequences": usual,
        "table": {},
        "table_clauses": {},
        "revision": 1,
    }
    for part in parts:
        _lay(part, fields)
    files = [_file(f"presets/{part}") for part in parts]
    return Preset(
        name=name,
        title=" with the ".join(file["title"] for file in files),
        checked=files[-1]["checked"],
        notes=files[0].get("notes", ()),
        tunes=_file("tunes"),
        **fields,
    )


def preset_of(method: "Method") -> Preset:
    """The method's own copy if it has one, else the shipped preset."""
    return method.preset if method.preset and method.preset.name == method.criteria else load(method.criteria)


def freeze(method: "Method") -> "Method":
    """The method with a copy of its preset inside. A copy that it already has is kept."""
    return method.model_copy(update={"preset": preset_of(method)})


def lay_over(under: Limits, over: Limits) -> Limits:
    given = over.given()
    if not given:
        return under
    given["skip"] = tuple(dict.fromkeys(under.skip + over.skip))
    if "ccv_max" in given:
        given.setdefault("ccv_recovery", None)  # two ways to state one limit: the nearer level decides
    return under.model_copy(update=given)


def limits_for(method: "Method", compound: "Compound | str | None" = None) -> Limits:
    """The limits in force for a compound, or with none for the method as a whole."""
    limits = lay_over(preset_of(method).limits, method.limits)
    if isinstance(compound, str):
        compound = next((each for each in method.compound if each.name == compound), None)
    if not compound:
        return limits
    (table,) = tabled(method, [compound])
    return lay_over(lay_over(limits, table) if table else limits, compound.limits)


def tabled(method: "Method", compounds: "Sequence[Compound] | None" = None) -> list[Limits | None]:
    """For each compound, its row of the preset's tables, found by its name or an alias."""
    compounds = method.compound if compounds is None else compounds
    table = {_plain(name): limits for name, limits in preset_of(method).table.items()}
    if not table:
        return [None] * len(compounds)
    found = (
        [table[key] for name in (each.name, *each.aliases) for key in _keys(name) if key in table] for each in compounds
    )
    return [rows[0] if rows else None for rows in found]


def _keys(name: str) -> list[str]:
    """An element is listed by its symbol, whatever its mass or line: Hg 202, 202Hg [He], Hg 253.652."""
    element = re.fullmatch(r"[\d\s>-]*([A-Z][a-z]?|[Mm]ercury)[\s\d.>-]*(?:[\[(].*)?", name)
    return [_plain(name), *([element[1].casefold()] if element else [])]


def misplaced(method: "Method") -> list[str]:
    """Warnings about limits that a compound sets, but that no check would look for there."""
    warnings = []
    for compound in method.compound:
        for key in compound.limits.given() if compound.limits.model_fields_set else ():
            if is_for_whole_batch(key):
                where = "it holds for the whole batch, so set it for the method"
            elif key.startswith("is_") and compound.role != "internal_standard":
                where = "set it for the internal standard"
            else:
                continue
            warnings.append(f"The limit {key} of {compound.name} has no effect: {where}.")
    return warnings


def consequence_of(kind: Kind, preset: Preset, limits: Limits) -> Consequence:
    """What a failure of this check leads to. A preset's stored copy may be older than the check."""
    usual = kind.without_preset if kind.covered_by or not preset.consequences else kind.consequence
    consequence, share = preset.consequences.get(kind.id, usual), kind.covered_by
    covered = share and share.id not in limits.skip and any(getattr(limits, key) is not None for key in share.limits)
    return "qualify" if consequence == "reject" and covered else consequence


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", spelling(name).casefold())


def minimum_rfs(method: "Method") -> dict[str, float]:
    """Each compound's own minimum RF, else the preset's for its name or an alias.

    The tables hold RFs relative to an IS, so they mean nothing for a compound without one.
    """
    table = {_plain(name): rf for name, rf in preset_of(method).min_rf.items()}
    found = {}
    for compound in method.compound:
        if compound.min_rf is not None:
            found[compound.name] = compound.min_rf
        elif table and compound.internal_standard:
            listed = [table[key] for key in map(_plain, (compound.name, *compound.aliases)) if key in table]
            if listed:
                found[compound.name] = listed[0]
    return found


def rules(method: "Method") -> list[Rule]:
    """Every limit in force for the method as a whole, with where it comes from."""
    preset = preset_of(method)
    limits = limits_for(method)
    found = []
    for key, value in limits.given().items():
        clause = preset.clauses.get(key) if value == getattr(preset.limits, key) else None
        text = worded(value) + (", the limit itself failing" if clause and clause.exclusive else "")
        source, checked = (clause.source, clause.checked) if clause else ("Method", None)
        consequence = ""
        if kind := CHECKS.get(CHECK_OF.get(key, "")):
            consequence = "incomplete" if kind.is_requirement else consequence_of(kind, preset, limits)
            consequence = "advise" if any(getattr(limits, other) for other in kind.advises_with) else consequence
        found.append(Rule(key, title_of(key), text, source, checked, consequence))
    return found


def differences(method: "Method") -> list[Difference]:
    """What the method and its compounds set otherwise than the preset."""
    preset = preset_of(method)
    for_method = limits_for(method)
    table = {_plain(name): rf for name, rf in preset.min_rf.items()}

    def difference(compound: str | None, key: str, title: str, theirs: object, ours: object) -> Difference:
        source = preset.clauses[key].source if key in preset.clauses else ""
        return Difference(
            compound, key, title, worded(theirs or None if key == "skip" else theirs), worded(ours), source
        )

    levels = [(None, method.limits, preset.limits), *((c.name, c.limits, for_method) for c in method.compound)]
    found = [
        difference(compound, key, title_of(key), getattr(preset.limits, key), value)
        for compound, limits, above in levels
        for key, value in limits.given().items()
        if value != getattr(above, key)
    ]
    for each in method.compound:
        listed = table.get(_plain(each.name))
        if each.min_rf is not None and each.min_rf != listed:
            found.append(difference(each.name, "min_rf", "Minimum RF", listed, each.min_rf))
    return found
