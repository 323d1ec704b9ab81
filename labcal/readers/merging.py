"""Several files make one batch."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from msgspec.structs import fields, replace

from labcal.engine.errors import InputError
from labcal.engine.peaks import Peak, PeakTable, Run, StatedCompound
from labcal.engine.phrases import listed
from labcal.readers.collector import Collector, in_unit, same_peak, two_peaks
from labcal.readers.files.dates import Order, date_readings, has_time
from labcal.readers.files.numbers import quoted
from labcal.readers.options import Question

Times = dict[str, dict[str, datetime]]  # by column, then by run
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


def merge(collectors: Sequence[Collector], order: Order | None) -> tuple[PeakTable, list[Question]]:
    warnings = [warning for collector in collectors for warning in collector.warnings.values()]
    times, questions = _times(collectors, order, warnings)
    runs: dict[str, tuple[Run, str]] = {}
    compounds: dict[str, StatedCompound] = {}
    injections: dict[str, list[datetime]] = {}
    for collector, moments in zip(collectors, times, strict=True):
        acquired = moments.get("acquired", {})
        names = {} if collector.strict else _told_apart(collector, acquired, injections)
        if names:
            text = f"an earlier file has other injections of the same names, so these are {listed(names.values())}."
            warnings.append(f"{collector.sheet.file}: {text}")
        for run in collector.finished_runs():
            its_times = {field: by_run.get(run.name) for field, by_run in moments.items()}
            run = replace(run, name=names.get(run.name, run.name), **its_times)
            first, file = runs.setdefault(run.name, (run, collector.sheet.file))
            if first is not run:
                runs[run.name] = _joined(first, file, run, collector.sheet.file), file
        for compound in collector.finished_compounds():
            compounds.setdefault(compound.name, compound)
        if not collector.options.as_first_release:
            _keep_units(collector, compounds)
    peaks = collectors[0].order if len(collectors) == 1 else _distinct(collectors)
    table = PeakTable(tuple(run for run, _ in runs.values()), tuple(peaks), tuple(compounds.values()), tuple(warnings))
    return table, questions


def _keep_units(collector: Collector, compounds: dict[str, StatedCompound]) -> None:
    """A file may have a compound in another unit than an earlier file has."""
    own = {name: facts["unit"] for name, facts in collector.stated.items() if facts.get("unit") and name in compounds}
    if other := {name: unit for name, unit in own.items() if unit != compounds[name].unit}:
        collector.order = [
            in_unit(peak, other[peak.compound], compounds[peak.compound].unit) if peak.compound in other else peak
            for peak in collector.order
        ]


def _told_apart(collector: Collector, acquired: dict[str, datetime], seen: dict[str, list[datetime]]) -> dict[str, str]:
    """Numbers the runs whose name an earlier file has at another time, such as each day's Blank."""
    names = {}
    for name, moment in acquired.items():
        moments = seen.setdefault(name, [])
        moments += [] if moment in moments else [moment]
        if moment != moments[0]:
            names[name] = f"{name} [{moments.index(moment) + 1}]"
    if names:
        collector.order = [replace(peak, run=names.get(peak.run, peak.run)) for peak in collector.order]
    return names


def _distinct(collectors: Sequence[Collector]) -> Iterable[Peak]:
    seen: dict[str, dict[str, Peak]] = {}
    for collector in collectors:
        for peak in collector.order:
            first = seen.setdefault(peak.run, {}).setdefault(peak.compound, peak)
            if first is peak:
                yield peak
            elif not same_peak(first, peak):
                raise two_peaks(first, peak)


def _joined(first: Run, first_file: str, second: Run, file: str) -> Run:
    """One run that two files describe, as when each holds some of the compounds."""
    for field in fields(Run)[1:]:
        a, b = getattr(first, field.name), getattr(second, field.name)
        if a == field.default:
            first = replace(first, **{field.name: b})
        elif b not in (a, field.default):
            cause = f"run {first.name} has {field.name} {b} here and {a} in {first_file}."
            raise InputError(f"{cause} Each injection needs its own name.", file=file)
    return first


def _times(
    collectors: Sequence[Collector], answer: Order | None, warnings: list[str]
) -> tuple[list[Times], list[Question]]:
    """Each file's times. A file's own dates settle the order, else those of the other files, else the answer."""
    shown = [_order_shown(collector) for collector in collectors]
    agreed = {order for order in shown if order}
    fallback = agreed.pop() if len(agreed) == 1 else answer
    times: list[Times] = [{} for _ in collectors]
    questions: list[Question] = []
    for collector, own, its_times in zip(collectors, shown, times, strict=True):
        order, file = own or fallback, collector.sheet.file
        for field, stamps in collector.stamps.items():
            moments = {run: date_readings(stamp.text) for run, stamp in stamps.items()}
            doubt = next((run for run, found in moments.items() if len(set(found.values())) > 1), None)
            if field == "acquired" and not any(has_time(stamp.text) for stamp in stamps.values()):
                warnings.append(f"{file}: the runs have dates but no times of day, so no times are used.")
            elif order or not doubt:
                its_times[field] = {run: found[order or "dmy"] for run, found in moments.items()}
            elif not questions:
                stamp = stamps[doubt]
                text = f"Day and month cannot be told apart in {quoted(stamp.text)}."
                choices = [
                    (name, f"{_ORDER_NAMES[name].capitalize()}: {_day(at)}") for name, at in moments[doubt].items()
                ]
                questions.append(Question("date_order", text, tuple(choices)))
                lost = "times" if field == "acquired" else f"dates of when samples were {field}"
                warnings.append(
                    f"{file}, {stamp.place}: day and month cannot be told apart in "
                    f'{quoted(stamp.text)}, so no {lost} are used. Set date_order to "dmy" or "mdy".'
                )
    return times, questions


def _order_shown(collector: Collector) -> Order | None:
    proofs: dict[Order, str] = {}
    for stamp in (stamp for stamps in collector.stamps.values() for stamp in stamps.values()):
        if len(found := date_readings(stamp.text)) == 1:
            proofs.setdefault(next(iter(found)), stamp.text)
            if len(proofs) == 2:
                cause = f"{quoted(proofs['dmy'])} has the day first and {quoted(proofs['mdy'])} the month."
                raise InputError(cause, file=collector.sheet.file, place=stamp.place)
    if not proofs:
        proofs = {next(iter(found)): text for text in collector.other_dates if len(found := date_readings(text)) == 1}
    return next(iter(proofs)) if len(proofs) == 1 else None


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B %Y}"
