"""A run's results in the form that a client gets. Values and qualifiers are those of `Evaluated.reported`."""

from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from labcal.engine import rounding
from labcal.engine.findings import Check
from labcal.engine.peaks import Run, day_or_moment
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Result
from labcal.orders.content import Injection, Judged, Line
from labcal.orders.finals import Final, Measured, reported_compounds
from labcal.presentation.batch import Evaluated
from labcal.presentation.text import exact
from labcal.studies.citing import Uncertainties

_RECOVERIES = {"lcs": "lcs.recovery", "lcsd": "lcs.recovery", "ms": "ms.recovery", "msd": "ms.recovery"}


def injection(each: Measured, name: str, method: str, lines: Iterable[Line]) -> Injection:
    held, batch, run = each
    basis, reporting, analysed = basis_of(batch.method, run), batch.method.reporting, batch.acquired(run)
    weighed = bool(basis.sample_amount) and reporting.amount_unit.endswith("g")
    return Injection(
        sample=name,
        type=run.type,
        method=method,
        batch=held.batch.number,
        unit=batch.units[run.name],
        lines=tuple(lines),
        run=run.name,
        prep_batch=run.prep_batch or "",
        prepared=day_or_moment(run.prepared) if run.prepared else "",
        analysed=f"{analysed:%Y-%m-%d %H:%M}" if analysed else "",
        dilution=exact(run.dilution),
        basis="dry" if basis.unit.endswith("dry") else "wet" if weighed else "",
        moisture=_given(run.moisture),
        amount=_given(basis.sample_amount),
        amount_unit=reporting.amount_unit if basis.sample_amount else "",
        volume=_given(basis.extract_volume),
        volume_unit=reporting.volume_unit if basis.extract_volume else "",
        instrument=held.batch.instrument.name,
        analyst=str(held.batch.analyst),
    )


def of_qc(each: Measured) -> Iterator[Line]:
    return (replace(_line(each.batch, each.run, result), final=True) for result in _shown(each))


def of_sample(each: Measured, finals: list[Final], uncertainties: Uncertainties, matrix: str) -> Iterator[Line]:
    """`finals` are the sample's by this method, and `matrix` is the order's word for it."""
    by_compound = {final.compound: final for final in finals}
    # The surrogates that count are those of the run that gives the most results.
    main = Counter(final.chosen.key for final in finals).most_common(1)
    for result in _shown(each):
        final = by_compound.get(result.compound)
        if final is None or final.chosen.key != each.key:
            yield replace(_line(each.batch, each.run, result), final=final is None and each.key in dict(main))
            continue
        line = replace(_line(each.batch, each.run, final.result), final=True, summed=final.total is not None)
        if final.choice:
            line = replace(line, why=final.choice.reason, chosen_by=str(final.choice.user))
        elif len(final.among) > 1 or line.summed:
            line = replace(line, why=final.why)
        # The order's matrix counts only where the batch states none.
        cited = uncertainties.of(each.run.matrix or matrix, line.compound) or uncertainties.of(
            each.run.matrix, line.compound
        )
        if cited and (text := cited.beside(each.batch, final.result)):
            line = replace(line, uncertainty=text, study=cited.study.number)
        yield line


def _shown(each: Measured) -> Iterator[Result]:
    targets = reported_compounds(each.batch)
    for compound, result in each.results.items():
        if compound in targets or (
            each.batch.compounds[compound].role == "surrogate" and compound not in each.batch.method.unreported()
        ):
            yield result


def as_batch_qc(run: Injection) -> Injection:
    """A spike or duplicate of someone else's sample, without all that tells of that sample."""
    lines = tuple(
        Line(line.compound, line.cas, recovery=line.recovery, rpd=line.rpd, final=True)
        for line in run.lines
        if not line.surrogate and (line.recovery or line.rpd)
    )
    return Injection(
        run.sample, run.type, run.method, run.batch, run.unit, lines,
        batch_qc=True, prep_batch=run.prep_batch, analysed=run.analysed,
    )  # fmt: skip


def _given(value: float | None) -> str:
    return "" if value is None else exact(value)


def _line(batch: Evaluated, run: Run, result: Result) -> Line:
    compound, reporting, reported = batch.compounds[result.compound], batch.method.reporting, batch.reported(result)
    surrogate, factor = compound.role == "surrogate", basis_of(batch.method, run).factor

    def in_sample(value: float | None) -> str:
        """A run that lacks its amount or moisture has no factor."""
        return rounding.significant(value * factor, reporting.significant_figures) if value and factor > 0 else ""

    check_id = "surrogate.recovery" if surrogate else _RECOVERIES.get(run.type, "")
    recovery = _judged(batch.check(check_id, compound.name, run.name))
    found = 0.0 if result.status == "not_detected" else result.concentration
    if recovery is None and check_id not in ("", "ms.recovery") and result.nominal and found is not None:
        recovery = Judged(rounding.significant(100 * found / result.nominal))  # the method sets no limits for it
    blank = batch.check("blank.level", compound.name, run.name)
    return Line(
        compound=compound.name,
        cas=compound.cas or "",
        surrogate=surrogate,
        value=reported.value,
        number=reported.value if result.final is not None else "",
        qualifiers=reported.qualifiers,
        calculated=reported.calculated if reported.change else None,
        limit=reported.limit,
        mdl=in_sample(compound.mdl and compound.mdl * run.dilution),
        detected=reported.detected,
        undetected=rounding.undetected(result, batch.method),
        rejected=reporting.letter("R") in reported.qualifiers,
        added=in_sample(result.nominal) if check_id else "",
        recovery=recovery,
        rpd=_judged(batch.check("duplicate.rpd", compound.name, run.name)),
        blank_failed=bool(blank and blank.outcome == "fail"),
    )


def _judged(check: Check | None) -> Judged | None:
    if check is None:
        return None
    return Judged(
        rounding.check_value(check, unit=False), _given(check.low), _given(check.high), check.outcome == "fail"
    )
