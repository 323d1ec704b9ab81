"""The method's choices in the lab's words."""

from labcal.engine import models

MODELS = {name: model.label for name, model in models.MODELS.items()}
ORIGINS = {"ignore": "Ignored", "force": "Forced through zero", "include": "Included as a point"}
WEIGHTINGS = {"none": "None", "1/x": "1/x", "1/x2": "1/x²", "1/y": "1/y", "1/y2": "1/y²", "1/s2": "1/s²"}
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
    "unmatched": "The run has no row for it, but has a peak of a name that the method does not know",
    "no_bracket": "No standard precedes it, or none follows it",
}
