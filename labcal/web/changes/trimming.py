"""The table of response factors as a form: any standards of any compounds, and their fits, in one change."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import msgspec
from django import forms

from labcal.audit.trail import Refused
from labcal.calibrations import edits
from labcal.calibrations.impact import Outcome, Preview, outcome
from labcal.calibrations.inputs import Records
from labcal.engine.phrases import listed
from labcal.engine.results import Curve, Point
from labcal.engine.trimming import Trimming, lloq, permitted_fits, smallest_trimmings
from labcal.presentation import calibration
from labcal.presentation.batch import Evaluated, compound_cell, severity
from labcal.presentation.table import Cell
from labcal.presentation.text import NOTHING, exact, fit_name
from labcal.runs.state import CurveChoice
from labcal.web.changes.forms import ChangeForm

ANY_FIT, SAME_FIT = "any", "same"  # what the two buttons that take labcal's proposals send


class Tick(NamedTuple):
    name: str  # of the field: "exclude" or "restore"
    value: str
    label: str
    ticked: bool


class Row(NamedTuple):
    compound: Cell
    points: list[tuple[Cell, Tick | None]]
    statistic: Cell
    fit: str
    other_fits: list[tuple[str, str, bool]]  # the value, the text, and whether it is chosen
    lloq: str
    proposals: list[str]
    after: Cell | None


class TrimForm(ChangeForm):
    """It posts only what is to differ, so a tab that was left open cannot undo a colleague's change."""

    title = "Trim the calibration"
    about = "Tick standards to leave out, and choose other fits. One preview, one reason and one save cover them all."
    template = "changes/trim.html"

    def build(self) -> None:
        self.current = _evaluated(outcome(Records({self.now.batch.pk: self.now}), self.now.batch))
        if not self.now.calibrated_at:
            raise Refused(f"{self.now.batch.number} has no standards. Change the batch that holds its calibration.")
        self.after: Evaluated | None = None
        self.fits = {
            name: [(model, weighting) for model, weighting in permitted_fits(self.current.method, compound)]
            for name, compound in self.current.compounds.items()
            if name in self.current.curves and not compound.coefficients
        }
        points = [_value(name, point.run) for name in self.fits for point in self.current.curves[name].points]
        fits = [_value(name, *fit) for name, permitted in self.fits.items() for fit in permitted]
        gone = {"invalid_choice": "The calibration has changed since you opened this page. Check it, and try again."}
        for name, values in (("exclude", points), ("restore", points), ("fit", ["", *fits])):
            choices = [(value, value) for value in values]
            self.fields[name] = forms.MultipleChoiceField(choices=choices, required=False, error_messages=gone)
            self.fields[name].widget = forms.MultipleHiddenInput()  # the template draws them in its table
        if self.data.get("take") in (ANY_FIT, SAME_FIT):
            self._take(self.proposals[self.data["take"]])

    def edit(self) -> edits.Edit:
        exclude, restore, fits = (
            [msgspec.json.decode(value) for value in self.cleaned_data[name] if value]
            for name in ("exclude", "restore", "fit")
        )
        chosen = {choice.compound: choice for choice in self.now.state.choices}
        return edits.Trim(
            tuple(edits.Exclude(*point) for point in exclude),
            tuple(edits.Restore(*point) for point in restore),
            tuple(
                edits.ChooseCurve(
                    msgspec.structs.replace(chosen.get(name, CurveChoice(name)), model=model, weighting=weighting)
                )
                for name, model, weighting in fits
            ),
        )

    def show(self, preview: Preview) -> None:
        self.after = _evaluated(preview.impact.after) if preview.impact.after.result else None

    @cached_property
    def proposals(self) -> dict[str, dict[str, Trimming | None]]:
        return _proposals(_Calibration(self.current))

    @property
    def offers(self) -> list[tuple[str, str]]:
        """The buttons that take the proposals."""
        any_fit, same_fit = self.proposals[ANY_FIT], self.proposals[SAME_FIT]
        offers = [(ANY_FIT, "Take the proposals")] if any(any_fit.values()) else []
        if any(same_fit.values()) and same_fit != any_fit:
            offers.append((SAME_FIT, "Take those that keep the fit"))
        return offers

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        return {run: title.split("\n") for run, title in calibration.level_titles(self.current).items()}

    @cached_property
    def rows(self) -> list[Row]:
        """Failing compounds first, and in the same order after each preview."""
        return sorted(map(self._row, self.current.curves.values()), key=lambda row: severity(row.compound.tone))

    def _take(self, proposals: dict[str, Trimming | None]) -> None:
        """For each compound that has one, the proposal replaces what was ticked. Other compounds keep theirs."""
        taken = {name: each for name, each in proposals.items() if each}
        wanted = {
            "exclude": [_value(name, run) for name, each in taken.items() for run in each.runs],
            "restore": [],
            "fit": [_value(name, e.model, e.weighting) for name, e in taken.items() if self._refits(name, e)],
        }
        theirs = tuple(_value(name).removesuffix("]") + "," for name in taken)
        data: Any = self.data
        for field, values in wanted.items():
            data.setlist(field, [value for value in data.getlist(field) if not value.startswith(theirs)] + values)

    def _refits(self, name: str, trimming: Trimming) -> bool:
        curve = self.current.curves[name]
        return (trimming.model, trimming.weighting) != (curve.model, curve.weighting)

    def _row(self, curve: Curve) -> Row:
        batch, name = self.current, curve.compound
        points = {point.run: point for point in curve.points}
        fits = [fit for fit in self.fits.get(name, ()) if fit != (curve.model, curve.weighting)]
        return Row(
            compound_cell(name, batch.curve_tone(curve)),
            [
                (calibration.factor_cell(batch, curve, points.get(run)), self._tick(name, points.get(run)))
                for run in self.levels
            ],
            _statistic(batch, curve),
            calibration.fit_cell(curve).text,
            [(_value(name, *fit), self._fit_name(name, *fit), self._sent("fit", name, *fit)) for fit in fits],
            exact(lloq(batch.method, curve)),
            list(self._proposed(name)),
            self._after(curve),
        )

    def _fit_name(self, name: str, model: str, weighting: str) -> str:
        method, compound = self.current.method, self.current.compounds[name]
        return fit_name(model, method.settings(compound.model_copy(update={"model": model})).origin, weighting)

    def _tick(self, compound: str, point: Point | None) -> Tick | None:
        if point is None or compound not in self.fits:
            return None
        excluded = any((each.compound, each.run) == (compound, point.run) for each in self.now.state.exclusions)
        if not (excluded or point.used):
            return None
        name = "restore" if excluded else "exclude"
        label = f"{name.capitalize()} {point.run} for {compound}"
        return Tick(name, _value(compound, point.run), label, self._sent(name, compound, point.run))

    def _sent(self, field: str, *parts: str) -> bool:
        return _value(*parts) in self[field].data

    def _proposed(self, name: str) -> Iterator[str]:
        if name not in self.proposals[ANY_FIT]:
            return
        found = list(dict.fromkeys(filter(None, (self.proposals[way][name] for way in (ANY_FIT, SAME_FIT)))))
        if not found:
            yield "No permitted trimming or fit passes"
        for at, each in enumerate(found):
            steps = [self._fit_name(name, each.model, each.weighting)] if self._refits(name, each) else []
            steps += [f"without {listed(self.levels[run][0] for run in each.runs)}"] if each.runs else []
            text = f"{'or ' * bool(at)}{', '.join(steps)}: LLOQ {exact(each.lloq)}"
            yield text if at else text[0].upper() + text[1:]

    def _after(self, old: Curve) -> Cell | None:
        curve = self.after.curves.get(old.compound) if self.after else None
        if self.after is None or curve is None or curve == old:
            return None
        tone, faults = self.after.curve_tone(curve), calibration.faults(self.after, curve)
        figures = f"{_statistic(self.after, curve).text}, LLOQ {exact(lloq(self.after.method, curve))}"
        return Cell(f"{faults}. {figures}" if faults else figures, tone)


