"""Tables of checks: verifications of the calibration, QC of the batch, and any others as a list."""

from collections.abc import Iterable, Sequence

from labcal.engine.checks import registry
from labcal.engine.checks.unjudged import NO_LIMIT
from labcal.engine.findings import Check
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.presets.loading import limits_for, minimum_rfs
from labcal.engine.results import Result
from labcal.presentation.batch import Evaluated, compound_cell, run_of, tone
from labcal.presentation.calibration import SIGNS
from labcal.presentation.table import Cell, Column, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, number, with_unit
from labcal.presentation.tones import CONSEQUENCES

_VERIFICATIONS = {"icv.difference": "ICV", "ccv.difference": "CCV", "ccv.closing": "Closing CCV"}
_WITH_A_TABLE = ("surrogate.recovery", "tune.abundance", "eis.recovery", "breakdown.share", "suitability.rsd")
_SPIKES = (
    "blank.level", "lcs.recovery", "lloq.recovery", "ms.recovery", "duplicate.rpd", "qc.difference",
    "calibration_blank.level", "interference.level", "dilution.difference", "post_spike.recovery",
)  # fmt: skip
_LISTED = {
    "Holding times": ("holding.",),
    "Second column and breakdown": ("confirmation.", "breakdown."),
    "System suitability and brackets": ("suitability.", "bracket."),
}


def outcome(check: Check) -> Cell:
    if check.outcome == "pass":
        return Cell("Passes", "pass")
    return Cell(CONSEQUENCES[tone(check)], tone(check))


def checks(batch: Evaluated, places: Iterable[int], title: str = "Checks") -> Table:
    rows = []
    for place in places:
        check, value = batch.evaluation.checks[place], batch.check_cell(place, unit=True)
        rows.append(
            (
                Cell(registry.title(check.id)),
                compound_cell(check.compound) if check.compound in batch.compounds else Cell(check.compound or NOTHING),
                Cell(run_of(check) or NOTHING),
                Cell(value.text, ref=value.ref),
                Cell(f"{check.limit} ({check.note})" if check.note else check.limit),
                outcome(check),
                Cell(check.source, "muted"),
            )
        )
    return Table(
        title, words("Check", "Compound", "Run") + numbers("Value") + words("Limit", "Outcome", "Clause"), tuple(rows)
    )


def _own_factor(result: Result | None) -> float | None:
    """The RF of a check standard: its y over the x at which its true concentration lies."""
    if result is None or not (result.y and result.x and result.concentration and result.nominal):
        return None
    return result.y / (result.x * result.nominal / result.concentration)


def verifications(batch: Evaluated) -> list[Table]:
    """A table for each ICV and CCV, those of earlier batches that this one rests on included."""
    least = minimum_rfs(batch.method)
    tables = []
    for check_id, kind in _VERIFICATIONS.items():
        rows: dict[str | None, list[tuple[Cell, ...]]] = {}
        for (compound, run), place in batch.places.get(check_id, {}).items():
            check, curve = batch.evaluation.checks[place], batch.curves.get(compound or "")
            result = batch.results.get(run or "", {}).get(compound or "")
            rows.setdefault(run, []).append(
                (
                    compound_cell(compound or NOTHING),
                    Cell(number(curve.mean_rf if curve else None)),
                    batch.judged("ccv.min_rf", compound, run, Cell(number(_own_factor(result)))),
                    Cell(exact(least.get(compound or ""))),
                    Cell(exact(result.nominal if result else check.reference)),
                    Cell(
                        number(result.concentration if result else None),
                        ref=Ref("result", compound, run) if result else None,
                    ),
                    batch.check_cell(place),
                    Cell(check.limit),
                )
            )
        unit = batch.method.unit
        titles = ("Mean RF", f"{kind[-3:]} RF", "Minimum RF", with_unit("True", unit), with_unit("Found", unit))
        columns = words("Compound") + numbers(*titles, "Difference %", "Limit")
        for run, of_run in rows.items():
            where = f"Acquired {batch.when(batch.runs[run])}." if run in batch.runs else "It belongs to another batch."
            note = f"{where} Difference is 100 · (found − true) / true. {SIGNS}"
            tables.append(Table(kind if run == kind else f"{kind}: {run}", columns, tuple(of_run), note).trimmed())
    return tables


