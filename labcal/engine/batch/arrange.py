"""From a peak table and its context to a grid."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from labcal.engine.arrays import LARGEST, Flags, Floats, Places, distinct, mean
from labcal.engine.batch import isotope_dilution, nominals, sequence, two_calibrations
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.batch.export_units import in_unit_of
from labcal.engine.batch.names import doubted_absences, match_names
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Compound, Method, Settings
from labcal.engine.peaks import Peak, PeakTable, Run
from labcal.engine.phrases import listed, plain, refusal
from labcal.engine.presets.loading import limits_for

NO_TABLE = PeakTable((), ())


def lay_out(method: Method, table: PeakTable, context: Context) -> BatchArrays:
    """Raises `InputError` for a table that no result can rest on."""
    compounds = method.compound
    tables = [table, context.calibration or NO_TABLE, context.last_ccv or NO_TABLE]
    # Going through every peak is most of this function's time, so what few of them have is sought in one pass.
    marked = bool([peak for part in tables for peak in part.peaks if peak.manual or peak.saturated or peak.unit])
    if context.revision >= 2 and (marked or any(part.compounds for part in tables)):
        tables = [in_unit_of(method, part) for part in tables]
    zone = sequence.lab_zone(context.time_zone or method.time_zone, [run for part in tables for run in part.runs])
    parts = [sequence.in_sequence(method, part.runs, zone) for part in tables]
    stand_ins = sequence.addition_parents(parts[0])
    injected_count = len(parts[0])
    parts[0] += stand_ins
    runs = tuple(run for part in parts for run in part)
    source = np.repeat(np.arange(3), [len(part) for part in parts])
    injected = np.ones(len(runs), dtype=bool)
    injected[injected_count : len(parts[0])] = False

    warnings = list(tables[0].warnings)
    peaks = (*tables[0].peaks, *tables[1].peaks, *tables[2].peaks)
    place = np.full((len(compounds), len(runs)), -1, dtype=np.intp)
    tunes: dict[int, dict[str, float]] = {column: {} for column, run in enumerate(runs) if run.type == "tune"}
    first_column = first_peak = 0
    strangers: list[tuple[int, Peak]] = []
    for number, (part, part_runs) in enumerate(zip(tables, parts, strict=True)):
        columns = {run.name: column for column, run in enumerate(part_runs, first_column)}
        if number == 0 or part.peaks:
            unknown, said = _place_peaks(compounds, part.peaks, columns, first_peak, place, tunes, context.revision)
            strangers += [(columns[peak.run], peak) for peak in unknown]
            warnings += said if number == 0 else []  # the context's were given with its own batches
        first_column, first_peak = first_column + len(part_runs), first_peak + len(part.peaks)
    measured = np.array([not compound.parts for compound in compounds], dtype=bool)

    area = _cells([peak.area for peak in peaks], "area", peaks, place)
    height = _cells([peak.height for peak in peaks], "height", peaks, place)
    if negative := np.flatnonzero(((area < 0) | (height < 0)).any(axis=1)).tolist():
        warnings.append(f"Negative responses are taken as measured: {listed(compounds[r].name for r in negative)}.")
    saturated = _flags([peak.saturated for peak in peaks] if marked else [], place) & measured[:, None]
    unread = saturated | ~measured[:, None]
    area[(area == 0) | unread] = height[(height == 0) | unread] = np.nan

    settings = [method.settings(compound) for compound in compounds]
    row = {compound.name: number for number, compound in enumerate(compounds)}
    is_row = np.array([row.get(each.internal_standard or "", -1) for each in settings], dtype=np.intp)
    by_height = np.array([each.response == "height" for each in settings], dtype=bool)[:, None]
    response = np.where(by_height, height, area)
    own = slice(injected_count)
    other = np.where(by_height, area[:, own], height[:, own])
    warnings += _other_response(compounds, settings, response[:, own], other, peaks, place[:, own])
    is_response = np.where(by_height, height[is_row], area[is_row])

    calibrating = source == (1 if context.calibration else 0)
    stated = _cells([peak.nominal for peak in peaks], "nominal", peaks, place)
    nominal, unstated = nominals.resolve(method, runs, stated, warnings)
    if context.revision >= 2:
        nominals.refuse_unstated(compounds, settings, unstated[is_row] & (is_row >= 0))
    needed = {"calibration": calibrating, "is_calibration": calibrating, "addition": source == 0}
    nominals.refuse_unknown(method, runs, needed, nominal, response, peaks, place)
    standards = _standards(compounds, runs, np.flatnonzero(calibrating), nominal)
    dilution, factor = isotope_dilution.dilutions(compounds, is_row, runs)
    paired = is_row[:, None] >= 0
    warnings += _method_warnings(method, settings, parts[0], context)
    is_amount = np.where(paired & (nominal[is_row] > 0), nominal[is_row], np.nan)
    if not len(standards):
        settings = _with_axes_for_additions(settings, parts[0], is_amount)

    grid = BatchArrays(
        method=method,
        context=context,
        warnings=tuple(warnings),
        compounds=compounds,
        settings=_with_single_level_surrogates(compounds, settings, nominal[:, standards]),
        row=row,
        is_row=is_row,
        measured=measured,
        amount_unknown=unstated[is_row] & paired[:, 0],
        single_point=_single_point(method, settings, nominal[:, standards]),
        runs=runs,
        column={run.name: column for column, run in enumerate(parts[0])},
        own=source == 0,
        from_calibration=source == 1,
        injected=injected,
        calibrating=calibrating,
        standards=standards,
        time=np.array([sequence.seconds(run, zone) for run in runs], dtype=float),
        zone=zone,
        tunes=tunes,
        peaks=peaks,
        peak_place=place,
        area=area,
        height=height,
        response=response,
        rt=np.where(np.isnan(response), np.nan, _cells([peak.rt for peak in peaks], "rt", peaks, place)),
        nominal=nominal,
        reported=_cells([peak.reported for peak in peaks], "reported", peaks, place),
        saturated=saturated,
        manual=_flags([peak.manual for peak in peaks] if marked else [], place),
        doubted=doubted_absences(strangers, place) if context.revision >= 2 else {},
        dilution=dilution,
        factor=factor,
        is_response=np.where(paired & (is_response > 0), is_response, np.nan),
        is_amount=is_amount,
    )
    if context.revision >= 2:
        two_calibrations.refuse(grid)
    return grid


def _place_peaks(
    compounds: Sequence[Compound],
    peaks: Sequence[Peak],
    columns: dict[str, int],
    first: int,
    place: Places,
    tunes: dict[int, dict[str, float]],
    revision: int,
) -> tuple[list[Peak], list[str]]:
    """Enters one table's peaks in `place` and `tunes`. Returns those of unknown names, and the warnings."""
    spellings: dict[str, int] = defaultdict(count().__next__)
    spelt_as = np.fromiter([spellings[peak.compound] for peak in peaks], np.intp, len(peaks))
    matched = match_names(compounds, set(spellings), revision)
    rows = np.array([matched.get(name, -1) for name in spellings], dtype=np.intp)[spelt_as]
    try:
        at = np.fromiter([columns[peak.run] for peak in peaks], np.intp, len(peaks))
    except KeyError as missing:
        raise InputError(f"there are peaks of a run “{missing.args[0]}” that the table does not list") from None

    in_tune = np.isin(at, list(tunes))
    for number in np.flatnonzero(in_tune).tolist():
        peak = peaks[number]
        tunes[columns[peak.run]][peak.compound] = peak.area or peak.height or 0.0
    kept = np.flatnonzero((rows >= 0) & ~in_tune)
    cells = (rows * place.shape[1] + at)[kept]
    place.put(cells, kept + first)
    for number in kept[place.take(cells) != kept + first].tolist():
        one, other = peaks[number], peaks[place[rows[number], at[number]] - first]
        if (one.area or 0, one.height or 0) != (other.area or 0, other.height or 0):
            spelt = f", as “{one.compound}” and “{other.compound}”" if one.compound != other.compound else ""
            raise refusal(other, f"the run has two different peaks for {compounds[rows[number]].name}{spelt}")

    warnings = []
    strangers = [peaks[number] for number in np.flatnonzero((rows < 0) & ~in_tune).tolist()]
    if unknown := sorted({peak.compound for peak in strangers}):
        warnings.append(f"In the export but not in the method, so not evaluated: {listed(unknown, most=200)}.")
    present = set(matched.values())
    if absent := [compound.name for row, compound in enumerate(compounds) if row not in present and not compound.parts]:
        warnings.append(f"In the method but nowhere in the export: {listed(absent, most=200)}.")
    return strangers, warnings


