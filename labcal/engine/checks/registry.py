"""Every check that labcal knows."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from labcal.engine.checks.kind import Kind

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge

# The modules of this package, in the order in which they run. Each has its `Kind`s, a GROUP and `check(judge)`.
MODULES = (
    "tune",
    "curves",
    "fits",
    "read_back",
    "minimum_rf",
    "standards",
    "icv",
    "ccv",
    "clock",
    "internal_standards",
    "extracted_standards",
    "track_deviation",
    "retention",
    "ions",
    "blanks",
    "surrogates",
    "control_samples",
    "matrix_spikes",
    "duplicates",
    "qc_samples",
    "calibration_blanks",
    "interference",
    "serial_dilution",
    "confirmation",
    "breakdown",
    "brackets",
    "suitability",
    "holding",
    "names",
    "required",
    "vendor",
    "repeats",
    "unjudged",
)

_LOADED = {name: import_module(f"{__package__}.{name}") for name in MODULES}
_DECLARED = [(each, m.GROUP) for m in _LOADED.values() for each in vars(m).values() if isinstance(each, Kind)]
CHECKS = {kind.id: kind for kind, _ in _DECLARED}
LIMITS = {key: limit for kind in CHECKS.values() for key, limit in kind.limits.items()}
CHECK_OF = {key: kind.id for kind in CHECKS.values() for key in kind.limits}
GROUP_OF: dict[str, str] = {key: group for kind, group in _DECLARED for key in kind.limits}


def run(judge: Judge, modules: tuple[str, ...] = MODULES) -> Judge:
    """Applies the checks of these modules, and returns the judge with their rows."""
    for name in modules:
        _LOADED[name].check(judge)
    judge.carry_to_combined()
    return judge


def title(id: str) -> str:
    """The check's name. One that a later release added is known by its id."""
    return CHECKS[id].title if id in CHECKS else id