class _Calibration:
    """A cache key. The search is the same for every preview of one state of the standards."""

    def __init__(self, batch: Evaluated) -> None:
        self.batch = batch
        self.key = batch.method.model_dump_json(), msgspec.json.encode(batch.evaluation.curves)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Calibration) and self.key == other.key


@lru_cache(maxsize=4)
def _proposals(of: _Calibration) -> dict[str, dict[str, Trimming | None]]:
    given = of.batch.method, of.batch.peaks, of.batch.evaluation
    return {way: smallest_trimmings(*given, same_fit=way == SAME_FIT) for way in (ANY_FIT, SAME_FIT)}


def _evaluated(found: Outcome) -> Evaluated:
    if not (found.inputs and found.result):
        raise Refused(f"The batch cannot be evaluated, so it has no table of response factors. {found.problem}")
    return Evaluated(found.inputs.method, found.inputs.peaks, found.inputs.context, found.result)


def _statistic(batch: Evaluated, curve: Curve) -> Cell:
    """The figure by which this kind of fit is judged."""
    by_rse = batch.check("ical.rse", curve.compound) and not batch.check("ical.r2", curve.compound)
    name, title = ("rsd", "RSD") if curve.model == "average_rf" else ("rse", "RSE") if by_rse else ("r2", "r²")
    cell = calibration.statistic(batch, curve, name)
    unit = "" if name == "r2" or cell.text.endswith("%") else " %"
    return cell if cell.text == NOTHING else Cell(f"{title} {cell.text}{unit}", cell.tone)


def _value(*parts: str) -> str:
    return msgspec.json.encode(parts).decode()