def _cells(values: list[float | None], field: str, peaks: Sequence[Peak], place: Places) -> Floats:
    """One field of the peaks, as compounds × runs."""
    if not values or (values[0] is None and values.count(None) == len(values)):
        return np.full(place.shape, np.nan)
    cells: Floats = np.append(np.fromiter(values, float, len(values)), np.nan)[place]  # None becomes NaN
    for number in place[np.abs(cells) > LARGEST].tolist():
        raise refusal(peaks[number], f"the {field} {values[number]} is not a usable number")
    return cells


def _flags(marks: list[bool], place: Places) -> Flags:
    """One mark of each peak, as compounds × runs."""
    return np.array([*marks, False], dtype=bool)[place] if any(marks) else np.zeros(place.shape, dtype=bool)


def _other_response(
    compounds: Sequence[Compound],
    settings: Sequence[Settings],
    response: Floats,
    other: Floats,
    peaks: Sequence[Peak],
    place: Places,
) -> list[str]:
    """An export of heights under a method of areas would otherwise read as a batch of non-detects."""
    absent = np.isnan(response)
    rows = np.flatnonzero((absent & ~np.isnan(other)).any(axis=1)).tolist()
    for row in rows:
        wanted, given = ("area", "height") if settings[row].response == "area" else ("height", "area")
        if absent[[each.response == wanted for each in settings]].all() and compounds[row].role != "internal_standard":
            raise InputError(
                f"the method quantifies {compounds[row].name} by {wanted}, but the export gives only its {given}; "
                f"set the method's response to “{given}”, or export the {wanted}",
                file=peaks[place[row].max()].file,
            )
    if not rows:
        return []
    names = listed(compounds[row].name for row in rows)
    return [f"Some peaks have only an area or a height, not the one in use, so count as not detected: {names}."]


