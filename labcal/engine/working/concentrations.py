"""One result, from its peak to the value that is reported."""

from labcal.engine import bracketing
from labcal.engine import quantified as codes
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.combined import means, second_column, sums
from labcal.engine.labels import STATUSES
from labcal.engine.models import MODELS
from labcal.engine.quantified import Quantified
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Curve, Result
from labcal.engine.rounding import shown
from labcal.engine.t_distribution import t_quantile
from labcal.engine.working import responses, solving
from labcal.engine.working.steps import Step, exists, figure, given, said, worked


def curve_behind(quantified: Quantified, row: int, column: int) -> Curve | None:
    """The series that a run belongs to or is the parent of, else the compound's calibration."""
    grid = quantified.grid
    run, name = grid.runs[column], grid.compounds[row].name
    wanted = {run.name, run.parent if run.type == "addition" else run.name} if grid.own[column] else set()
    series = (curve for curve in quantified.curves if curve.compound == name and curve.series in wanted)
    return next(series, quantified.calibrations[row])


def concentration(quantified: Quantified, row: int, column: int) -> list[Step]:
    """Ends with the concentration, or with why there is none."""
    compound, alone = quantified.grid.compounds[row], quantified.uncombined or quantified
    if sums.applies(compound):
        return sums.steps(quantified, row, column)
    steps = means.steps(alone, row, column) if means.applies(compound) else _from_peak(alone, row, column)
    return steps + (second_column.steps(quantified, row, column) if second_column.applies(compound) else [])


def _from_peak(quantified: Quantified, row: int, column: int) -> list[Step]:
    grid, curve = quantified.grid, curve_behind(quantified, row, column)
    status = codes.STATUSES[quantified.status[row, column]]
    is_parent = curve is not None and curve.series == grid.runs[column].name
    steps = [] if is_parent else responses.to_y(quantified, row, column)
    if grid.saturated[row, column]:
        return [said("Concentration", "none", f"The peak is saturated, so it is above the range. {steps[0].note}")]
    bracketed = bracketing.is_bracketed(grid, quantified.used[row], column) and not grid.extracted[row]
    if curve and status != "not_detected" and not bracketed:
        steps.append(solving.summary(curve))
    if curve is None or quantified.status[row, column] > codes.ABOVE_RANGE:
        return [*steps, said("Concentration", "none", f"{STATUSES[status]}.")]

    x, y = quantified.x[row, column], quantified.y[row, column]
    known = {"x̂": x, **_factors(quantified, row, column, curve)}
    subject, note = "x̂", ""
    if bracketed:
        steps += _between_standards(quantified, curve, row, column)
    elif curve.addition is None:
        diluted_too = grid.factor[row, column] != grid.dilution[row, column] and curve.role == "target"
        restated = diluted_too or grid.single_point[row]
        steps += [solving.solve(curve, y, x), (_range_as_injected if restated else _range)(curve, status)]
    elif is_parent:
        steps += extrapolation(curve)
        subject = "−x̂"
    else:
        baseline = curve.addition.baseline
        if baseline is None or x > 0:
            steps.append(solving.solve(curve, y - (baseline or 0), x))
        known["x_0"], subject = curve.addition.x or 0.0, "(x̂ − x_0)"
        note = "The sample's own amount and what was added: x_0 is where the curve meets y = 0. "
    note += _on_dilution(grid, row)
    formula = f"C = {subject}{_scaling(quantified, row)}"
    return [
        *steps,
        worked("Concentration", formula, quantified.concentration[row, column], grid.method.unit, note, **known),
    ]


def _on_dilution(grid: BatchArrays, row: int) -> str:
    compound, standard = grid.compounds[row], grid.compounds[grid.is_row[row]] if grid.is_row[row] >= 0 else None
    if standard and (compound.is_extracted or standard.is_extracted):
        if standard.added_after_dilution:
            return f"D is the dilution, as {standard.name} was topped up afterwards."
        return f"D leaves out the dilution that {standard.name} went through as well: the ratio allows for it."
    return "It is added after dilution." if compound.added_after_dilution else "D is the dilution."


