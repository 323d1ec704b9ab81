"""A method as the engine takes it. Field names are the keys of the method file."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from labcal.engine.criteria.limits import Limits
from labcal.engine.criteria.preset import Preset
from labcal.engine.criteria.reporting import Reporting
from labcal.engine.peaks import RunType

Model = Literal["average_rf", "linear", "quadratic", "cubic", "power", "point_to_point", "michaelis_menten"]
Origin = Literal["ignore", "force", "include"]
Weighting = Literal["none", "1/x", "1/x2", "1/y", "1/y2", "1/s2"]
Quantitation = Literal["external", "internal", "internal_nonlinear", "track_correction"]
IsAxes = Literal["ratios", "concentration"]
Response = Literal["area", "height"]
Role = Literal["target", "surrogate", "internal_standard"]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class CurveSettings(Part):
    model: Model = "linear"
    origin: Origin = "ignore"
    weighting: Weighting = "none"


class Exclusion(Part):
    run: str
    reason: str


class RunRule(Part):
    match: str
    type: RunType | None = None
    level: str | None = None


class Compound(Part):
    """A setting that is None is the method's."""

    name: str
    aliases: tuple[str, ...] = ()
    cas: str | None = None
    role: Role = "target"
    concentration: float | None = None
    added_after_dilution: bool = False
    internal_standard: str | None = None
    response: Response | None = None
    quantitation: Quantitation | None = None
    is_axes: IsAxes | None = None
    model: Model | None = None
    origin: Origin | None = None
    weighting: Weighting | None = None
    coefficients: tuple[float, ...] | None = None
    min_rf: float | None = None
    mdl: float | None = None
    lloq: float | None = None
    levels: dict[str, float] = {}
    limits: Limits = Limits()
    exclude: tuple[Exclusion, ...] = ()


class Method(Part):
    name: str
    unit: str = ""
    criteria: str = "none"
    response: Response = "area"
    quantitation: Quantitation | None = None
    is_axes: IsAxes = "ratios"
    correction: Literal["subtract", "divide"] = "subtract"
    date_order: Literal["dmy", "mdy"] | None = None
    curve: CurveSettings = CurveSettings()
    levels: dict[str, float] = {}
    limits: Limits = Limits()
    reporting: Reporting = Reporting()
    run: tuple[RunRule, ...] = ()
    compound: tuple[Compound, ...] = ()
    preset: Preset | None = None  # a frozen copy of `criteria`, so that a later release cannot move approved limits
