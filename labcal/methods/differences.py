"""What differs between two methods, in the lab's words. It needs no Django."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import BaseModel

from labcal.engine.checks.registry import CHECKS
from labcal.engine.method import Compound, Method
from labcal.engine.presets import loading
from labcal.engine.presets.limits import Limits
from labcal.methods.content import Content
from labcal.methods.labels import choice, title, worded
from labcal.methods.renames import Renames, apparent_renames


class Difference(NamedTuple):
    """As text: "RSD limit 15 → 20", "Benzene: Model linear → quadratic" or "Toluene: added as target"."""

    compound: str  # empty for the method as a whole
    setting: str
    old: str = ""  # both are empty where `setting` says it all
    new: str = ""

    def __str__(self) -> str:
        change = f"{self.setting} {self.old} → {self.new}" if self.old or self.new else self.setting
        return f"{self.compound}: {change}" if self.compound else change


def differences(old: Method, new: Method) -> list[Difference]:
    """Every change from `old` to `new`: the method's own first, then each compound's."""
    found = [
        *_plain("", old, new, but={"curve", "levels", "limits", "reporting", "compound", "preset"}),
        *_plain("", old.curve, new.curve),
        *_levels("", old.levels, new.levels, {}, {}),
        *_method_limits(old, new),
        *_preset(old, new),
        *_plain("", old.reporting, new.reporting),
    ]
    names = apparent_renames(old, new)
    before = {names.get(compound.name, compound.name): _with_new_pair(compound, names) for compound in old.compound}
    after = {compound.name: compound for compound in new.compound}
    old_rfs, new_rfs = loading.minimum_rfs(old), loading.minimum_rfs(new)
    for name, compound in after.items():
        if name not in before:
            found += _added(compound)
            continue
        if compound != before[name]:
            found += _compound(old, before[name], new, compound)
        rfs = old_rfs.get(before[name].name), new_rfs.get(name)
        if rfs[0] != rfs[1] or before[name].min_rf != compound.min_rf:
            found.append(_inherited(name, Compound, "min_rf", (before[name].min_rf, compound.min_rf), rfs))
    found += [Difference(name, "removed") for name in before if name not in after]
    if _reordered(before, after):
        found.append(Difference("", "The compounds are in another order"))
    return found


def content_differences(old: Content, new: Content) -> list[Difference]:
    return [*_plain("", old, new, but={"method"}), *differences(old.method, new.method)]


def _with_new_pair(compound: Compound, names: Renames) -> Compound:
    """Paired with its internal standard under that one's new name, since the pair itself has not changed."""
    return compound.model_copy(update=compound.renamed_in(names)) if names else compound


def _plain(compound: str, old: BaseModel, new: BaseModel, but: set[str] | None = None) -> Iterator[Difference]:
    for key, was in old:
        if key not in (but or ()) and was != (now := getattr(new, key)):
            yield Difference(compound, title(type(old), key), worded(key, was), worded(key, now))


def _inherited(
    compound: str, part: type[BaseModel], key: str, own: tuple[object, object], in_force: tuple[object, object]
) -> Difference:
    """Give the values in force. Where those are the same, what changed is whether the value is inherited."""
    old, new = (worded(key, value) for value in in_force)
    if old == new:
        old, new = (f"{old} (inherited)" if value in (None, ()) else worded(key, value) for value in own)
    return Difference(compound, title(part, key), old, new)


def _method_limits(old: Method, new: Method) -> Iterator[Difference]:
    before, after = loading.limits_for(old), loading.limits_for(new)
    for key in Limits.model_fields:
        own, in_force = _pair(old.limits, new.limits, key), _pair(before, after, key)
        if own[0] != own[1] or in_force[0] != in_force[1]:
            yield _inherited("", Limits, key, own, in_force)


