"""Results as a client gets them: carried back to the sample, and with their qualifiers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from labcal.engine import revisions
from labcal.engine.arrays import NOISE, Flags, Floats
from labcal.engine.combined import made_of
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import Run
from labcal.engine.phrases import run_place
from labcal.engine.quantified import ABOVE_RANGE, NO_SOLUTION, NOT_DETECTED, Quantified
from labcal.engine.reporting import units
from labcal.engine.run_types import FIELD, PREPARED, TYPES


class Basis(NamedTuple):
    """How a run's concentrations become its final results: × units × extract volume / sample amount × dry."""

    unit: str
    units: float = 1.0
    extract_volume: float | None = None
    sample_amount: float | None = None
    dry: float = 1.0  # 100 / (100 − % moisture)
    lacks: str | None = None  # what keeps the run from having final results
    injection_volume: float | None = None  # it divides too, for a mass on column

    @property
    def as_received(self) -> float:
        volume = (self.extract_volume or 1.0) / (self.injection_volume or 1.0)
        return np.nan if self.lacks else self.units * volume / (self.sample_amount or 1.0)

    @property
    def factor(self) -> float:
        return self.as_received * self.dry


def basis_of(method: Method, run: Run, revision: int = revisions.CURRENT) -> Basis:
    """Standards and CCVs stay in the method's unit, and so does lab QC that cannot be carried back to a sample."""
    reporting = method.reporting
    if run.type not in PREPARED:
        return Basis(method.unit)
    _refuse_impossible(run)
    unit = reporting.final_unit(method.unit)
    direct, prepared = reporting.factors(method.unit)
    own = units.parse(method.unit)
    needs_volume = own is None or own.per is not None
    amount = run.sample_amount or reporting.sample_amount
    volume = (run.extract_volume or reporting.extract_volume) if needs_volume or revision >= 2 else None
    on_column = volume is not None and not needs_volume  # only a part of the extract was injected

    if amount is None and volume is None and direct is not None and reporting.amount_unit == "mL":
        basis = Basis(unit, direct)
    elif prepared is None:
        ours = method.unit or "a result with no unit"
        basis = Basis(
            unit, lacks=f"{ours}, with sample amounts in {reporting.amount_unit}, cannot be turned into {unit}"
        )
    elif amount is None or (volume is None and needs_volume):
        basis = Basis(unit, lacks=f"no {'sample amount' if amount is None else 'extract volume'} is given")
    elif on_column and reporting.injection_volume is None:
        basis = Basis(unit, lacks=f"the standards are in {method.unit} on column, and no volume injected is given")
    elif on_column:
        in_microlitres = units.factor(reporting.volume_unit, "µL") or np.nan
        basis = Basis(unit, prepared * in_microlitres, volume, amount, injection_volume=reporting.injection_volume)
    else:
        basis = Basis(unit, prepared, volume, amount)

    if run.type not in FIELD:
        return Basis(method.unit) if basis.lacks else basis
    if reporting.dry_weight == "never" or basis.lacks:
        return basis
    if run.moisture is not None:
        return basis._replace(unit=f"{unit} dry".strip(), dry=100 / (100 - run.moisture))
    return basis._replace(lacks="no moisture is given") if reporting.dry_weight == "always" else basis


def portion(method: Method, run: Run, other: Run, revision: int) -> float:
    """What the other run's concentration is multiplied by to read as if it had been extracted like this one."""
    if TYPES[run.type].from_extract:
        return 1.0
    ours, theirs = basis_of(method, run, revision), basis_of(method, other, revision)
    comparable = ours.sample_amount and theirs.sample_amount and not (ours.lacks or theirs.lacks)
    return theirs.as_received / ours.as_received if comparable else 1.0


def _refuse_impossible(run: Run) -> None:
    place = run_place(run.name)
    for name, value in (("sample amount", run.sample_amount), ("extract volume", run.extract_volume)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"the {name} must be above zero, and is {value:g}", place=place)
    if run.moisture is not None and not 0 <= run.moisture < 100:
        raise InputError(f"the moisture must be at least 0 and under 100 %, and is {run.moisture:g}", place=place)


