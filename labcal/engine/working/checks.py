"""How a check came to its value: the steps for the inputs that it recorded."""

from labcal.engine.checks.inputs import Formula, Input, Mean, Term
from labcal.engine.checks.judge import Judge
from labcal.engine.quantified import NOT_DETECTED, Quantified
from labcal.engine.working import concentrations, fits, responses, solving, statistics
from labcal.engine.working.steps import Step, averaged, figure, given, said, worked


def steps(judge: Judge, term: Term, own: int, symbol: str = "") -> list[Step]:
    """The steps that end in `term`. `own` is the column of the check's run, whose concentration is worked in full."""
    if isinstance(term, Formula):
        terms = {name: each for name, each in term.inputs.items() if isinstance(each, Input | Mean | Formula)}
        numbers = {
            name: each.value if isinstance(each, Input | Mean | Formula) else each for name, each in term.inputs.items()
        }
        text = f"{symbol} = {term.text}" if symbol else term.text
        return [
            *(step for name, each in terms.items() for step in steps(judge, each, own, name)),
            worked(term.label, text, term.value, term.unit, term.note, **numbers),
        ]
    if isinstance(term, Mean):
        note = f"{term.note} {steps(judge, term.inputs[0], own)[-1].note}" if len(term.inputs) == 1 else term.note
        return [averaged(term.label, symbol, [each.value for each in term.inputs], term.unit, note.strip())]
    return _of_input(judge, term, own, symbol)


def _of_input(judge: Judge, term: Input, own: int, symbol: str) -> list[Step]:
    grid, row, column = judge.grid, term.row, term.column
    match term.source:
        case "concentration":
            return _concentration(judge, term, own, symbol)
        case "nominal" if column < len(grid.runs):
            return [responses.nominal(grid, row, column, term.label, symbol)]
        case "area" | "height":
            return [responses.response(grid, row, column, symbol, term.source)]
        case "rt":
            label = f"Retention time of {judge.names[row]}"
            return [given(label, term.value, "min", responses.source(grid, row, column), symbol)]
        case "seconds":
            return [
                said(f"{grid.runs[at].name} was acquired", str(grid.runs[at].acquired)) for at in (term.since, column)
            ]
        case "count" | "said":
            return [said(term.label, term.note)]
        case "curve":
            return _of_curve(judge.quantified, term)
    return [given(term.label, term.value, term.unit, term.note, symbol)]


def _concentration(judge: Judge, term: Input, own: int, symbol: str) -> list[Step]:
    preparations, column = judge.preparations, term.column
    batch = preparations.batch[column]
    note = f"From the evaluation of {batch}." if batch else "See that result's own steps."
    absent = term.value == 0 and (
        preparations.status[term.row, column] == NOT_DETECTED or judge.absent[term.row, column]
    )
    if term.key == "alone":  # on one of two columns
        label = f"{judge.names[term.row]} in {preparations.runs[column].name}"
        return [given(label, term.value, judge.grid.method.unit, "From its own column. " + note, symbol)]
    note = "Not detected, which counts as 0." if absent else note
    stated = given(f"Found in {preparations.runs[column].name}", term.value, judge.grid.method.unit, note, symbol)
    if column != own or column >= len(judge.grid.runs):
        return [stated]
    return concentrations.concentration(judge.quantified, term.row, column) + [stated] * bool(absent)


def _of_curve(quantified: Quantified, term: Input) -> list[Step]:
    grid = quantified.grid
    run = grid.runs[term.column].name if term.column >= 0 else None
    wanted = grid.compounds[term.row].name, None if term.key == "error" else run
    curve = next((each for each in quantified.curves if (each.compound, each.series) == wanted), None)
    if curve is None:
        return []
    if term.key == "error":
        point = next(point for point in curve.points if point.run == run)
        return [*fits.standard(quantified, curve, point), solving.summary(curve), *statistics.read_back(curve, point)]
    found = fits.standards(quantified, curve)
    if term.key in ("rsd", "mean_rf"):
        return found + fits.response_factors(curve)
    if term.key == "r2":
        return found + fits.coefficients(curve) + statistics.determination(curve)
    if term.key == "rse":
        return [*found, solving.summary(curve), *statistics.relative_error(curve)]
    levels = "; ".join(map(figure, sorted({point.nominal for point in curve.points if point.used and point.nominal})))
    found += [
        said("Levels used", levels or "none", "Replicates count once, and zero not at all."),
        solving.summary(curve),
    ]
    if term.key == "monotonic" and curve.model == "quadratic" and curve.coefficients and curve.coefficients[2]:
        _, c1, c2 = curve.coefficients
        found.append(worked("It turns at", "x = −c1 / (2 · c2)", -c1 / (2 * c2), c1=c1, c2=c2))
    return found
