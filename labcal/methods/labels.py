"""A method's settings and their values in the lab's words."""

from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from labcal.engine.checks import registry
from labcal.engine.checks.bounds import figure
from labcal.engine.labels import WEIGHTINGS
from labcal.engine.method import NAMING, Compound, Method, RunRule
from labcal.engine.models import MODELS
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.presets import loading
from labcal.engine.presets.limits import Limits
from labcal.engine.quantitation import Quantitation, mode_of

_MODES = {name: mode_of(name).label for name in get_args(Quantitation)}
# A value that is not here reads well once its underscores are spaces.
CHOICES: dict[str, str] = {
    **{key: name for key, name in RUN_TYPE_NAMES.items() if name[:2].isupper()},
    "ms": "MS",
    "msd": "MSD",
    **{key: name[0].lower() + name[1:] for key, name in (WEIGHTINGS | _MODES).items()},
    **{key: model.in_sentence for key, model in MODELS.items()},
    "ignore": "not forced through zero",
    "force": "forced through zero",
    "include": "zero as a point",
    "ratios": "concentration ratio",
    "dmy": "day first",
    "mdy": "month first",
    "bfb": "BFB",
    "bfb_hydrogen": "BFB with hydrogen",
    "dftpp": "DFTPP",
    "ical_mid": "middle standard",
    "ical_mean": "mean of the standards",
    "lloq": "LLOQ",
    "mdl": "MDL",
    "previous_ccv": "the CCV before",
    "of_a_sample": "an MSD or a sample's duplicate",
    "m3": "m³",
}
# Settings that hold what a person typed, which is never reworded.
FREE_TEXT = {
    "name",
    "unit",
    "criteria",
    "aliases",
    "cas",
    "internal_standard",
    "level",
    "match",
    "qualifiers",
    "time_zone",
    *NAMING,
}


def choice(value: str) -> str:
    return CHOICES.get(value, value.replace("_", " "))


def title(part: type[BaseModel], key: str) -> str:
    return part.model_fields[key].title or key


def number(value: float) -> str:
    """In full, so that two values that differ never read alike."""
    return repr(value).removesuffix(".0")


def worded(key: str, value: object) -> str:
    """The value of the setting `key`."""
    match value:
        case None | "" | ():
            return "not set"
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return figure(value) if figure(value)[-1] in "⅓⅔" else number(value)
        case (float(low), float(high)) if key != "coefficients":
            return f"{number(low)}–{number(high)}"
        case tuple():
            return "; ".join(worded(key, item) for item in value)
        case dict():
            return "; ".join(f"{name} = {worded(key, item)}" for name, item in value.items()) or "not set"
        case RunRule(match=pattern, type=kind, level=level):
            return f"{pattern} is " + (
                ", ".join(filter(None, (kind and choice(kind), level and f"level {level}"))) or "kept"
            )
        case str() if key == "skip":
            return registry.title(value)
        case _:
            return str(value) if key in FREE_TEXT else choice(str(value))


def limits_in_force(method: Method) -> list[tuple[loading.Rule, str]]:
    """Each limit in force, with the sentence that gives its unit."""
    limits, rules = loading.limits_for(method), []
    for rule in loading.rules(method):
        value = getattr(limits, rule.key)
        if isinstance(value, str) or (isinstance(value, tuple) and isinstance(value[0], str)):
            rule = rule._replace(value=worded(rule.key, value))
        rules.append((rule, Limits.model_fields[rule.key].description or ""))
    return rules


def tabled_limits(method: Method) -> list[tuple[str, str]]:
    """Each compound that the preset's tables list, with the limits that it takes from there."""
    clauses, found = loading.preset_of(method).table_clauses, []
    for compound, row in zip(method.compound, loading.tabled(method), strict=True):
        taken = {key: value for key, value in row.given().items() if key not in compound.limits.given()} if row else {}
        if taken:
            sources = ", ".join(dict.fromkeys(clauses[key].source for key in taken))
            limits = "; ".join(f"{title(Limits, key)} {worded(key, value)}" for key, value in taken.items())
            found.append((compound.name, f"{limits} ({sources})"))
    return found


def overrides(method: Method) -> list[loading.Difference]:
    """What differs from the preset, with its choices in the editor's words."""
    preset, found = loading.preset_of(method).limits, []
    for each in loading.differences(method):
        if each.key in Limits.model_fields:
            theirs, ours = (getattr(limits, each.key) for limits in (preset, loading.limits_for(method, each.compound)))
            each = each._replace(preset=worded(each.key, theirs), method=worded(each.key, ours))
        found.append(each)
    return found


def cause(fault: ErrorDetails) -> str:
    text = fault["msg"].removeprefix("Value error, ").replace("Input should", "This should")
    return f"{text[:1].upper()}{text[1:]}."


def sentences(error: ValidationError) -> list[str]:
    """What is wrong with a method, each fault with the title of its setting."""
    titles = {key: field.title for part in (Compound, Method) for key, field in part.model_fields.items()}
    found = []
    for fault in error.errors():
        steps = [titles.get(key) or key if isinstance(key, str) else f"row {key + 1}" for key in fault["loc"]]
        place = ", ".join(step for step in steps if step != "method")
        found.append(f"{place}: {cause(fault)}" if place else cause(fault))
    return found
