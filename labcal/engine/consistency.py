"""What a method must satisfy beyond the types of its fields."""

from collections import Counter
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from labcal.engine.method import DEGREES, Compound, Method


def faults(method: Method) -> Iterator[str]:
    """Each contradiction in the method, in words for its author."""
    yield from _repeated_names(method)
    roles = {compound.name: compound.role for compound in method.compound}
    for compound in method.compound:
        own = [*_pairing(method, compound, roles), *_coefficients(method, compound), *_exclusions(compound)]
        if compound.added_after_dilution and compound.role == "target":
            own.append("only a surrogate can be added after dilution; a target's result is always multiplied by it")
        yield from (f"compound “{compound.name}”: {fault}" for fault in own)
    yield from _plate(method)


def _repeated_names(method: Method) -> Iterator[str]:
    owners: dict[str, Compound] = {}
    for compound in method.compound:
        for name in dict.fromkeys((compound.name, *compound.aliases)):
            if name not in owners:
                owners[name] = compound
            elif owners[name].name == compound.name:
                yield f"the compound “{compound.name}” is listed twice"
                break
            else:
                yield f"the name “{name}” is given to both “{owners[name].name}” and “{compound.name}”"


def _pairing(method: Method, compound: Compound, roles: Mapping[str, str]) -> Iterator[str]:
    standard = compound.internal_standard
    if compound.role == "internal_standard":
        if standard and standard != compound.name:
            yield "an internal standard cannot have an internal standard of its own"
    elif not standard:
        if compound.quantitation not in (None, "external") and not method.settings(compound).internal_standard:
            yield f"quantitation “{compound.quantitation}” needs an internal_standard"
    elif standard not in roles:
        close = get_close_matches(standard, [name for name, role in roles.items() if role == "internal_standard"], 1)
        hint = f" (did you mean “{close[0]}”?)" if close else ""
        yield f"its internal standard “{standard}” is not a compound of the method{hint}"
    elif roles[standard] != "internal_standard":
        yield f"its internal standard “{standard}” needs the role internal_standard"


def _coefficients(method: Method, compound: Compound) -> Iterator[str]:
    given = compound.coefficients
    if given is None:
        return
    model = method.settings(compound).model
    if model == "point_to_point":
        yield "a point-to-point curve has no coefficients"
    elif model == "average_rf":
        if len(given) not in (1, 2) or given[-1] <= 0 or any(given[:-1]):
            yield "the coefficients of an average RF are [RF] or [0, RF], with an RF above zero"
    elif model == "power":
        if len(given) != 2 or given[0] <= 0 or given[1] == 0:
            yield "the coefficients of a power curve are [a, b], with a above zero and b other than zero"
    elif model == "michaelis_menten":
        if len(given) not in (2, 3) or given[0] == 0 or given[1] <= 0:
            yield "the coefficients of a saturation curve are [a, b] or [a, b, c], with b above zero and a not zero"
    elif len(given) != DEGREES[model] + 1:
        yield f"a {model} curve has {DEGREES[model] + 1} coefficients, starting at c0, and {len(given)} are given"
    elif not any(given[1:]):
        yield "its coefficients describe a flat line, from which no concentration can be read"


def _exclusions(compound: Compound) -> Iterator[str]:
    for run, count in Counter(exclusion.run for exclusion in compound.exclude).items():
        if count > 1:
            yield f"the run “{run}” is excluded twice"


def _plate(method: Method) -> Iterator[str]:
    corrected = [
        compound
        for compound in method.compound
        if compound.role != "internal_standard" and (compound.quantitation or method.quantitation) == "track_correction"
    ]
    if not corrected:
        return
    named = {method.settings(compound).internal_standard for compound in corrected}
    if len(named) > 1 or None in named:
        yield "track correction takes one internal standard for the whole plate, the same for every compound"
    limits = [method.limits, *(compound.limits for compound in method.compound if compound.name in named)]
    if all(each.is_deviation_max is None for each in limits):
        yield "track correction needs the limit is_deviation_max, because its error grows with a track's deviation"
    if any("is.deviation" in each.skip for each in limits):
        yield "track correction cannot skip the check is.deviation, which decides whether the plate has results"