def _between_standards(quantified: Quantified, curve: Curve, row: int, column: int) -> list[Step]:
    grid, steps, known = quantified.grid, [], {"y": quantified.y[row, column]}
    for symbol, nearest in zip(("RF_1", "RF_2"), bracketing.brackets(grid, quantified.used[row]), strict=True):
        point = next(point for point in curve.points if point.run == grid.runs[nearest[column]].name)
        steps.append(worked(f"RF of {point.run}", f"{symbol} = y / x", point.rf, y=point.y, x=point.x))
        known[symbol] = point.rf
    status = codes.STATUSES[quantified.status[row, column]]
    read = worked("Against its brackets", "x̂ = y / ((RF_1 + RF_2) / 2)", quantified.x[row, column], **known)
    return [*steps, read, _range_as_injected(curve, status)]


def _range_as_injected(curve: Curve, status: str) -> Step:
    ends = f"{figure(curve.lowest)} to {figure(curve.highest)}"
    return said("Calibrated range", ends, f"For the concentration over the dilution. {STATUSES[status]}.")


def extrapolation(curve: Curve) -> list[Step]:
    addition = curve.addition
    if addition is None or addition.x is None:
        return []
    label = "Where the curve meets y = 0"
    if addition.baseline is None:
        return [solving.solve(curve, 0.0, addition.x, label)]
    formula = "x̂ = −(y0 / a)^(1 / b)" if addition.baseline >= 0 else "x̂ = (−y0 / a)^(1 / b)"
    note = "The convention of chromatography data systems, with y − y0 = a·x^b. It is exact only for b = 1."
    steps = [worked(label, formula, addition.x, "", note, y0=addition.baseline, **MODELS[curve.model].named(curve))]
    if addition.x0 is not None:
        note = "By least squares, in the solution as measured."
        if addition.x0_interval:
            note += f" Its 95 % interval is {' to '.join(map(figure, addition.x0_interval))}."
        steps.append(given("Amount by y = a·(x + x0)^b", addition.x0, note=note, symbol="x0"))
    return steps


def _scaling(quantified: Quantified, row: int) -> str:
    """What turns an x into a concentration."""
    settings = quantified.grid.settings[row]
    return settings.mode.x_scaling(settings).translate(str.maketrans("/·", "·/")) + " · D"


def _factors(quantified: Quantified, row: int, column: int, curve: Curve) -> dict[str, float]:
    grid = quantified.grid
    if curve.series:  # all the runs of a series share these
        column = next(grid.column[point.run] for point in curve.points if point.used)
    amount = grid.is_amount[row, column]
    return {"C_is": amount, "D": grid.factor[row, column], "f": quantified.x[grid.is_row[row], column] / amount}


def _range(curve: Curve, status: str) -> Step:
    used = [point.x for point in curve.points if point.used and point.x]
    if not used:
        return said("Calibrated range", "none", "Without standards there is no range.")
    if curve.role != "target" and curve.levels == 1:
        return said("Calibrated range", "one level", "At its one concentration it has no range to leave.")
    return said("Calibrated range of x", f"{figure(min(used))} to {figure(max(used))}", f"{STATUSES[status]}.")


