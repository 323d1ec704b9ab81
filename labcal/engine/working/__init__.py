"""Show the math: a result, a curve or a check as steps that a person can follow on a calculator."""

from importlib import import_module
from typing import TYPE_CHECKING

from labcal.engine.working.steps import Step

__all__ = ["Step", "for_check", "for_curve", "for_result"]

if TYPE_CHECKING:
    from labcal.engine.working.record import for_check, for_curve, for_result
else:

    def __getattr__(name):
        # Imported on first use: `record` needs the whole engine, whose parts write their own steps with this package.
        if name not in __all__:
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.record"), name)
