"""A method as the engine takes it. Field names are the keys of the method file; titles are the lab's words."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from labcal.engine.models import MODELS
from labcal.engine.models import Model as Model
from labcal.engine.models.base import CurveModel
from labcal.engine.models.base import Origin as Origin
from labcal.engine.models.base import Weighting as Weighting
from labcal.engine.peaks import RunType
from labcal.engine.phrases import plain
from labcal.engine.presets.limits import Limits
from labcal.engine.presets.preset import Preset
from labcal.engine.quantitation import Quantitation as Quantitation
from labcal.engine.quantitation import mode_of
from labcal.engine.reporting.settings import Reporting

if TYPE_CHECKING:
    from labcal.engine.quantitation.base import Mode

IsAxes = Literal["ratios", "concentration"]
Response = Literal["area", "height"]
Role = Literal["target", "surrogate", "internal_standard"]
Amount = Annotated[float, Field(ge=0)]

_MODEL = "The shape of the calibration curve."
_ORIGIN = "Fit an intercept (ignore), pass through zero (force), or add (0, 0) as a point (include)."
_WEIGHTING = "How much each standard counts in the fit. 1/s2 needs replicates at every level."
_QUANTITATION = "By default by internal standard where a compound names one, and otherwise by external standard."
_AXES = "Plot against C / C_is (ratios) or against C (concentration)."
_RESPONSE = "Quantify by peak area or by peak height."


# The settings of a compound that name other compounds.
NAMING = ("internal_standard", "parts", "confirmed_by", "breaks_down_to")


def with_new_names(value: str | Sequence[str] | None, names: Mapping[str, str]) -> str | tuple[str, ...] | None:
    """One of the `NAMING` settings, after compounds were renamed."""
    if value is None or isinstance(value, str):
        return value and names.get(value, value)
    return tuple(names.get(name, name) for name in value)


class Settings(NamedTuple):
    """How one compound is calibrated, with the method's defaults filled in."""

    model: Model
    origin: Origin
    weighting: Weighting
    quantitation: Quantitation
    response: Response
    is_axes: IsAxes
    internal_standard: str | None  # None under external quantitation

    @property
    def curve_model(self) -> CurveModel:
        return MODELS[self.model]

    @property
    def mode(self) -> "Mode":
        return mode_of(self.quantitation)

    @property
    def fewest_levels(self) -> int:
        """The distinct levels above zero that the model needs."""
        return MODELS[self.model].fewest_levels(self.origin)

    @property
    def takes_zero(self) -> bool:
        """Whether a standard at zero counts, which it does only in an unweighted regression."""
        return self.weighting == "none" and MODELS[self.model].weighted

    @property
    def needs_positive(self) -> bool:
        """Whether a standard counts only if its response is above zero."""
        return MODELS[self.model].logarithmic or self.weighting in ("1/y", "1/y2")


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class CurveSettings(Part):
    model: Model = Field("linear", title="Model", description=_MODEL)
    origin: Origin = Field("ignore", title="Origin", description=_ORIGIN)
    weighting: Weighting = Field("none", title="Weighting", description=_WEIGHTING)
    bracketing: bool = Field(
        False, title="Bracketing", description="Read each sample against the standards just before and after it."
    )


class Exclusion(Part):
    run: str = Field(title="Run", description="The standard to leave out of this compound's curve.")
    reason: str = Field(title="Reason", description="Why it is left out. Reports print it.")

    @field_validator("reason")
    @classmethod
    def _has_reason(cls, reason: str) -> str:
        if not reason.strip():
            raise ValueError("an exclusion needs a reason")
        return reason


class RunRule(Part):
    match: str = Field(min_length=1, title="Name pattern", description="A run's or sample's name, with * and ?.")
    type: RunType | None = Field(None, title="Run type", description="The type that matching runs get.")
    level: str | None = Field(None, title="Level", description="The level that matching runs get.")