def recoveries(batch: Evaluated) -> Table:
    """Blanks, spikes and duplicates: a row for each compound, and a column for each run and what was checked in it."""
    columns = dict.fromkeys((check_id, run) for check_id in _SPIKES for _, run in batch.places.get(check_id, {}))
    checked = {compound for check_id in _SPIKES for compound, _ in batch.places.get(check_id, {})}
    rows = tuple(
        (compound_cell(name), *(batch.judged(check_id, name, run) for check_id, run in columns))
        for name in batch.compounds
        if name in checked
    )
    limits = [
        f"{registry.title(check_id)}: {_limits(batch, check_id)}." for check_id in _SPIKES if check_id in batch.places
    ]
    return Table(
        "Blanks, spikes and duplicates (%)",
        words("Compound") + numbers(*(f"{_spike_title(batch, check_id)}\n{run}" for check_id, run in columns)),
        rows,
        " ".join([*limits, SIGNS]),
    )


def surrogates(batch: Evaluated) -> Table:
    return _by_run(batch, "surrogate.recovery", "Surrogate recoveries (%)")


def further(batch: Evaluated) -> list[Table]:
    """The tables that only some methods have."""
    listed = (
        checks(
            batch, [place for id in batch.places if id.startswith(ids) for place in batch.places[id].values()], title
        )
        for title, ids in _LISTED.items()
    )
    return [_by_run(batch, "eis.recovery", "Extracted standard recoveries (%)"), *listed, *_others(batch)]


def _by_run(batch: Evaluated, check_id: str, title: str) -> Table:
    places = batch.places.get(check_id, {})
    limits = {compound: batch.evaluation.checks[place].limit for (compound, _), place in places.items()}
    checked = {run for _, run in places}
    rows = tuple(
        (
            Cell(run.name),
            Cell(RUN_TYPE_NAMES[run.type]),
            *(batch.judged(check_id, compound, run.name) for compound in limits),
        )
        for run in batch.runs.values()
        if run.name in checked
    )
    columns = tuple(Column(f"{name}\n{limit}", True, Ref("compound", name)) for name, limit in limits.items())
    return Table(title, words("Run", "Type") + columns, rows, SIGNS)


def _others(batch: Evaluated) -> list[Table]:
    """A table for each further kind of QC run, such as MDL spikes: compounds down, and runs across."""
    tables = []
    for check_id, places in batch.places.items():
        kind = registry.CHECKS.get(check_id)
        if not (kind and kind.judges) or check_id in (*_VERIFICATIONS, *_SPIKES, *_WITH_A_TABLE):
            continue
        compounds, runs = (list(dict.fromkeys(side)) for side in zip(*places, strict=True))
        rows = tuple(
            (
                compound_cell(name) if name in batch.compounds else Cell(name or NOTHING),
                *(
                    batch.check_cell(places[name, run], unit=True) if (name, run) in places else Cell(NOTHING)
                    for run in runs
                ),
            )
            for name in compounds
        )
        columns = words("Compound") + numbers(*(run or "All runs" for run in runs))
        tables.append(Table(kind.title, columns, rows, f"Limit: {_limits(batch, check_id)}. {SIGNS}"))
    return tables


def tunes(batch: Evaluated) -> Table:
    rows = []
    for (ion, run), place in batch.places.get("tune.abundance", {}).items():
        check = batch.evaluation.checks[place]
        rows.append((Cell(run or NOTHING), Cell(ion or NOTHING), batch.check_cell(place), Cell(check.limit)))
    return Table("Tune", words("Run", "m/z") + numbers("Abundance %") + words("Limit"), tuple(rows))


def _spike_title(batch: Evaluated, check_id: str) -> str:
    """A blank's figure would otherwise be taken for a concentration."""
    if check_id in ("calibration_blank.level", "interference.level"):
        return f"{registry.title(check_id)}, % of LLOQ"
    if check_id != "blank.level":
        return registry.title(check_id)
    bases = {limits_for(batch.method, name).blank_basis == "lloq" for name, _ in batch.places[check_id]}
    return "Blank, % of " + " or ".join("LLOQ" if lloq else "lowest standard" for lloq in sorted(bases))


def _limits(batch: Evaluated, check_id: str) -> str:
    return limits_in_brief([batch.evaluation.checks[place] for place in batch.places[check_id].values()])


def limits_in_brief(checks: Sequence[Check]) -> str:
    """The limits of checks of one kind: each of them if they are few, else the tightest and the widest."""
    distinct = {check.limit: check for check in checks if check.limit}
    if len(distinct) <= 2:
        return " or ".join(distinct)
    unlimited = f"; some have {NO_LIMIT.text}" if distinct.pop(NO_LIMIT.text, None) else ""
    ordered = sorted(distinct, key=lambda limit: (distinct[limit].high or 0) - (distinct[limit].low or 0))
    by = "compound" if any(check.compound for check in checks) else "run"
    return f"by {by}, from {ordered[0]} to {ordered[-1]}{unlimited}"
