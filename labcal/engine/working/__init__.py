"""Show the math: a result, a curve or a check as steps that a person can follow on a calculator."""

from labcal.engine.working.record import for_check, for_curve, for_result
from labcal.engine.working.steps import Step

__all__ = ["Step", "for_check", "for_curve", "for_result"]
