"""The method's choices in the lab's words."""

MODELS = {
    "average_rf": "Average RF",
    "linear": "Linear",
    "quadratic": "Quadratic",
    "cubic": "Cubic",
    "power": "Power",
    "point_to_point": "Point to point",
    "michaelis_menten": "Michaelis–Menten",
}
EQUATIONS = {
    "average_rf": "y = mean(RF)·x",
    "linear": "y = c0 + c1·x",
    "quadratic": "y = c0 + c1·x + c2·x²",
    "cubic": "y = c0 + c1·x + c2·x² + c3·x³",
    "power": "y = a·x^b",
    "point_to_point": "straight lines from each level's mean to the next",
    "michaelis_menten": "y = a·x / (b + x) + c",
}
ORIGINS = {"ignore": "Ignored", "force": "Forced through zero", "include": "Included as a point"}
WEIGHTINGS = {"none": "None", "1/x": "1/x", "1/x2": "1/x²", "1/y": "1/y", "1/y2": "1/y²", "1/s2": "1/s²"}
QUANTITATIONS = {
    "external": "External standard",
    "internal": "Internal standard",
    "internal_nonlinear": "Internal standard, nonlinear detector",
    "track_correction": "Track correction (HPTLC)",
}
ROLES = {"target": "Target", "surrogate": "Surrogate", "internal_standard": "Internal standard"}
STATUSES = {
    "ok": "Within the calibrated range",
    "below_range": "Below the calibrated range",
    "above_range": "Above the calibrated range",
    "not_detected": "Not detected",
    "no_solution": "The curve never reaches this response",
    "no_internal_standard": "The internal standard is missing",
    "no_curve": "The compound has no curve",
    "withheld": "Withheld, because the track correction failed",
}


def coefficient_names(model: str) -> tuple[str, ...]:
    """In the order of `Curve.coefficients`, which may be shorter."""
    return ("a", "b", "c") if model in ("power", "michaelis_menten") else ("c0", "c1", "c2", "c3")