class Compound(Part):
    """A setting that is None is the method's."""

    name: str = Field(title="Name", description="As reports print it.")
    aliases: tuple[str, ...] = Field((), title="Aliases", description="Other names that exports use for it.")
    cas: str | None = Field(None, title="CAS number", description="The registry number, such as 71-43-2.")
    role: Role = Field("target", title="Role", description="Target, surrogate or internal standard.")
    concentration: float | None = Field(
        None, gt=0, title="Amount added", description="For an internal standard or a surrogate: its amount in each run."
    )
    added_after_dilution: bool = Field(
        False, title="Added after dilution", description="A surrogate or an IS that the dilution does not reach."
    )
    internal_standard: str | None = Field(
        None, title="Internal standard", description="What it is quantified against. An IS that has one is extracted."
    )
    response: Response | None = Field(None, title="Response", description=_RESPONSE)
    quantitation: Quantitation | None = Field(None, title="Quantitation", description=_QUANTITATION)
    is_axes: IsAxes | None = Field(None, title="IS axes", description=_AXES)
    model: Model | None = Field(None, title="Model", description=_MODEL)
    origin: Origin | None = Field(None, title="Origin", description=_ORIGIN)
    weighting: Weighting | None = Field(None, title="Weighting", description=_WEIGHTING)
    coefficients: tuple[float, ...] | None = Field(
        None,
        title="Known coefficients",
        description="Replace the fit: c0, c1, … for a polynomial; the RF; a, b for a power or saturation curve.",
    )
    min_rf: Amount | None = Field(None, title="Minimum RF", description="The lowest acceptable mean response factor.")
    mdl: Amount | None = Field(None, title="MDL", description="The method detection limit, in the method's unit.")
    lloq: Amount | None = Field(None, title="LLOQ", description="By default the lowest standard used.")
    levels: dict[str, Amount] = Field({}, title="Own levels", description="Where they differ from the method's.")
    limits: Limits = Field(Limits(), title="Own limits", description="Where they differ from the method's.")
    exclude: tuple[Exclusion, ...] = Field((), title="Excluded standards", description="Each with its reason.")
    parts: tuple[str, ...] = Field((), title="Parts", description="For a total or an Aroclor: what it is made of.")
    combine: Literal["sum", "mean"] = Field(
        "sum", title="Parts are combined as", description="The sum for a total, the mean for an Aroclor's peaks."
    )
    non_detects: Literal["zero", "half", "limit"] = Field(
        "zero", title="Non-detects count as", description="In a sum: zero, half of the part's LLOQ, or all of it."
    )
    min_parts: int = Field(3, ge=1, title="Fewest peaks", description="A mean of fewer detected peaks is a non-detect.")
    confirmed_by: str | None = Field(
        None, title="Confirmed by", description="The compound that is its peak on the second column."
    )
    breaks_down_to: tuple[str, ...] = Field(
        (), title="Breaks down to", description="Its products, which the breakdown check holds against it."
    )
    ions: tuple[str, ...] = Field(
        (), title="Ions", description="For its chromatogram: the quantifier, then qualifiers, such as 78 or 413>369."
    )

    @property
    def is_extracted(self) -> bool:
        """Whether it is an IS that is extracted with the sample, and so has an IS of its own."""
        return self.role == "internal_standard" and self.internal_standard not in (None, "", self.name)

    def renamed_in(self, names: Mapping[str, str]) -> dict[str, object]:
        """Its settings that name other compounds, with those under their new names."""
        return {key: with_new_names(getattr(self, key), names) for key in NAMING}

    def exclusions(self, runs: Sequence[str]) -> dict[int, str]:
        """The reason, by place in `runs`, for each that is excluded. Where no name is exact, case and spacing give."""
        reasons: dict[int, str] = {}
        for exclusion in self.exclude:
            fold = str if exclusion.run in runs else plain
            reasons |= {at: exclusion.reason for at, run in enumerate(runs) if fold(run) == fold(exclusion.run)}
        return reasons

    @field_validator("name")
    @classmethod
    def _has_name(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("a compound needs a name")
        return name


class Method(Part):
    name: str = Field(title="Name", description="As reports print it.")
    unit: str = Field("", title="Unit", description="Of the levels and the results, such as µg/L.")
    criteria: str = Field("none", title="Criteria", description="The published method whose limits apply.")
    response: Response = Field("area", title="Response", description=_RESPONSE)
    quantitation: Quantitation | None = Field(None, title="Quantitation", description=_QUANTITATION)
    is_axes: IsAxes = Field("ratios", title="IS axes", description=_AXES)
    correction: Literal["subtract", "divide"] = Field(
        "subtract", title="Track correction", description="On a plate: A · (1 − d) (subtract) or A / (1 + d) (divide)."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, title="Date order", description="Day or month first, where an export leaves it open."
    )
    time_zone: str | None = Field(
        None, title="Time zone", description="For the command, such as America/New_York. The server uses the lab's."
    )
    curve: CurveSettings = Field(CurveSettings(), title="Curve", description="Defaults for every compound.")
    levels: dict[str, Amount] = Field({}, title="Levels", description="The concentration at each level.")
    limits: Limits = Field(Limits(), title="Limits", description="Where they differ from the criteria's.")
    reporting: Reporting = Field(Reporting(), title="Reporting", description="How results are shown.")
    run: tuple[RunRule, ...] = Field((), title="Run rules", description="Types by name. The first match wins.")
    compound: tuple[Compound, ...] = Field((), title="Compounds", description="With internal standards and surrogates.")
    preset: Preset | None = None  # a frozen copy of `criteria`, so that a later release cannot move approved limits

    def settings(self, compound: Compound) -> Settings:
        """What holds for `compound`. A choice that its model has no use for is given as the one in effect."""
        response = compound.response or self.response
        if compound.is_extracted:
            return Settings("average_rf", "ignore", "none", "internal", response, "ratios", compound.internal_standard)
        model = compound.model or self.curve.model
        origin = compound.origin or self.curve.origin
        weighting = compound.weighting or self.curve.weighting
        degree = MODELS[model].degree
        if compound.coefficients and not compound.model and degree and len(compound.coefficients) != degree + 1:
            model = _MODEL_BY_COEFFICIENTS.get(len(compound.coefficients), model)
        if not MODELS[model].weighted:
            weighting = "none"
        if origin not in MODELS[model].origins:
            origin = "ignore"

        quantitation = compound.quantitation or self.quantitation or "internal"
        standard = compound.internal_standard or mode_of(quantitation).default_standard(self)
        if not standard or quantitation == "external" or compound.role == "internal_standard" or compound.parts:
            quantitation, standard = "external", None
        return Settings(model, origin, weighting, quantitation, response, compound.is_axes or self.is_axes, standard)

    def unreported(self) -> set[str]:
        """The compounds that only go into another's result: an Aroclor's peaks, and those of a second column."""
        peaks = {name for each in self.compound if each.combine == "mean" for name in each.parts}
        return peaks | {each.confirmed_by for each in self.compound if each.confirmed_by}

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"“{name}” is not a known time zone; write it like America/New_York") from None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        from labcal.engine.consistency import faults  # it reads the types above

        if found := list(faults(self)):
            more = f" (and {len(found) - 3} more)" if len(found) > 3 else ""
            raise ValueError("; ".join(found[:3]) + more)
        return self


_MODEL_BY_COEFFICIENTS: dict[int, Model] = {1: "average_rf", 2: "linear", 3: "quadratic", 4: "cubic"}
