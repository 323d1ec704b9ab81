"""Curves and results. A number that does not exist is None, never NaN."""

from typing import Literal

from msgspec import Struct

Status = Literal[
    "ok", "below_range", "above_range", "not_detected", "no_solution", "no_internal_standard", "no_curve", "withheld",
    "unmatched", "no_bracket",
]  # fmt: skip


class Point(Struct, frozen=True, gc=False):
    """A standard on its curve's axes. A curve lists them from the lowest level up."""

    run: str
    x: float | None
    y: float | None
    rf: float | None
    error: float | None  # % by which the curve reads this standard back
    used: bool
    level: str | None = None
    nominal: float | None = None
    response: float | None = None
    is_response: float | None = None
    is_concentration: float | None = None
    weight: float | None = None
    left_out: str | None = None  # why, where it is not used
    shift: float | None = None  # nonlinear IS: the factor by which it moved along the quantity axis


class Addition(Struct, frozen=True):
    """What a series of standard additions found. Amounts are concentrations before dilution."""

    amount: float | None
    x: float | None  # where the extrapolation meets y = 0, on the curve's axis
    fixed: bool = False  # c0 was fixed at the mean of the unspiked runs
    baseline: float | None = None  # a power curve's y0: the curve is y0 + a·x^b
    x0: float | None = None  # the amount by y = a·(x + x0)^b, beside a power curve's
    x0_difference: float | None = None  # % by which `amount` lies above x0
    x0_interval: tuple[float, float] | None = None  # 95 %


class RatioComparison(Struct, frozen=True, gc=False):
    """One run under a nonlinear IS, beside what the plain ratio A / A_is would have given."""

    run: str
    injected: float | None  # W_is(A_is) / C_is
    concentration: float | None
    by_ratio: float | None
    bias: float | None  # % of `concentration`


class IsBenefit(Struct, frozen=True, gc=False):
    """Did the IS help? The same standards and model, with and without it."""

    with_is: float | None  # % standard error of a result at the middle level; the RFs' RSD where the model has none
    without_is: float | None
    gain: float | None  # without over with: above 1 the IS helps
    rsd_without: float | None  # of A / C, beside the curve's own `rsd`
    trend: float | None = None  # % by which the IS's response changes from the lowest level to the highest
    trends: bool = False  # that change is both large and significant
    rrt: float | None = None  # the standards' mean
    far: bool = False  # it elutes far from the IS


class Curve(Struct, frozen=True, gc=False):
    """A compound's calibration, or one series of a standard addition."""

    compound: str
    series: str | None
    model: str
    origin: str
    weighting: str
    coefficients: tuple[float, ...] | None  # None where nothing could be fitted; `problem` says why
    mean_rf: float | None = None
    rsd: float | None = None
    r2: float | None = None
    rse: float | None = None
    decision_limit: float | None = None
    detection_limit: float | None = None
    quantification_limit: float | None = None
    points: tuple[Point, ...] = ()
    problem: str | None = None
    role: str = "target"
    quantitation: str = "external"
    internal_standard: str | None = None
    x_label: str = ""
    y_label: str = ""
    known: bool = False  # the coefficients come from the method and not from a fit
    levels: int = 0  # distinct non-zero levels used
    lowest: float | None = None  # the calibrated range, as concentrations
    highest: float | None = None
    monotonic: bool | None = None  # None where the model cannot turn
    residual_sd: float | None = None  # s, weighted; for a power curve on the log axes
    degrees_of_freedom: int = 0  # n − p
    covariance: tuple[tuple[float, ...], ...] | None = None  # V, of the coefficients (of ln a and b for a power curve)
    knots: tuple[tuple[float, float], ...] = ()  # the corners of a point-to-point curve, which has no coefficients
    addition: Addition | None = None
    ratio_comparison: tuple[RatioComparison, ...] = ()
    benefit: IsBenefit | None = None
    advice: tuple[str, ...] = ()  # sentences to show with the curve


class Result(Struct, frozen=True, gc=False):
    """One compound in one run."""

    run: str
    compound: str
    response: float | None  # the peak as measured
    status: Status
    concentration: float | None  # dilution applied, in the method's unit
    reported: float | None  # by the instrument's software
    standard_error: float | None  # from the calibration alone
    interval: tuple[float, float] | None  # 95 %
    qualifiers: tuple[str, ...] = ()
    x: float | None = None  # where it lies on the curve's axes
    y: float | None = None
    nominal: float | None = None
    rrt: float | None = None
    final: float | None = None  # to report: preparation applied, in the reporting unit; None where not detected
    final_limit: float | None = None  # the LLOQ on the same basis
    note: str | None = None  # what a reader must know beside the number


class TrackDeviation(Struct, frozen=True):
    """How far a track's IS lies from its mean over the calibration tracks, as a fraction."""

    run: str
    area: float | None
    height: float | None
    area_deviation: float | None
    height_deviation: float | None


class CorrectedPeak(Struct, frozen=True, gc=False):
    """A peak on a plate: measured + correction = corrected."""

    run: str
    compound: str
    measured: float
    correction: float | None
    corrected: float | None


class TrackCorrection(Struct, frozen=True):
    """The correction of an HPTLC plate."""

    internal_standard: str
    correction: str
    mean_area: float | None
    mean_height: float | None
    tracks: tuple[TrackDeviation, ...]
    failed: bool
    limit: float | None = None  # % deviation allowed
    peaks: tuple[CorrectedPeak, ...] = ()