def _preset(old: Method, new: Method) -> Iterator[Difference]:
    """What two presets do differently apart from their limits."""
    before, after = loading.preset_of(old), loading.preset_of(new)
    if before == after:
        return
    if before.name == after.name:
        revised = f"Revision of the preset {after.name}", str(before.revision), str(after.revision)
        yield (
            Difference("", *revised)
            if revised[1] != revised[2]
            else Difference("", f"Another copy of the preset {after.name}")
        )
    known = {compound.name for compound in old.compound}
    kept = [compound for compound in new.compound if compound.name in known]
    for compound, *rows in zip(kept, loading.tabled(old, kept), loading.tabled(new, kept), strict=True):
        if rows[0] != rows[1]:
            limits = loading.limits_for(old, compound), loading.limits_for(new, compound)
            for key in {key: None for row in rows if row for key in row.given()}:
                if (pair := _pair(*limits, key))[0] != pair[1]:
                    yield Difference(compound.name, title(Limits, key), *(worded(key, value) for value in pair))
    if "none" not in (before.name, after.name):
        for kind in CHECKS.values():
            was, now = (loading.consequence_of(kind, preset, Limits()) for preset in (before, after))
            if was != now:
                yield Difference("", f"On failing “{kind.title}”:", was, now)
    for key, clause in after.clauses.items():
        if key in Limits.model_fields and key in before.clauses and before.clauses[key].exclusive != clause.exclusive:
            outcomes = ("passes", "fails") if clause.exclusive else ("fails", "passes")
            yield Difference("", f"{title(Limits, key)}, a value on the limit", *outcomes)


def _levels(
    compound: str,
    old: Mapping[str, float],
    new: Mapping[str, float],
    old_default: Mapping[str, float],
    new_default: Mapping[str, float],
) -> Iterator[Difference]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            was, now = (
                worded("", own.get(name, rest.get(name))) for own, rest in ((old, old_default), (new, new_default))
            )
            if was == now:
                was, now = (was if name in own else f"{was} (inherited)" for own in (old, new))
            yield Difference(compound, f"Level {name}", was, now)
    if not compound and _reordered(old, new):
        yield Difference("", "The levels are in another order")


def _compound(old: Method, before: Compound, new: Method, after: Compound) -> Iterator[Difference]:
    name = after.name
    settings = old.settings(before), new.settings(after)
    inherited = [key for key in settings[0]._fields if key != "internal_standard"]
    if before.name != name:
        yield Difference(name, "renamed", before.name, name)
    yield from _plain(name, before, after, but={*inherited, "name", "min_rf", "levels", "limits", "exclude"})
    for key in inherited:
        own = _pair(before, after, key)
        if own[0] != own[1]:
            in_force = _pair(*settings, key)
            yield _inherited(name, Compound, key, own, (own[0] or in_force[0], own[1] or in_force[1]))
    defaults = [{} if each.concentration else method.levels for method, each in ((old, before), (new, after))]
    yield from _levels(name, before.levels, after.levels, *defaults)
    if before.limits != after.limits:
        limits = loading.limits_for(old, before), loading.limits_for(new, after)
        for key, was in before.limits:
            if was != getattr(after.limits, key):
                yield _inherited(name, Limits, key, _pair(before.limits, after.limits, key), _pair(*limits, key))
    yield from _exclusions(before, after)


def _exclusions(before: Compound, after: Compound) -> Iterator[Difference]:
    old, new = ({each.run: each.reason for each in compound.exclude} for compound in (before, after))
    for run, reason in new.items():
        if run not in old:
            yield Difference(after.name, f"Standard {run} excluded ({reason})")
        elif reason != old[run]:
            yield Difference(after.name, f"Reason for excluding {run}", f"“{old[run]}”", f"“{reason}”")
    yield from (Difference(after.name, f"Standard {run} restored") for run in old if run not in new)


def own_settings(compound: Compound, but: tuple[str, ...] = ()) -> list[str]:
    """What a compound sets for itself, such as "Model quadratic"."""
    apart = {"name", "role", "limits", "exclude", *but}
    given = [key for key, value in compound if key not in apart and value != Compound.model_fields[key].default]
    return [
        *(f"{title(Compound, key)} {worded(key, getattr(compound, key))}" for key in given),
        *(f"{title(Limits, key)} {worded(key, value)}" for key, value in compound.limits.given().items()),
        *(f"Standard {each.run} excluded ({each.reason})" for each in compound.exclude),
    ]


def _added(compound: Compound) -> list[Difference]:
    own = ", ".join(own_settings(compound))
    return [Difference(compound.name, f"added as {choice(compound.role)}" + (f" ({own})" if own else ""))]


def _pair(old: object, new: object, key: str) -> tuple[object, object]:
    return getattr(old, key), getattr(new, key)


def _reordered(old: Mapping[str, object], new: Mapping[str, object]) -> bool:
    return [name for name in old if name in new] != [name for name in new if name in old]
