"""The limits that a preset sets and a method or a compound overrides."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from labcal.engine.checks.registry import CHECKS

Model = Literal["average_rf", "linear", "quadratic", "cubic", "power", "point_to_point", "michaelis_menten"]
Origin = Literal["ignore", "force", "include"]
Weighting = Literal["none", "1/x", "1/x2", "1/y", "1/y2", "1/s2"]


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"a range is [low, high], and {ends[0]:g} is above {ends[1]:g}")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]

FIT, VERIFICATION, IDENTITY, BATCH = "Calibration", "Verification", "Internal standards and identity", "Batch QC"


def _key(group: str, title: str, description: str, *, whole_batch: bool = False, **bounds: Any) -> Any:
    """`group` and `whole_batch` lay out the method editor: a compound cannot override a limit on the whole batch."""
    extra: dict[str, Any] = {"group": group, "whole_batch": whole_batch}
    return Field(None, title=title, description=description, json_schema_extra=extra, **bounds)


class Limits(BaseModel):
    """A limit that is None is left to the level above: compound, method, preset. Titles are the lab's words."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    min_levels: int | None = _key(FIT, "Fewest levels", "Distinct levels above zero that the curve uses.", ge=1)
    min_levels_quadratic: int | None = _key(FIT, "Fewest levels, quadratic", "Where a quadratic needs more.", ge=1)
    min_levels_cubic: int | None = _key(FIT, "Fewest levels, cubic", "Where a cubic needs more.", ge=1)
    models: tuple[Model, ...] | None = _key(FIT, "Permitted models", "Any other model fails.", min_length=1)
    origins: tuple[Origin, ...] | None = _key(
        FIT, "Permitted origins", "How a regression may treat the origin.", min_length=1
    )
    weightings: tuple[Weighting, ...] | None = _key(
        FIT, "Permitted weightings", "How a regression may be weighted.", min_length=1
    )
    rsd_max: float | None = _key(FIT, "RSD limit", "% RSD of the response factors, for average RF.", ge=0)
    r2_min: float | None = _key(FIT, "Lowest r²", "For a regression; between 0 and 1.", ge=0, le=1)
    rse_max: float | None = _key(FIT, "RSE limit", "% relative standard error of the standards read back.", ge=0)
    fit_either: bool | None = _key(
        FIT, "Either r² or RSE will do", "A regression fails only if both do; average RF is judged by RSD."
    )
    relative_error_required: bool | None = _key(
        FIT, "Relative error is mandatory", "A regression needs a refit or an RSE limit: r² alone is not enough."
    )
    refit_max: float | None = _key(FIT, "Refit limit", "± % by which the curve may misread a standard.", ge=0)
    refit_low_max: float | None = _key(FIT, "Refit limit, low end", "± % at the low end of the curve.", ge=0)
    low_end: Literal["lowest_level", "lloq"] | None = _key(
        FIT, "Low end of the curve", "The lowest level used (the default), or every level at or below the LLOQ."
    )
    refit_passed_share_min: float | None = _key(
        FIT, "Share of standards that must pass", "% of a compound's standards; one left out fails.", ge=0, le=100
    )
    interior_exclusion: bool | None = _key(
        FIT, "Interior levels may be dropped", "If not, a level lost between levels still used fails."
    )
    bad_injections_max: int | None = _key(
        FIT,
        "Interior levels that may go for a bad injection",
        "Only where the level is excluded, with a reason, for every compound at once.",
        whole_batch=True,
        ge=0,
    )
    replacements_max: int | None = _key(
        FIT, "Standards that may be rerun", "Excluded and injected again, before any sample.", whole_batch=True, ge=0
    )
    replacement_hours: float | None = _key(
        FIT, "Time to rerun a standard", "Hours from the injection that it replaces.", whole_batch=True, gt=0
    )
    ical_failed_share_max: float | None = _key(
        FIT, "Share of compounds that may fail their fit", "%; these are qualified.", whole_batch=True, ge=0, le=100
    )
    tune: Literal["bfb", "bfb_hydrogen", "dftpp"] | None = _key(
        FIT, "Tune", "The ion abundances that a tune before the calibration must meet.", whole_batch=True
    )

    icv_max: float | None = _key(VERIFICATION, "ICV limit", "± % difference of the second-source standard.", ge=0)
    icv_required: bool | None = _key(VERIFICATION, "ICV required", "For each calibration.", whole_batch=True)
    ccv_max: float | None = _key(VERIFICATION, "CCV limit", "± % difference from the true concentration.", ge=0)
    ccv_low_max: float | None = _key(VERIFICATION, "CCV limit, low end", "± % for a CCV at or below the LLOQ.", ge=0)
    ccv_recovery: Range | None = _key(VERIFICATION, "CCV recovery range", "% of true; it replaces the CCV limit.")
    ccv_min_rf: bool | None = _key(VERIFICATION, "Minimum RFs hold in the CCV", "As well as in the calibration.")
    ccv_failed_share_max: float | None = _key(
        VERIFICATION,
        "Share of compounds that may fail a CCV",
        "%; these are qualified.",
        whole_batch=True,
        ge=0,
        le=100,
    )
    opening_ccv: bool | None = _key(
        VERIFICATION, "Opening CCV required", "Before the first sample of a batch with no standards.", whole_batch=True
    )
    closing_ccv: Literal["never", "external", "always"] | None = _key(
        VERIFICATION, "Closing CCV required", "After the last sample; 'external' is for compounds without an IS."
    )
    closing_ccv_max: float | None = _key(
        VERIFICATION, "Closing CCV limit", "± % for the runs before a CCV, where that is not the CCV limit.", ge=0
    )
    ccv_every: int | None = _key(
        VERIFICATION, "Samples between CCVs", "The most field samples in a row.", whole_batch=True, ge=1
    )
    clock_hours: float | None = _key(
        VERIFICATION, "Clock", "Hours that a CCV or a calibration holds for.", whole_batch=True, gt=0
    )
    clock_from: Literal["first_standard", "last_standard"] | None = _key(
        VERIFICATION, "Clock starts at", "Where no CCV precedes a run; by default the first standard.", whole_batch=True
    )

    is_area: Range | None = _key(IDENTITY, "IS response range", "% of the reference response.")
    is_reference: Literal["ical_mid", "ical_mean", "ccv"] | None = _key(
        IDENTITY, "IS reference", "The middle standard (the default), the mean of the standards, or the latest CCV."
    )
    is_area_mean: Range | None = _key(
        IDENTITY, "IS response range against the mean", "% of the standards' mean, as a second condition."
    )
    is_rt_max: float | None = _key(IDENTITY, "IS retention limit", "± seconds from the reference.", ge=0)
    is_rt_in: Literal["every_run", "ccv"] | None = _key(
        IDENTITY, "IS retention is checked in", "Every run after the standards (the default), or CCVs only."
    )
    is_deviation_max: float | None = _key(IDENTITY, "IS deviation limit", "± % on any track of a plate.", ge=0)
    rrt_max: float | None = _key(IDENTITY, "RRT limit", "± from the standards' mean relative retention.", ge=0)
    rt_max: float | None = _key(
        IDENTITY, "Retention limit", "± seconds from the latest CCV, as measured or less the IS's shift.", ge=0
    )
    ion_points_max: float | None = _key(
        IDENTITY, "Qualifier ion limit", "± percentage points from the expected ratio.", ge=0
    )
    ion_ratio: Range | None = _key(IDENTITY, "Qualifier ion range", "% of the expected ratio.")

    blank_max: float | None = _key(BATCH, "Blank limit", "% of the lowest standard, or of the LLOQ.", ge=0)
    blank_basis: Literal["lowest_standard", "lloq"] | None = _key(
        BATCH, "Blank is held against", "The lowest standard used (the default), or the compound's LLOQ."
    )
    blank_harmless_factor: float | None = _key(
        BATCH, "Blank is harmless from", "A result this many times the blank is not touched by it.", ge=1
    )
    surrogate_recovery: Range | None = _key(BATCH, "Surrogate recovery range", "% of the amount added.")
    lcs_recovery: Range | None = _key(BATCH, "LCS recovery range", "% of the amount added.")
    ms_recovery: Range | None = _key(BATCH, "Matrix spike recovery range", "% of the amount added.")
    lloq_recovery: Range | None = _key(BATCH, "LLOQ check recovery range", "% of the amount added.")
    lloq_widening: float | None = _key(
        BATCH, "LLOQ check widening", "Points added to each end of the LCS range, if it has no range of its own.", ge=0
    )
    rpd_max: float | None = _key(BATCH, "RPD limit", "% relative difference between duplicates.", ge=0)
    qc_max: float | None = _key(BATCH, "QC sample limit", "± % difference from the true concentration.", ge=0)
    qc_passed_share_min: float | None = _key(
        BATCH, "Share of QC samples that must pass", "% of all, for each compound.", ge=0, le=100
    )
    qc_level_share_min: float | None = _key(
        BATCH, "Share of QC samples that must pass at each level", "%, for each compound.", ge=0, le=100
    )
    blank_required: bool | None = _key(BATCH, "Blank required", "In each preparation batch.", whole_batch=True)
    lcs_required: bool | None = _key(BATCH, "LCS required", "In each preparation batch.", whole_batch=True)
    ms_required: bool | None = _key(
        BATCH, "Matrix spike required", "With a duplicate of any kind, in each preparation batch.", whole_batch=True
    )
    qc_every: int | None = _key(
        BATCH, "Samples for each set of QC", "The most that one required blank or spike covers.", whole_batch=True, ge=1
    )
    vendor_max: float | None = _key(
        BATCH, "Vendor agreement limit", "± % from the instrument software's result, beyond its rounding.", ge=0
    )

    skip: tuple[str, ...] = Field(
        (),
        title="Checks done elsewhere",
        description="labcal does not run them, and reports list them.",
        json_schema_extra={"group": BATCH, "whole_batch": False},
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
    extra = Limits.model_fields[key].json_schema_extra
    return isinstance(extra, dict) and bool(extra["whole_batch"])


def title_of(key: str) -> str:
    return Limits.model_fields[key].title or key


def worded(value: object) -> str:
    """The value of a limit as a person reads it."""
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.10g}"
    if isinstance(value, tuple):
        return ("–" if value and not isinstance(value[0], str) else ", ").join(worded(part) for part in value)
    return str(value)