def _with_additions(quantified: Quantified) -> tuple[Floats, Flags]:
    """Each cell's dilution and hand integration. A result made of a series or of parts has theirs."""
    grid = quantified.grid
    series = [curve for curve in quantified.curves if curve.series]
    if not series and quantified.uncombined is None:
        return grid.dilution, grid.manual
    dilution, manual = grid.dilution.copy(), grid.manual.copy()
    for row, rows in made_of(grid):
        manual[row] |= manual[rows].any(axis=0)
    for curve in series:
        row, parent = grid.row[curve.compound], grid.column[curve.series or ""]
        if columns := [grid.column[point.run] for point in curve.points if point.used]:
            dilution[row, parent], manual[row, parent] = dilution[row, columns[0]], manual[row, columns].any()
    return dilution, manual


class Reportable:
    """What can be said of each cell before any check has run."""

    def __init__(self, quantified: Quantified) -> None:
        self.quantified = quantified
        grid = quantified.grid
        known: dict[tuple[object, ...], Basis] = {}
        self.bases = []
        for run, own in zip(grid.runs, grid.own.tolist(), strict=True):
            key = own, run.type, run.sample_amount, run.extract_volume, run.moisture
            if key not in known:
                known[key] = basis_of(grid.method, run, grid.context.revision) if own else Basis("")
            self.bases.append(known[key])
        self.mdl: Floats = np.array([compound.mdl for compound in grid.compounds], dtype=float)[:, None]
        self.stated_lloq: Floats = np.array([compound.lloq for compound in grid.compounds], dtype=float)[:, None]
        # Nothing below the lowest standard is quantified, so dropping that standard raises a stated LLOQ too.
        self.lloq: Floats = np.fmax(self.stated_lloq, quantified.lowest[:, None])
        self.dilution, self.manual = _with_additions(quantified)
        self.undiluted: Floats = quantified.concentration / self.dilution
        self.under_mdl: Flags = self.is_under_mdl(self.undiluted)
        self.undetected: Flags = (quantified.status == NOT_DETECTED) | self.under_mdl | (self.undiluted <= 0)
        # A result by standard addition has no peak of its own.
        self.present: Flags = (
            grid.detected | (self.undiluted > 0) | (quantified.status == ABOVE_RANGE)
        ) & ~self.undetected

    def is_under_mdl(self, undiluted: Floats) -> Flags:
        return undiluted < self.mdl * (1 - NOISE)

    @cached_property
    def detects(self) -> Flags:
        """For each result, whether the compound counts as found."""
        return self.quantified.in_result_order(self.present)

    def final(self) -> tuple[Floats, Floats]:
        """The final results, and the LLOQ on the same basis."""
        factor = np.array([basis.factor for basis in self.bases], dtype=float)
        blanked = self.quantified.blanked
        absent = self.undetected if blanked is None else self.undetected | blanked
        found = np.where(absent, np.nan, self.quantified.concentration)
        # Whatever lies under the MDL reads as not detected, so a lower figure would claim too much.
        return found * factor, np.maximum(self.lloq, np.nan_to_num(self.mdl)) * self.dilution * factor

    @cached_property
    def too_high(self) -> Flags:
        """Above the calibrated range, with a concentration or without one."""
        flags: Flags = (self.quantified.status == ABOVE_RANGE) | self._past_the_top()
        return flags

    def _past_the_top(self) -> Flags:
        """Responses that the curve never reaches, on the side of its highest standard."""
        quantified = self.quantified
        past: Flags = quantified.status == NO_SOLUTION
        for row in np.flatnonzero(past.any(axis=1)).tolist():
            curve = quantified.calibrations[row]
            points = sorted((p.x, p.y) for p in curve.points if p.used and p.x and p.y is not None) if curve else []
            y = quantified.y[row]
            past[row] &= abs(y - points[-1][1]) <= abs(y - points[0][1]) if points else False
        return past
