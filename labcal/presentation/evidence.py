"""The numbers that decide a finding, and the checks behind a result's qualifiers."""

from labcal.engine import rounding
from labcal.engine.checks import registry
from labcal.engine.checks.kind import HIGH, LOST, LOW
from labcal.engine.combined import sums
from labcal.engine.findings import Check, Finding
from labcal.engine.peaks import Run
from labcal.engine.reporting.qualifiers import QUALIFIERS
from labcal.engine.results import Result
from labcal.presentation import quality
from labcal.presentation.batch import Evaluated, run_of
from labcal.presentation.results import run_title
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, number, with_unit

MOST_ROWS = 100
_OF_A_RESPONSE = ("is.area", "is.area_mean", "is.deviation")
_DIFFERENCES = ("icv.difference", "ccv.difference", "ccv.closing", "qc.difference")


def deciding(batch: Evaluated, finding: Finding) -> Table:
    """What was found beside what was expected, and the limit. It has no rows if no check of the finding has a value."""
    places = [place for place in finding.checks if batch.evaluation.checks[place].value is not None]
    note = f"The first {MOST_ROWS} of {len(places)}." if len(places) > MOST_ROWS else ""
    blank = all(batch.evaluation.checks[place].id.endswith(".level") for place in places)
    table = (_blanks if blank else _values)(batch, places[:MOST_ROWS])
    return Table(finding.title, table.columns, table.rows, note).trimmed()


def checks_behind(batch: Evaluated, result: Result) -> list[int]:
    """The places of the failed checks that qualify or reject a result."""
    evaluation, behind = batch.evaluation, []
    place = evaluation.results.index(result)
    for finding in evaluation.findings:
        if finding.outcome == "fail" and place in finding.touches:
            checks = {at: evaluation.checks[at] for at in finding.checks}
            checks = {at: check for at, check in checks.items() if check.consequence != "advise"}
            # A finding holds the checks of many compounds and runs. Surrogates and shares bear on all compounds.
            bearing = [at for at, check in checks.items() if _bears_on(batch, check, result.compound)] or list(checks)
            behind += [at for at in bearing if run_of(checks[at]) == result.run] or bearing
    return behind


def causes(batch: Evaluated, result: Result) -> Table:
    """The checks behind a result, each with those of labcal's qualifiers that it gave."""
    places, letter = checks_behind(batch, result)[:MOST_ROWS], batch.method.reporting.letter
    table, held = quality.checks(batch, places), batch.reported(result).calculated
    usual = [each for each in QUALIFIERS if letter(each) in held]
    given = (
        " ".join(letter(each) for each in usual if each in _could_give(batch, batch.evaluation.checks[place], result))
        for place in places
    )
    rows = tuple((Cell(letters or NOTHING), *row) for letters, row in zip(given, table.rows, strict=True))
    return Table("Checks behind its qualifiers", words("Qualifier") + table.columns, rows)


def _could_give(batch: Evaluated, check: Check, result: Result) -> set[str]:
    """The usual letters to which this failure can lead. `engine.reporting.marks` decides which of them it does."""
    kind, graded = registry.CHECKS.get(check.id), batch.method.reporting.scheme == "graded"
    mark, rejects = kind.mark(check) if kind else "J", check.consequence == "reject"
    if mark == "B" and graded:
        given = {HIGH, "J", "U", "UJ"}
    elif mark in (LOW, LOST):
        of_a_non_detect = result.final is None or sums.applies(batch.compounds[result.compound])  # or of such a part
        given = {LOW, "J", "UJ", *["R"] * (graded and mark == LOST and of_a_non_detect)}
    elif mark in ("J", HIGH):
        given = {mark, "J", "UJ"}
    else:
        return {mark, *["R"] * rejects}
    return {"R"} if rejects else given


def _bears_on(batch: Evaluated, check: Check, compound: str) -> bool:
    own = _rests_on(batch, compound)
    return check.compound in own or check.compound not in batch.compounds or check.id == "surrogate.recovery"


def _rests_on(batch: Evaluated, name: str) -> set[str | None]:
    """The compound with its IS, and the same of its parts and its second column."""
    compound, curve = batch.compounds[name], batch.curves.get(name)
    others = (_rests_on(batch, other) for other in (*compound.parts, compound.confirmed_by) if other)
    return {name, curve.internal_standard if curve else None}.union(*others)


def _run_cell(batch: Evaluated, check: Check) -> Cell:
    run = run_of(check)
    if run in batch.runs:
        return Cell(batch.runs[run].sample or run, ref=Ref("run", run=run), hint=run_title(batch, run))
    return Cell(run or NOTHING)


