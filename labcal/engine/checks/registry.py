"""Every check that labcal knows."""

from typing import NamedTuple

from labcal.engine.findings import Consequence


class Kind(NamedTuple):
    title: str
    unit: str
    consequence: Consequence  # under a preset that says nothing else
    value: str  # what is held against the limit
    signed: bool = False


# fmt: off
CHECKS: dict[str, Kind] = {
    "tune.abundance": Kind("Tune", "%", "reject", "an ion's abundance in % of its reference ion"),
    "ical.levels": Kind("Number of levels", "", "reject", "distinct levels above zero that the curve uses"),
    "ical.curve": Kind("Curve", "", "reject", "fails where the standards give no curve"),
    "ical.model": Kind("Curve model", "", "reject", "fails on a model, origin or weighting that is not permitted"),
    "ical.rsd": Kind("RSD of response factors", "%", "qualify", "100 · sd(RF) / mean(RF)"),
    "ical.r2": Kind("r²", "", "qualify", "the weighted, centred coefficient of determination"),
    "ical.rse": Kind("Relative standard error", "%", "qualify", "√(Σ error² / (n − p))"),
    "ical.refit": Kind("Refit of a standard", "%", "qualify", "100 · (found − true) / true", True),
    "ical.passed_share": Kind("Share of passing standards", "%", "reject", "100 · used and passing / all standards"),
    "ical.min_rf": Kind("Minimum RF", "", "advise", "the mean response factor"),
    "ical.monotonic": Kind("Monotonic curve", "", "reject", "fails where the curve turns inside its range"),
    "ical.exclusion": Kind("Dropped standard", "", "reject", "fails where a level is lost between levels still used"),
    "ical.replacement": Kind("Rerun standard", "h", "reject", "hours from the injection that it replaces"),
    "ical.failed_share": Kind("Share of failed fits", "%", "reject", "100 · failing / all compounds"),
    "icv.difference": Kind("ICV difference", "%", "qualify", "100 · (found − true) / true", True),
    "ccv.difference": Kind("CCV difference", "%", "qualify", "100 · (found − true) / true", True),
    "ccv.closing": Kind("Closing CCV difference", "%", "qualify", "100 · (found − true) / true", True),
    "ccv.min_rf": Kind("Minimum RF in the CCV", "", "qualify", "the CCV's response factor"),
    "ccv.failed_share": Kind("Share of failed CCV compounds", "%", "reject", "100 · failing / all compounds"),
    "ccv.clock": Kind("Clock", "h", "reject", "hours since the latest CCV, else since the calibration"),
    "is.area": Kind("IS response", "%", "qualify", "100 · response / reference response"),
    "is.area_mean": Kind("IS response against the mean", "%", "qualify", "100 · response / the standards' mean"),
    "is.rt": Kind("IS retention", "s", "reject", "60 · (retention time − reference time)", True),
    "is.deviation": Kind("IS deviation on a track", "%", "reject", "100 · (response / the standards' mean − 1)", True),
    "rt.relative": Kind("Relative retention", "", "qualify", "RRT − the standards' mean RRT", True),
    "rt.shift": Kind("Retention", "s", "qualify", "seconds from the CCV, less the IS's shift if that is nearer", True),
    "ion.difference": Kind("Qualifier ion", "points", "qualify", "ratio − expected ratio, for the worst ion", True),
    "ion.ratio": Kind("Qualifier ion ratio", "%", "qualify", "100 · ratio / expected ratio, for the worst ion"),
    "blank.level": Kind("Blank", "%", "qualify", "100 · found / the lowest standard or the LLOQ"),
    "surrogate.recovery": Kind("Surrogate recovery", "%", "qualify", "100 · found / added"),
    "lcs.recovery": Kind("LCS recovery", "%", "qualify", "100 · found / added"),
    "lloq.recovery": Kind("LLOQ check recovery", "%", "qualify", "100 · found / added"),
    "ms.recovery": Kind("Matrix spike recovery", "%", "qualify", "100 · (found − found in the parent) / added"),
    "duplicate.rpd": Kind("Duplicate RPD", "%", "qualify", "200 · |a − b| / (a + b)"),
    "qc.difference": Kind("QC sample difference", "%", "qualify", "100 · (found − true) / true", True),
    "qc.passed_share": Kind("Share of passing QC samples", "%", "reject", "100 · passing / all QC samples"),
    "qc.level_share": Kind("Share passing at a QC level", "%", "reject", "100 · passing / all, at the worst level"),
    "vendor.agreement": Kind("Agreement with the vendor", "%", "advise", "% from the export, beyond rounding", True),
    "sample.preparation": Kind("Sample preparation", "", "qualify", "lacks an amount, volume or moisture it needs"),
    "required.tune": Kind("Required tune", "", "reject", "tunes before the calibration"),
    "required.icv": Kind("Required ICV", "", "qualify", "ICVs of the calibration"),
    "required.opening_ccv": Kind("Required opening CCV", "", "qualify", "a CCV before the first sample"),
    "required.closing_ccv": Kind("Required closing CCV", "", "qualify", "a CCV after the last sample"),
    "required.ccv": Kind("CCV frequency", "", "qualify", "field samples in a row without a CCV"),
    "required.blank": Kind("Required blank", "", "qualify", "blanks in a preparation batch"),
    "required.lcs": Kind("Required LCS", "", "qualify", "LCSs in a preparation batch"),
    "required.ms": Kind("Required matrix spike", "", "qualify", "matrix spikes in a preparation batch"),
    "required.duplicate": Kind("Required duplicate", "", "qualify", "duplicates of any kind in a preparation batch"),
    "required.qc": Kind("Required QC samples", "", "reject", "QC samples in the batch"),
}
# fmt: on

