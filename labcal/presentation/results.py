"""Results as they are reported."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from labcal.engine import rounding
from labcal.engine.peaks import RUN_TYPE_NAMES, Run
from labcal.engine.phrases import listed
from labcal.engine.reporting.qualifiers import QUALIFIERS
from labcal.engine.results import Result
from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.csv import Value
from labcal.presentation.qualifiers import Reported, detected
from labcal.presentation.table import Cell, Column, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, interval, number, with_unit
from labcal.presentation.tones import Tone

CHANGED = "†"  # follows a result whose qualifiers a reviewer changed
UNCERTAINTY = "Standard errors and intervals come from the calibration alone."
STANDARDS = ("calibration", "is_calibration", "addition")
_STATUSES = {
    "ok": "In range",
    "below_range": "Below the range",
    "above_range": "Above the range",
    "not_detected": "Not detected",
    "no_solution": "Beyond the curve's reach",
    "no_internal_standard": "No internal standard",
    "no_curve": "No curve",
    "withheld": "Withheld",
    "unmatched": "Perhaps under another name",
    "no_bracket": "Not bracketed",
}


class Cells:
    """Makes the cells of results. Unless all of `runs` have one `unit` for the heading, each cell states its own."""

    def __init__(self, batch: Evaluated, runs: Iterable[str] = ()) -> None:
        units = {batch.units[run] for run in runs}
        self.unit = next(iter(units)) if len(units) == 1 else ""
        self._units = None if len(units) == 1 else batch.units
        self._batch = batch
        self._letter = batch.method.reporting.letter
        self._not_detected = {self._letter("U"), self._letter("UJ")}
        self._tones: dict[tuple[str, ...], Tone] = {}
        self._undetected: dict[tuple[object, ...], Reported] = {}

    def tone(self, result: Result) -> Tone:
        if result.final is None and self._not_detected.isdisjoint(result.qualifiers):
            return "fail"  # it may be there, and no number can be given
        if result.qualifiers not in self._tones:
            held = {each.tone for usual, each in QUALIFIERS.items() if self._letter(usual) in result.qualifiers}
            tones: tuple[Tone, ...] = ("fail", "warn", "muted")
            self._tones[result.qualifiers] = next((tone for tone in tones if tone in held), "plain")
        return self._tones[result.qualifiers]

    def __call__(self, result: Result | None, *, qualifiers: bool = True) -> Cell:
        if result is None:
            return Cell(NOTHING)
        change = self._batch.change_to(result)
        if result.final is None and not change:  # most results, and they read alike
            key = (result.status, result.qualifiers, result.final_limit)
            if key not in self._undetected:
                self._undetected[key] = self._batch.reported(result)
            reported = self._undetected[key]
        else:
            reported = self._batch.reported(result)
        text = reported.text + f" {CHANGED}" * bool(change) if qualifiers else reported.value
        if self._units and (unit := self._units[result.run]) and text[0] in "<-0123456789":
            text = f"{text} ({unit})"
        hint = change.sentence if change else result.note or ""
        return Cell(text, self.tone(result), Ref("result", result.compound, result.run), hint)


def grid(batch: Evaluated, runs: Sequence[str], compounds: Sequence[str]) -> Table:
    """A row for each compound and a column for each run."""
    shared = Cells(batch, runs).unit
    makers = {unit: Cells(batch, [run]) for unit, run in {batch.units[run]: run for run in runs}.items()}
    columns = [(makers[batch.units[run]], batch.results.get(run, {})) for run in runs]

    injections = Counter((run.sample, run.dilution) for run in batch.runs.values())

    def heading(name: str) -> str:
        run = batch.runs.get(name) or Run(name)
        sample = run.sample or name
        # A data file's name mostly repeats its sample's, and would only widen the column.
        telling = name != sample and (sample not in name or injections[sample, run.dilution] > 1)
        details = name * telling, f"×{exact(run.dilution)}" * (run.dilution != 1), "" if shared else batch.units[name]
        return f"{sample}\n{', '.join(filter(None, details))}".strip()

    return Table(
        with_unit("Results", shared),
        words("Compound") + tuple(Column(heading(run), True, Ref("run", run=run)) for run in runs),
        tuple((compound_cell(name), *(cell(found.get(name)) for cell, found in columns)) for name in compounds),
    )


def run_title(batch: Evaluated, name: str) -> str:
    sample = batch.runs[name].sample if name in batch.runs else None
    return f"{sample} ({name})" if sample and sample != name else name


def _measured(result: Result) -> str:
    if result.concentration is None or (result.standard_error or 0) <= 1e-7 * abs(result.concentration):
        return number(result.concentration)
    return rounding.with_uncertainty(result.concentration, result.standard_error, 2)


def of_run(batch: Evaluated, name: str, compounds: Sequence[str] | None = None) -> Table:
    cell = Cells(batch, [name])
    rows = []
    found, with_cas = batch.results.get(name, {}), any(compound.cas for compound in batch.method.compound)
    for result in filter(None, map(found.get, found if compounds is None else compounds)):
        value, reported = cell(result, qualifiers=False), batch.reported(result)
        letters = " ".join((*reported.qualifiers, *[CHANGED] * bool(reported.change)))
        rows.append(
            (
                compound_cell(result.compound),
                *([Cell(batch.compounds[result.compound].cas or NOTHING)] if with_cas else ()),
                Cell(value.text, "muted" if value.tone == "muted" else "plain", value.ref),
                Cell(letters, value.tone, value.ref if letters else None),
                Cell(reported.limit or NOTHING),
                Cell(number(result.concentration)),
                Cell(interval(result.interval)),
            )
        )
    unit, own = cell.unit, batch.method.unit
    return Table(
        run_title(batch, name),
        words("Compound", *["CAS number"] * with_cas)
        + numbers(with_unit("Result", unit))
        + words("Qualifiers")
        + numbers(with_unit("LLOQ", unit), with_unit("Measured", own), with_unit("95 % interval", own)),
        tuple(rows),
        _notes(found.values(), lambda result: result.compound),
    )


def of_compound(batch: Evaluated, name: str) -> Table:
    """Everything but the standards, which have a table of their own."""
    standards = {run.name for run in batch.runs.values() if run.type in STANDARDS}
    results = [found[name] for run, found in batch.results.items() if name in found and run not in standards]
    cell = Cells(batch, (result.run for result in results))
    rows = tuple(
        (
            Cell(run_title(batch, result.run)),
            Cell("Sample" if batch.is_sample(result.run) else RUN_TYPE_NAMES[batch.runs[result.run].type]),
            Cell(exact(result.response)),
            Cell(number(result.rrt)),
            Cell(_measured(result)),
            Cell(interval(result.interval)),
            Cell(_STATUSES[result.status], "plain" if result.status == "ok" else "muted"),
            cell(result),
        )
        for result in results
    )
    return Table(
        "Results",
        words("Run", "Type")
        + numbers("Response", "RRT", with_unit("Measured ± standard error", batch.method.unit), "95 % interval")
        + words("Status")
        + numbers(with_unit("Result", cell.unit)),
        rows,
        f"Measured values include the dilution. {UNCERTAINTY} {_notes(results, lambda result: result.run)}".strip(),
    ).trimmed()


def detections(batch: Evaluated) -> Table:
    """A line for each field sample with what was found in it, which in most batches is little."""
    cell, rows = Cells(batch, filter(batch.is_sample, batch.results)), []
    for name, found in batch.results.items():
        if batch.is_sample(name):
            targets = [r for r in found.values() if r.compound in batch.targets]
            # A peak that could not be quantified comes first: it may well be the highest.
            seen = [result for result in targets if detected(batch.method, result)]
            hits = sorted(seen, key=lambda result: (result.final is not None, -(result.final or 0)))
            lost = sum(cell.tone(result) == "fail" for result in targets)
            rows.append(
                (
                    Cell(run_title(batch, name), ref=Ref("run", run=name)),
                    Cell(f"{len(hits)} of {len(targets)}"),
                    *(_hit(cell, result) for result in [*hits, None, None][:2]),
                    Cell(str(lost), "fail") if lost else Cell(NOTHING),
                )
            )
    highest = words(with_unit("Highest result", cell.unit), "Next highest")
    columns = words("Sample") + numbers("Detected") + highest + numbers("Unusable")
    return Table("Samples", columns, tuple(rows)).trimmed()


def _hit(cell: Cells, result: Result | None) -> Cell:
    return Cell(f"{result.compound} {cell(result).text}", ref=cell(result).ref) if result else Cell(NOTHING)


def _notes(found: Iterable[Result], of: Callable[[Result], str]) -> str:
    notes: dict[str, list[str]] = {}
    for result in found:
        if result.note:
            notes.setdefault(result.note, []).append(of(result))
    return " ".join(f"{listed(names)}: {note}" for note, names in notes.items())


def legend(batch: Evaluated) -> Table:
    used = {
        letter for qualifiers in {result.qualifiers for result in batch.evaluation.results} for letter in qualifiers
    }
    meanings = batch.method.reporting.legend()
    rows = tuple((Cell(letter), Cell(meaning)) for letter, meaning in meanings.items() if letter in used)
    if batch.changes:
        rows += ((Cell(CHANGED), Cell("The reviewer changed labcal's qualifiers")),)
    return Table("Qualifiers", words("Qualifier", "Meaning"), rows)


def changed_qualifiers(batch: Evaluated) -> Table:
    """labcal's qualifiers beside the reviewer's."""
    rows = []
    for change in batch.changes:
        if result := batch.results.get(change.run, {}).get(change.compound):
            now, math = batch.reported(result), Ref("result", change.compound, change.run)
            rows.append(
                (
                    Cell(run_title(batch, change.run), ref=Ref("run", run=change.run)),
                    compound_cell(change.compound),
                    Cell(" ".join((change.result, *change.calculated)), ref=math),
                    Cell(" ".join((now.with_unit, *now.qualifiers)), ref=math),
                    Cell(f"{change.reason} ({change.by})"),
                )
            )
    columns = words("Sample", "Compound") + numbers("labcal's", "Reviewer's, as reported") + words("Reason")
    return Table("Qualifiers changed by the reviewer", columns, tuple(rows))


def spreadsheet(
    batch: Evaluated, runs: Iterable[str], compounds: Sequence[str], /, **constants: str
) -> Iterator[tuple[Value, ...]]:
    """A heading, then a row for each result, as reported and unrounded. Each of `constants` is one more column."""
    yield (
        "run", "sample", "type", "acquired", "compound", "result", "qualifiers", "unit", "unrounded", "lloq",
        "status", "measured", "standard_error", "interval_low", "interval_high", "measured_unit", "response", "note",
        *constants, "labcal_qualifiers", "qualifier_reason",
    )  # fmt: skip
    for name in runs:
        run = batch.runs.get(name)
        acquired = run and batch.acquired(run)
        for result in filter(None, map(batch.results.get(name, {}).get, compounds)):
            reported = batch.reported(result)
            yield (
                name,
                run.sample if run else name,
                run.type if run else "sample",
                acquired.isoformat() if acquired else None,
                result.compound,
                reported.value,
                " ".join(reported.qualifiers),
                reported.unit,
                result.final,
                result.final_limit,
                result.status,
                result.concentration,
                result.standard_error,
                *(result.interval or (None, None)),
                batch.method.unit,
                result.response,
                result.note,
                *constants.values(),
                " ".join(reported.calculated),
                reported.change.reason if reported.change else None,
            )
