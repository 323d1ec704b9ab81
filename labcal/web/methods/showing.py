"""A method's content, laid out for the version page and the approval page."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from labcal.engine.method import Compound, Method
from labcal.engine.presets import loading
from labcal.methods import labels
from labcal.methods.confirmation import confirmation_of, has_unchecked_limits
from labcal.methods.content import Content
from labcal.methods.differences import Difference, content_differences, differences, own_settings
from labcal.methods.history import replaced_by
from labcal.methods.models import MethodVersion

# Settings that a method only shows where it makes use of them.
_UNUSED = (("bracketing", False), ("scheme", "plain"), ("confirmed_result", "lower"))


class CompoundRow(NamedTuple):
    name: str
    cas: str
    role: str
    internal_standard: str
    amount: str
    curve: str
    min_rf: str
    own: list[str]


def context(version: MethodVersion, content: Content) -> dict[str, Any]:
    method, before = content.method, replaced_by(version)
    preset, rfs = loading.preset_of(method), loading.minimum_rfs(method)
    return {
        "method": version.method,
        "version": version,
        "facts": _facts(content),
        "reporting": [*_given(method.reporting), ("Results are in", method.reporting.final_unit(method.unit) or "–")],
        "unit": method.unit,
        "levels": [(name, labels.number(value)) for name, value in method.levels.items()],
        "run_rules": [labels.worded("run", rule) for rule in method.run],
        "compounds": [_compound(method, compound, rfs.get(compound.name)) for compound in method.compound],
        "preset": preset,
        "preset_is_shipped": method.criteria not in loading.names() or loading.load(method.criteria) == preset,
        "revision_changes": _revision_changes(method),
        "tabled": labels.tabled_limits(method),
        "rules": labels.limits_in_force(method),
        "overrides": labels.overrides(method),
        "unchecked": has_unchecked_limits(method),
        "confirmation": confirmation_of(version, method),
        "before": before[0] if before else None,
        "comparisons": [(each, content_differences(each.content(), content)) for each in before],
    }


def _revision_changes(method: Method) -> list[Difference]:
    """What taking up the preset as this release ships it would change."""
    return differences(method, method.model_copy(update={"preset": None})) if method.criteria in loading.names() else []


def _given(part: BaseModel, but: tuple[str, ...] = ()) -> list[tuple[str, str]]:
    return [
        (labels.title(type(part), key), labels.worded(key, value))
        for key, value in part
        if key not in but and value not in (None, "", {}) and (key, value) not in _UNUSED
    ]


def _facts(content: Content) -> list[tuple[str, str]]:
    method = content.method
    elsewhere = ["criteria", "curve", "levels", "limits", "reporting", "run", "compound", "preset"]
    if all(method.settings(compound).quantitation != "track_correction" for compound in method.compound):
        elsewhere.append("correction")
    return _given(method, tuple(elsewhere)) + _given(method.curve) + _given(content, ("format", "method"))


def _compound(method: Method, compound: Compound, min_rf: float | None) -> CompoundRow:
    settings = method.settings(compound)
    curve = [labels.choice(settings.model)]
    if settings.weighting != "none":
        curve.append(labels.choice(settings.weighting))
    if settings.origin != "ignore":
        curve.append("through zero" if settings.origin == "force" else "with zero as a point")
    fitted = compound.role != "internal_standard" and not compound.parts
    in_columns = ("cas", "concentration", "min_rf", *(("model", "weighting", "origin") if fitted else ()))
    if settings.internal_standard == compound.internal_standard:
        in_columns += ("internal_standard",)
    return CompoundRow(
        compound.name,
        compound.cas or "",
        labels.choice(compound.role),
        settings.internal_standard or "",
        labels.number(compound.concentration) if compound.concentration else "",
        ", ".join(curve) if fitted else "",
        "" if min_rf is None else labels.number(min_rf),
        own_settings(compound, but=in_columns),
    )
