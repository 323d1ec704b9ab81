"""Which compounds of a method are those of another version under a new name. It needs no Django."""

from collections.abc import Callable

from labcal.engine.method import Compound, Method
from labcal.engine.phrases import plain

Renames = dict[str, str]  # the new name by the old


def renames(old: Method, new: Method) -> Renames:
    """Those that share a name, an alias or the CAS number with a compound that is gone."""

    def spellings(compound: Compound) -> set[str]:
        return {plain(name) for name in (compound.name, *compound.aliases)}

    return _paired(old, new, lambda a, b: bool(spellings(a) & spellings(b) or (a.cas and a.cas == b.cas)))


def apparent_renames(old: Method, new: Method) -> Renames:
    """Also those that differ only by their name from what stood in their place. For showing, never for calculating."""
    known, apart = renames(old, new), {"name", "internal_standard"}
    in_place = {(a.name, b.name) for a, b in zip(old.compound, new.compound, strict=False)}

    def alike(a: Compound, b: Compound) -> bool:
        if a.name in known or b.name in known.values() or (a.name, b.name) not in in_place:
            return False
        return a.model_dump(exclude=apart) == b.model_dump(exclude=apart)

    return known | _paired(old, new, alike)


def _paired(old: Method, new: Method, same: Callable[[Compound, Compound], bool]) -> Renames:
    """One compound that was split in two, or two that were merged, is no rename."""
    before, after = ({compound.name: compound for compound in method.compound} for method in (old, new))
    gone, added = before.keys() - after.keys(), after.keys() - before.keys()
    pairs = [(a, b) for a in sorted(gone) for b in added if same(before[a], after[b])]
    names = [name for pair in pairs for name in pair]
    return {a: b for a, b in pairs if names.count(a) == names.count(b) == 1}