def interval(quantified: Quantified, row: int, column: int) -> list[Step]:
    grid, curve = quantified.grid, curve_behind(quantified, row, column)
    error, found, unit = quantified.standard_error[row, column], quantified.concentration[row, column], grid.method.unit
    if curve is None or not exists(found):
        return []
    if quantified.uncombined and found != quantified.uncombined.concentration[row, column]:
        return [given("Standard error", error, unit, "That of the second column's result.")]
    if not exists(error):
        why = "This curve and its standards give no estimate of it."
        if curve.addition and curve.addition.x0_interval:
            why = "The convention errs by its form, which no interval covers. x0 has one."
        return [said("Standard error", "none", why)]
    steps, error_x = solving.uncertainty(
        curve, quantified.x[row, column], None if curve.series else quantified.y[row, column]
    )
    known = {"s_x": error_x, "C": found, **_factors(quantified, row, column, curve)}
    formula = f"s_C = s_x{_scaling(quantified, row)}"
    standard = int(grid.is_row[row])
    if grid.settings[row].mode.calibrates_is and not curve.series:
        own_error = quantified.standard_error[standard, column] / grid.dilution[standard, column]
        if exists(own_error):
            steps.append(
                given("Standard error of W_is", own_error, note="Likewise, on the IS's own curve.", symbol="s_is")
            )
            known |= {"s_is": own_error, "W_is": quantified.x[standard, column]}
            formula = "s_C = √((s_x / f · D)² + (C · s_is / W_is)²)"
    t, half = t_quantile(0.975, curve.degrees_of_freedom), quantified.half_width[row, column]
    ends = f"{figure(found - half)} to {figure(found + half)} {unit}".rstrip()
    note = f"t(0.975, {curve.degrees_of_freedom}). The interval is {ends}."
    return [
        *steps,
        worked("Standard error", formula, error, unit, "From the calibration alone.", **known),
        worked("95 % interval, ±", "t · s_C", half, unit, note, t=t, s_C=error),
    ]


def reported(quantified: Quantified, row: int, column: int, result: Result) -> list[Step]:
    """From the concentration to what the client reads."""
    method = quantified.grid.method
    basis = basis_of(method, quantified.grid.runs[column], quantified.grid.context.revision)
    factors = [
        (" · k", "k", basis.units, "k converts the units") if basis.units != 1 else None,
        (" · V", "V", basis.extract_volume, f"V is the extract volume in {method.reporting.volume_unit}"),
        (" / V_i", "V_i", basis.injection_volume, "V_i is the volume injected in µL"),
        (" / W", "W", basis.sample_amount, f"W is the sample amount in {method.reporting.amount_unit}"),
        (" · 100 / (100 − M)", "M", 100 - 100 / basis.dry, "M is the % moisture") if basis.dry != 1 else None,
    ]
    applied = [factor for factor in factors if factor and factor[2] is not None]
    scaling, known = "".join(factor[0] for factor in applied), {factor[1]: factor[2] for factor in applied}
    note = "; ".join(factor[3] for factor in applied) + "." * bool(applied)
    steps = []
    if basis.lacks:
        steps.append(said("In the sample", "none", f"It cannot be worked out: {basis.lacks}."))
    elif applied and result.final is not None:
        steps.append(
            worked("In the sample", f"C{scaling}", result.final, basis.unit, note, C=result.concentration, **known)
        )
    if result.final is None and result.final_limit is not None:
        dilution = quantified.grid.dilution[row, column]
        known |= {"LLOQ": result.final_limit / dilution / basis.factor, "D": dilution}
        note = f"The LLOQ is the lowest standard used, or the method's LLOQ or MDL if that is higher. {note}".strip()
        steps.append(
            worked("Limit of quantitation", f"LLOQ · D{scaling}", result.final_limit, basis.unit, note, **known)
        )
    if result.final is None and result.concentration is not None and not basis.lacks:
        mdl = quantified.grid.compounds[row].mdl
        why = f"In the solution as measured it lies under the MDL of {figure(mdl)}." if mdl else "It is not above zero."
        if result.concentration / quantified.grid.dilution[row, column] > (mdl or 0):
            why = "It is below the LLOQ, and the blank holds it too."
        steps.append(said("Counts as", "not detected", why))
    legend = method.reporting.legend()
    letters = "".join(f" {letter}: {legend[letter]}." for letter in result.qualifiers if letter in legend)
    rounding = (
        f"In {basis.unit or 'the unit of the method'}, to {method.reporting.significant_figures} significant figures."
    )
    return [*steps, said("Reported", shown(result, method), rounding + letters)]
