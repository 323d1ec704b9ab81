"""The quantitation modes. Each has a module here with its `MODE`, and its name in `Quantitation`."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from labcal.engine.quantitation.base import Mode

Quantitation = Literal["external", "internal", "internal_nonlinear", "track_correction"]


@cache
def mode_of(name: str) -> "Mode":
    """The mode of that name. It is imported on first use, since it works on the method that names it."""
    mode: Mode = import_module(f"{__name__}.{name}").MODE
    return mode