# The check that each limit belongs to.
_KEYS = {
    "tune.abundance": "tune",
    "ical.levels": "min_levels min_levels_quadratic min_levels_cubic",
    "ical.model": "models origins weightings",
    "ical.rsd": "rsd_max",
    "ical.r2": "r2_min",
    "ical.rse": "rse_max fit_either relative_error_required",
    "ical.refit": "refit_max refit_low_max low_end",
    "ical.passed_share": "refit_passed_share_min",
    "ical.exclusion": "interior_exclusion bad_injections_max",
    "ical.replacement": "replacements_max replacement_hours",
    "ical.failed_share": "ical_failed_share_max",
    "icv.difference": "icv_max",
    "ccv.difference": "ccv_max ccv_low_max ccv_recovery",
    "ccv.closing": "closing_ccv_max",
    "ccv.min_rf": "ccv_min_rf",
    "ccv.failed_share": "ccv_failed_share_max",
    "ccv.clock": "clock_hours clock_from",
    "is.area": "is_area is_reference",
    "is.area_mean": "is_area_mean",
    "is.rt": "is_rt_max is_rt_in",
    "is.deviation": "is_deviation_max",
    "rt.relative": "rrt_max",
    "rt.shift": "rt_max",
    "ion.difference": "ion_points_max",
    "ion.ratio": "ion_ratio",
    "blank.level": "blank_max blank_basis blank_harmless_factor",
    "surrogate.recovery": "surrogate_recovery",
    "lcs.recovery": "lcs_recovery",
    "lloq.recovery": "lloq_recovery lloq_widening",
    "ms.recovery": "ms_recovery",
    "duplicate.rpd": "rpd_max",
    "qc.difference": "qc_max",
    "qc.passed_share": "qc_passed_share_min",
    "qc.level_share": "qc_level_share_min",
    "vendor.agreement": "vendor_max",
    "required.icv": "icv_required",
    "required.opening_ccv": "opening_ccv",
    "required.closing_ccv": "closing_ccv",
    "required.ccv": "ccv_every",
    "required.blank": "blank_required",
    "required.lcs": "lcs_required qc_every",
    "required.ms": "ms_required",
}
CHECK_OF = {key: id for id, keys in _KEYS.items() for key in keys.split()}

# QC whose check is done elsewhere need not be in the export.
SKIPPED_WITH = {
    "required.tune": "tune.abundance",
    "required.icv": "icv.difference",
    "required.opening_ccv": "ccv.difference",
    "required.closing_ccv": "ccv.difference",
    "required.ccv": "ccv.difference",
    "ccv.closing": "ccv.difference",
    "ccv.failed_share": "ccv.difference",
    "required.blank": "blank.level",
    "required.lcs": "lcs.recovery",
    "required.ms": "ms.recovery",
    "required.duplicate": "ms.recovery",
    "required.qc": "qc.difference",
    "is.area_mean": "is.area",
}


def title(id: str) -> str:
    """A check that a later release added is known by its id."""
    return CHECKS[id].title if id in CHECKS else id