def _values(batch: Evaluated, places: list[int]) -> Table:
    rows = []
    for place in places:
        check = batch.evaluation.checks[place]
        found, expected = _found_and_expected(batch, check)
        rows.append(
            (
                Cell(registry.title(check.id)),
                Cell(check.compound or NOTHING),
                _run_cell(batch, check),
                Cell(found),
                Cell(expected),
                batch.check_cell(place, unit=True),
                Cell(check.limit),
            )
        )
    return Table("", words("Check", "Compound", "Run") + numbers("Found", "Against", "Value", "Limit"), tuple(rows))


def _found_and_expected(batch: Evaluated, check: Check) -> tuple[str, str]:
    """Where the check's value is a percentage of something that was measured."""
    assert check.value is not None
    compound, reference = check.compound or "", check.reference
    if check.id in _OF_A_RESPONSE and compound in batch.compounds:
        return exact(batch.response(run_of(check) or "", compound)), number(reference)
    if check.id == "ical.refit" and compound in batch.curves:
        reference = next((point.nominal for point in batch.curves[compound].points if point.run == check.run), None)
    if not reference:
        return NOTHING, NOTHING
    if check.id == "ical.refit" or check.id in _DIFFERENCES:
        found = reference * (1 + check.value / 100)
    elif check.id.endswith((".recovery", ".rpd")) and (measured := _concentration(batch, check)) is not None:
        found = measured
    else:
        return NOTHING, NOTHING
    if check.id in (
        "ms.recovery",
        "post_spike.recovery",
    ):  # what the recovery leaves of the amount found was there before the spike
        native = round(found - reference * check.value / 100, 9)
        return _amount(batch, found), f"{_amount(batch, reference)} added to {number(native, 3)}"
    return _amount(batch, found), _amount(batch, reference)


def _concentration(batch: Evaluated, check: Check) -> float | None:
    if not check.batch:
        result = batch.results.get(check.run or "", {}).get(check.compound or "")
        return result.concentration if result else None
    linked = (each for each in batch.context.linked if (each.batch, each.run.name) == (check.batch, check.run))
    return next((r.concentration for each in linked for r in each.results if r.compound == check.compound), None)


def _amount(batch: Evaluated, value: float) -> str:
    return f"{rounding.significant(value, batch.method.reporting.significant_figures)} {batch.method.unit}".strip()


def _blanks(batch: Evaluated, places: list[int]) -> Table:
    rows, figures = [], batch.method.reporting.significant_figures
    for place in places:
        check = batch.evaluation.checks[place]
        basis = (check.reference or 0) / 100
        found, limit = (check.value or 0) * basis, (check.high or 0) * basis
        blank = (
            Cell(check.compound or NOTHING),
            _run_cell(batch, check),
            Cell(
                rounding.against(found, None, limit, figures), batch.check_cell(place).tone, Ref("check", number=place)
            ),
            Cell(exact(float(f"{limit:.4g}")), hint=check.limit),
        )
        for result in _detects_beside(batch, check):
            reported = batch.reported(result)
            times = number(result.concentration / found, 3) if result.concentration and found else NOTHING
            text = " ".join((reported.with_unit, *reported.qualifiers))
            sample = Cell(run_title(batch, result.run))
            rows.append((*blank, sample, Cell(text, ref=Ref("result", result.compound, result.run)), Cell(times)))
        if not rows or rows[-1][:4] != blank:
            rows.append((*blank, Cell("Detected in none", "muted"), Cell(NOTHING), Cell(NOTHING)))
    unit = batch.method.unit
    columns = words("Compound", "Blank") + numbers(with_unit("Found", unit), with_unit("Limit", unit))
    return Table("", columns + words("Sample") + numbers("Its result", "× the blank"), tuple(rows))


def _is_blanked(batch: Evaluated, result: Result) -> bool:
    """Whether it was found, and the graded scheme has put it down to a blank."""
    least = (batch.compounds[result.compound].mdl or 0) * batch.runs.get(result.run, Run("")).dilution
    return batch.method.reporting.scheme == "graded" and (result.concentration or 0) > least


def _detects_beside(batch: Evaluated, blank: Check) -> list[Result]:
    """The compound in the samples that were prepared with this blank, lowest first."""
    linked = {f"{each.run.name} of {each.batch}": each.run for each in batch.context.linked}
    prepared = (batch.runs | linked).get(run_of(blank) or "", Run("")).prep_batch
    found = [
        result
        for name, results in batch.results.items()
        if batch.is_sample(name) and (result := results.get(blank.compound or ""))
        if not prepared or batch.runs.get(name, Run("")).prep_batch in (None, prepared)
    ]
    detects = [e for e in found if batch.change_to(e) or batch.reported(e).detected or _is_blanked(batch, e)]
    return sorted(detects, key=lambda result: result.concentration or 0)
