"""Curves as small pictures."""

from functools import lru_cache
from typing import NamedTuple

from labcal.engine.models import MODELS
from labcal.engine.results import Curve
from labcal.presentation import calibration, curves
from labcal.presentation.batch import Evaluated, severity
from labcal.presentation.table import Cell
from labcal.review.reported import OPEN_AT_ONCE
from labcal.web.drawing import thumbnail_html


class Tile(NamedTuple):
    compound: str
    title: Cell
    picture: str
    summary: str
    faults: str


def failing_first(batch: Evaluated) -> list[Curve]:
    return sorted(
        batch.evaluation.curves,
        key=lambda curve: (severity(batch.curve_tone(curve)), curve.role == "internal_standard"),
    )


def _tile(batch: Evaluated, curve: Curve) -> Tile:
    name, label = ("rsd", "RSD {} %") if MODELS[curve.model].judged_by == "rsd" else ("r2", "r² {}")
    summary = calibration.fit_cell(curve).text
    if getattr(curve, name) is not None:
        summary += " · " + label.format(calibration.statistic(batch, curve, name).text)
    picture = thumbnail_html(curves.curve_figure(batch, curve, brief=True))
    title = Cell(curves.title(curve), batch.curve_tone(curve))
    return Tile(curve.compound, title, picture, summary, calibration.faults(batch, curve))


@lru_cache(maxsize=OPEN_AT_ONCE)
def every(batch: Evaluated) -> list[Tile]:
    return [_tile(batch, curve) for curve in failing_first(batch)]


@lru_cache(maxsize=OPEN_AT_ONCE)
def weakest(batch: Evaluated, count: int = 4) -> list[Tile]:
    """Those that fail, then those that read their own standards back worst."""
    ranked = sorted(batch.evaluation.curves, key=lambda curve: (severity(batch.curve_tone(curve)), -(curve.rse or 0)))
    return [_tile(batch, curve) for curve in ranked[:count]]
