"""The true concentration of each compound in each run."""

from collections.abc import Mapping, Sequence

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.errors import InputError
from labcal.engine.method import Compound, Method, Settings
from labcal.engine.peaks import Peak, Run
from labcal.engine.phrases import listed, plain, refusal
from labcal.engine.run_types import TYPES


def resolve(method: Method, runs: Sequence[Run], stated: Floats, warnings: list[str]) -> tuple[Floats, Flags]:
    """The first that is known of: the export's value, the compound's level, its amount added, the method's level.

    With it come the rows of the internal standards whose amount nothing gives.
    """
    shared = _by_level(method.levels, runs)
    spiked = np.array([not TYPES[run.type].unspiked for run in runs], dtype=bool)
    is_standards = np.array([run.type == "is_calibration" for run in runs], dtype=bool)
    nominal = np.tile(shared, (len(method.compound), 1))
    for row, compound in enumerate(method.compound):
        if compound.concentration is not None:
            nominal[row, spiked if compound.role == "target" else slice(None)] = compound.concentration
        elif compound.role == "internal_standard":
            nominal[row, ~is_standards] = np.nan  # a run's level is that of its targets
        if compound.levels:
            own = _by_level(compound.levels, runs)
            nominal[row] = np.where(np.isnan(own), nominal[row], own)
    nominal = np.where(np.isnan(stated), nominal, stated)
    _of_combined(method, nominal, stated)

    by_ratio = (each for each in method.compound if (each.quantitation or method.quantitation) != "track_correction")
    in_use = {compound.internal_standard for compound in by_ratio}
    measured = ~is_standards & np.array([TYPES[run.type].has_results for run in runs], dtype=bool)
    unstated, varying = [], []
    for row, compound in enumerate(method.compound):
        amounts = nominal[row]
        if compound.name in in_use and (missing := measured & np.isnan(amounts)).any():
            # An IS is added in a constant amount, so the runs that state it speak for those that do not.
            known = set(amounts[measured & (amounts > 0)].tolist())
            if len(known) > 1:
                varying.append(compound.name)
                continue
            amounts[missing] = min(known, default=1.0)
            if not known:
                unstated.append(compound.name)
    if varying:
        warnings.append(
            f"The amount of {listed(varying)} varies and the method gives none, so runs that state none have no result."
        )
    if unstated:
        warnings.append(
            f"No amount is given for {listed(unstated)}. It is taken as 1, which scales RFs but changes no result."
        )
    return nominal, np.array([compound.name in unstated for compound in method.compound], dtype=bool)


def _of_combined(method: Method, nominal: Floats, stated: Floats) -> None:
    """A sum has no true value. An Aroclor and each of its peaks have the same, whichever of them states it."""
    row = {compound.name: at for at, compound in enumerate(method.compound)}
    for whole in (compound for compound in method.compound if compound.parts):
        own, parts = row[whole.name], [row[name] for name in whole.parts]
        if whole.combine == "sum":
            nominal[own] = np.nan
            continue
        given = ~np.isnan(stated[own]) | bool(whole.levels or whole.concentration)
        for part in parts:
            if not method.compound[part].levels:
                nominal[part] = np.where(given & np.isnan(stated[part]), nominal[own], nominal[part])
        nominal[own] = np.where(given, nominal[own], np.fmax.reduce(nominal[parts]))


def refuse_unstated(compounds: Sequence[Compound], settings: Sequence[Settings], unknown: Flags) -> None:
    """Refuses an IS without an amount where a result is proportional to that amount."""
    for row in np.flatnonzero(unknown).tolist():
        compound, own = compounds[row], settings[row]
        if own.mode.calibrates_is or (compound.coefficients and own.mode.uses_is_amount):
            why = "the IS has a curve of its own" if own.mode.calibrates_is else "its coefficients are known"
            raise InputError(
                f"no amount is given for the internal standard {own.internal_standard}. The results of "
                f"{compound.name} depend on it, as {why}. Give it a concentration in the method"
            )


def _by_level(levels: Mapping[str, float], runs: Sequence[Run]) -> Floats:
    loose = {plain(name): value for name, value in levels.items()}
    names = (run.level or "" for run in runs)
    return np.array([levels.get(name, loose.get(plain(name), np.nan)) for name in names], dtype=float)


def refuse_unknown(
    method: Method,
    runs: Sequence[Run],
    needed: Mapping[str, Flags],
    nominal: Floats,
    response: Floats,
    peaks: Sequence[Peak],
    place: Places,
) -> None:
    """Refuses a peak of a standard whose concentration is unknown or negative. `needed` gives the columns by type."""
    columns = [c for c, run in enumerate(runs) if run.type in needed and needed[run.type][c]]
    unknown = ~(nominal[:, columns] >= 0) & ~np.isnan(response[:, columns])
    for at, row in np.argwhere(unknown.T).tolist():
        compound, column = method.compound[row], columns[at]
        run = runs[column]
        if (compound.role == "internal_standard") != (run.type == "is_calibration"):
            continue
        if (run.type, compound.role) == ("addition", "surrogate") or compound.exclusions([run.name]):
            continue
        if nominal[row, column] < 0:
            cause = f"the concentration of {compound.name} in a standard cannot be negative"
        elif run.level:
            levels = list(dict.fromkeys((*compound.levels, *method.levels)))
            has = f"its levels are {listed(levels, most=15)}" if levels else "it has no levels"
            cause = f"the method has no level “{run.level}” for {compound.name}; {has}"
        else:
            cause = f"the concentration of {compound.name} in this standard is unknown; give a level or a nominal value"
        raise refusal(peaks[place[row, column]], cause)
