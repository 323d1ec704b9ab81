"""The curve models. Each has a module here and a line in `MODELS`; CONTRIBUTING.md says how to add one."""

from typing import TYPE_CHECKING, Literal

from labcal.engine.models.average_rf import AverageRf
from labcal.engine.models.base import CurveModel
from labcal.engine.models.point_to_point import PointToPoint
from labcal.engine.models.polynomial import Cubic, Linear, Quadratic
from labcal.engine.models.power import Power
from labcal.engine.models.saturation import MichaelisMenten

# By the name that method files use, in the order in which forms offer them.
MODELS: dict[str, CurveModel] = {
    "average_rf": AverageRf(),
    "linear": Linear(),
    "quadratic": Quadratic(),
    "cubic": Cubic(),
    "power": Power(),
    "point_to_point": PointToPoint(),
    "michaelis_menten": MichaelisMenten(),
}
# Those that no statistic can speak for come last.
SIMPLEST_FIRST = sorted(MODELS, key=lambda name: (not MODELS[name].judged_by, MODELS[name].levels))

if TYPE_CHECKING:
    Model = str
else:
    Model = Literal[tuple(MODELS)]
