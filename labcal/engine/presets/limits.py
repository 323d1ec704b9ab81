"""The limits that a preset sets and a method or a compound overrides. Each check declares its own."""

from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator

from labcal.engine.checks.bounds import figure
from labcal.engine.checks.registry import CHECKS, LIMITS

# Stored hashes of methods and presets rest on the order of these keys. Any other key follows them.
_STORED_ORDER = """
    min_levels min_levels_quadratic min_levels_cubic models origins weightings rsd_max r2_min rse_max fit_either
    relative_error_required refit_max refit_low_max low_end refit_passed_share_min interior_exclusion bad_injections_max
    replacements_max replacement_hours ical_failed_share_max tune icv_max icv_required ccv_max ccv_low_max ccv_recovery
    ccv_min_rf ccv_failed_share_max opening_ccv closing_ccv closing_ccv_max ccv_every clock_hours clock_from is_area
    is_reference is_area_mean is_rt_max is_rt_in is_deviation_max rrt_max rt_max ion_points_max ion_ratio blank_max
    blank_basis blank_harmless_factor surrogate_recovery lcs_recovery ms_recovery lloq_recovery lloq_widening rpd_max
    qc_max qc_passed_share_min qc_level_share_min blank_required lcs_required ms_required qc_every vendor_max
"""
_FIELDS: dict[str, Any] = {
    key: (LIMITS[key].type | None, Field(None, title=LIMITS[key].title, description=LIMITS[key].description))
    for key in (*_STORED_ORDER.split(), *sorted(LIMITS))
}

if TYPE_CHECKING:

    class _Declared(BaseModel):
        def __getattr__(self, key: str) -> Any: ...

else:
    _Declared = create_model("_Declared", __config__=ConfigDict(defer_build=True), **_FIELDS)


class Limits(_Declared):
    """Every check's limits. One that is None is left to the level above: compound, method, preset."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=False)

    skip: tuple[str, ...] = Field(
        (), title="Checks done elsewhere", description="labcal does not run them, and reports list them."
    )

    @field_validator("skip")
    @classmethod
    def _known_checks(cls, ids: tuple[str, ...]) -> tuple[str, ...]:
        for unknown in (id for id in ids if id not in CHECKS):
            nearest = get_close_matches(unknown, CHECKS, n=1, cutoff=0)[0]
            raise ValueError(f"there is no check {unknown!r}; did you mean {nearest!r}?")
        return ids

    def given(self) -> dict[str, Any]:
        """The keys that this level sets."""
        return {key: value for key, value in self.__dict__.items() if value is not None and value != ()}


def is_for_whole_batch(key: str) -> bool:
    return key in LIMITS and LIMITS[key].whole_batch


def title_of(key: str) -> str:
    return Limits.model_fields[key].title or key


def worded(value: object) -> str:
    """The value of a limit as a person reads it."""
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return figure(value)
    if isinstance(value, tuple):
        return ("–" if value and not isinstance(value[0], str) else ", ").join(worded(part) for part in value)
    return str(value)