def _standards(compounds: Sequence[Compound], runs: Sequence[Run], columns: Places, nominal: Floats) -> Places:
    """In an order that does not depend on the export's, so that no sum over them does."""
    chosen = [column for column in columns.tolist() if runs[column].type == "calibration"]
    targets = nominal[[compound.role == "target" for compound in compounds]][:, chosen].T
    level = np.nan_to_num(mean(targets, ~np.isnan(targets))).tolist()
    ordered = sorted(zip(level, (runs[column].name for column in chosen), chosen, strict=True))
    return np.array([column for _, _, column in ordered], dtype=np.intp)


def _with_single_level_surrogates(
    compounds: Sequence[Compound], settings: Sequence[Settings], nominal: Floats
) -> tuple[Settings, ...]:
    """A surrogate at one concentration cannot carry the regression that the method sets for its targets."""
    return tuple(
        each._replace(model="average_rf", origin="ignore", weighting="none")
        if compound.role == "surrogate"
        and levels == 1 < each.fewest_levels
        and not (compound.model or compound.coefficients)
        else each
        for compound, each, levels in zip(compounds, settings, distinct(nominal, nominal > 0).tolist(), strict=True)
    )


def _single_point(method: Method, settings: Sequence[Settings], nominal: Floats) -> Flags:
    """The compounds with one standard and a blank, or one standard and the origin, where the criteria take that."""
    if not limits_for(method).single_point:
        return np.zeros(len(settings), dtype=bool)
    with_blank = (nominal == 0).any(axis=1) & [each.takes_zero for each in settings]
    enough = np.array([each.fewest_levels for each in settings]) <= 1 + with_blank
    flags: Flags = (distinct(nominal, nominal > 0) == 1) & enough & [each.role == "target" for each in method.compound]
    return flags


def _with_axes_for_additions(settings: Sequence[Settings], own: Sequence[Run], is_amount: Floats) -> list[Settings]:
    """On ratio axes a series whose amount of IS varies has no one intercept. Against the concentration it has."""
    varies = np.zeros(len(settings), dtype=bool)
    for parent in {run.parent for run in own if run.type == "addition"}:
        amounts = is_amount[:, [at for at, run in enumerate(own) if (run.type, run.parent) == ("addition", parent)]]
        varies |= distinct(amounts, amounts > 0) > 1
    return [each._replace(is_axes="concentration") if varies[row] else each for row, each in enumerate(settings)]


def _method_warnings(method: Method, settings: Sequence[Settings], own: Sequence[Run], context: Context) -> list[str]:
    warnings = []
    if method.quantitation in ("internal", "internal_nonlinear"):
        unpaired = [
            compound.name
            for compound, each in zip(method.compound, settings, strict=True)
            if compound.role != "internal_standard"
            and not (compound.quantitation or compound.parts or each.internal_standard)
        ]
        if unpaired:
            warnings.append(f"Quantified by external standard, as the method names no IS for them: {listed(unpaired)}.")
    if method.time_zone and context.time_zone and method.time_zone != context.time_zone:
        warnings.append(f"Times are read in the lab's zone, {context.time_zone}, not the method's {method.time_zone}.")
    if context.calibration and (unused := [run.name for run in own if run.type == "calibration"]):
        warnings.append(f"The curves come from the earlier calibration, not from this batch's {listed(unused)}.")
    names = {plain(run.name) for run in (*own, *(context.calibration or NO_TABLE).runs)}
    excluded = {each.run for compound in method.compound for each in compound.exclude}
    if stray := sorted(name for name in excluded if plain(name) not in names):
        warnings.append(f"The method excludes runs that are not among the standards: {listed(stray)}.")
    return warnings
