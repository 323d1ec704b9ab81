"""A method drafted from an export, with the curves that reproduce the vendor's results."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from labcal.engine import evaluate
from labcal.engine.arrays import Flags
from labcal.engine.batch.arrange import lay_out
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.batch.two_calibrations import TwoCalibrations
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Method, Settings
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import counted, listed
from labcal.readers.drafts.compounds import Outline, commonest
from labcal.readers.drafts.cross_check import CrossCheck, comparable, cross_check
from labcal.readers.drafts.curve_search import Recovered, recover
from labcal.readers.drafts.evidence import LEVEL_DOUBT, Evidence
from labcal.readers.drafts.notes import KINDS, Inferred, Note, Read, Unknown
from labcal.readers.drafts.one_unit import in_one_unit
from labcal.readers.drafts.vendor_curve import trace

_CURVE = ("model", "origin", "weighting")


class Match(NamedTuple):
    """How the drafted curve of one compound compares with the vendor's results."""

    compound: str
    compared: int
    reproduced: int
    left_out: tuple[str, ...] = ()


class Draft(NamedTuple):
    method: Method
    notes: tuple[Note, ...]  # what was read, what was inferred and from what, and what is unknown
    matches: tuple[Match, ...] = ()


def draft(export: PeakTable) -> Draft:
    table, unit, unit_notes = in_one_unit(export)
    outline = Outline(table, unit)
    file = next((peak.file for peak in table.peaks if peak.file), "an export")
    outline.settings["name"] = f"Drafted from {PureWindowsPath(file).name}"[:200]
    stated = set()
    for name, compound in outline.compounds.items():
        if compound.get("role") != "internal_standard":
            compound |= {key: value for key in _CURVE if (value := getattr(outline.stated[name], key))}
            stated |= {name} if "model" in compound else set()
    for name in outline.unpaired:
        outline.compounds[name]["internal_standard"] = outline.nearest_standard(name)
    found = _recover_curves(outline, table)
    confirmed = {name for name, each in found.items() if each}
    _share_curve(outline, confirmed)
    method = _method(outline)
    check, matches = matches_of(method, export) if found else (CrossCheck(), ())
    notes = (*unit_notes, *outline.notes, *_on_pairs(outline, confirmed), *_on_curves(found, stated, matches, check))
    return Draft(method, tuple(sorted(notes, key=lambda note: KINDS.index(type(note)))), matches)


def matches_of(method: Method, export: PeakTable) -> tuple[CrossCheck, tuple[Match, ...]]:
    """Counted by the cross-check itself, so that a draft and its batch cannot differ."""
    try:
        evaluation = evaluate(method, export)
    except InputError:
        return CrossCheck(), ()
    check = cross_check(method, export, None, evaluation)
    compared = Counter(result.compound for result in comparable(evaluation))
    differing = Counter(difference.compound for difference in check.differences)
    return check, tuple(
        Match(
            each.name,
            compared[each.name],
            compared[each.name] - differing[each.name],
            tuple(exclusion.run for exclusion in each.exclude),
        )
        for each in method.compound
        if each.role != "internal_standard"
    )


def _method(outline: Outline) -> Method:
    try:
        return Method.model_validate(outline.settings | {"compound": list(outline.compounds.values())})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"no method can be drafted from this export: {cause}") from None


def _recover_curves(outline: Outline, table: PeakTable) -> dict[str, Recovered | None]:
    method = _method(outline)
    with np.errstate(all="ignore"):
        try:
            grid = lay_out(method, table, Context())
        except TwoCalibrations as error:
            outline.notes.append(Unknown("The export holds two calibrations, so curves were sought in the later."))
            return _recover_curves(outline, table.only(set(error.parts[-1])))
        except InputError:
            return {}  # the standards' concentrations are unknown, and a note says so
        rows = np.flatnonzero(grid.of_role("target", "surrogate")).tolist() if len(grid.standards) else []
        return {grid.compounds[row].name: _recover_curve(outline, grid, row) for row in rows}


def _recover_curve(outline: Outline, grid: BatchArrays, row: int) -> Recovered | None:
    name = grid.compounds[row].name
    compound = outline.compounds[name]
    peaks = [grid.peak(row, column) for column in grid.standards.tolist()]
    flagged = np.array([bool(peak and peak.excluded) for peak in peaks])
    # Some software marks an excluded standard only by printing no result for it.
    stated = [~flagged, ~flagged & ~np.isnan(grid.reported[row, grid.standards]), np.ones(len(peaks), dtype=bool)]
    level_doubt = LEVEL_DOUBT if outline.stated[name].levels and not outline.settings["run"] else 0.0
    best: Recovered | None = None
    used = ~flagged
    standards = [grid.settings[row].internal_standard]
    if name in outline.unpaired:
        standards = _likely_standards(outline, grid, row)
        compound["internal_standard"] = standards[0]
    for settings in _axes(grid, row, standards):
        evidence = Evidence.of(grid, row, settings, level_doubt)
        found = recover(evidence, settings, stated)
        if found and (best is None or found.agrees.sum() > best.agrees.sum()):
            best, used = found, found.used | ~evidence.usable(found.settings)
            if found.explains(evidence):
                break
    if best:
        chosen, usual = best.settings._asdict(), grid.method.settings(grid.compounds[row])._asdict()
        compound |= {key: chosen[key] for key in (*_CURVE, "internal_standard")}
        compound |= {key: chosen[key] for key in ("response", "is_axes") if chosen[key] != usual[key]}
    known = {each["run"] for each in compound.get("exclude", ())}
    runs = {place: grid.runs[grid.standards[place]].name for place in np.flatnonzero(~used).tolist()}
    runs = {place: run for place, run in runs.items() if run not in known}
    for place, run in runs.items():
        reason = "Excluded in the instrument's software." if flagged[place] else "The software's results leave it out."
        compound.setdefault("exclude", []).append({"run": run, "reason": reason})
    if marked := [run for place, run in runs.items() if flagged[place]]:
        outline.notes.append(Read(f"The software excluded {listed(marked)} from the curve of {name}."))
    if best and (unmarked := [run for place, run in runs.items() if not flagged[place]]):
        why = "too closely for chance" if best.searched else "and it prints none there"
        text = f"{name} leaves out {listed(unmarked)}: only that gives {best.agrees.sum()} of the software's results"
        outline.notes.append(Inferred(f"{text}, {why}."))
    if best and level_doubt and not _sharpen_levels(outline, grid, row, best).all() and best.agrees.all():
        outline.notes.append(Unknown(f"The levels of {name} lack a digit that the export does not show."))
    return best


def _sharpen_levels(outline: Outline, grid: BatchArrays, row: int, found: Recovered) -> Flags:
    """Mends the last digits of levels that were worked out. Returns which results then need no allowance for them."""
    evidence = Evidence.of(grid, row, found.settings)
    agrees = evidence.agrees(found.settings, found.used)
    if not agrees.all():
        sharper = evidence.sharpened(found.settings, found.used)
        if (better := sharper.agrees(found.settings, found.used)).all():
            compound = outline.compounds[grid.compounds[row].name]
            names = (grid.runs[column].level for column in grid.standards.tolist())
            mended = {name: level for name, level in zip(names, sharper.level.tolist(), strict=True) if name and level}
            compound["levels"] = (compound.get("levels") or outline.settings.get("levels", {})) | mended
            return better
    return agrees


def _likely_standards(outline: Outline, grid: BatchArrays, row: int) -> list[str | None]:
    """Each IS, or none, against which most of the vendor's results lie on one curve. That needs no levels."""
    proposed = grid.settings[row].internal_standard
    counts = {}
    for standard in dict.fromkeys((proposed, *outline.of_role("internal_standard"), None)):
        traced = trace(Evidence.of(grid, row, _against(grid.settings[row], standard)))
        counts[standard] = traced.on_it if traced else 0
    most = max(counts.values())
    if not most:  # too few results for a trace, or none that any IS explains
        return list(counts)[:30] if 3 <= (np.abs(grid.reported[row]) > 0).sum() < 5 else [proposed]
    return [standard for standard, count in counts.items() if count == most][:5]


def _against(settings: Settings, standard: str | None) -> Settings:
    return settings._replace(internal_standard=standard, quantitation="internal" if standard else "external")


def _axes(grid: BatchArrays, row: int, standards: list[str | None]) -> Iterator[Settings]:
    """What the export says first; then the other IS axes, other internal standards, and heights."""
    start, *others = (_against(grid.settings[row], standard) for standard in standards)
    yield start
    if start.internal_standard:
        amounts = grid.nominal[grid.row[start.internal_standard]]
        if np.unique(amounts[amounts > 0]).size > 1:
            yield start._replace(is_axes="concentration")
    yield from others
    if start.response == "area" and np.isfinite(grid.height[row]).any():
        yield start._replace(response="height")


def _share_curve(outline: Outline, confirmed: set[str]) -> None:
    """What most compounds have becomes the method's, so that the others stand out."""
    analytes = [each for each in outline.compounds.values() if each.get("role") != "internal_standard"]
    curve: dict[str, Any] = outline.settings.setdefault("curve", {})
    for key in _CURVE:
        if usual := commonest(compound.get(key) for compound in analytes):
            curve[key] = usual
            for compound in analytes:
                if compound.get(key) == usual:
                    del compound[key]
    if 2 * sum("is_axes" in compound for compound in analytes) > len(analytes):
        outline.settings["is_axes"] = "concentration"
        for compound in analytes:
            if not compound.pop("is_axes", None) and compound["name"] in confirmed and compound["internal_standard"]:
                compound["is_axes"] = "ratios"


def _on_pairs(outline: Outline, confirmed: set[str]) -> Iterator[Note]:
    paired = [name for name in outline.unpaired if outline.compounds[name]["internal_standard"]]
    if proven := [name for name in paired if name in confirmed]:
        yield Inferred(f"The IS of {listed(proven)} is the one against which the software's results are reproduced.")
    if near := [name for name in paired if name not in confirmed]:
        why = "only one" if len(outline.of_role("internal_standard")) == 1 else "one that elutes nearest or fits best"
        yield Inferred(f"The IS of {listed(near)} is taken to be the {why}. Check the pairs.")
    if bare := [name for name in outline.unpaired if name not in paired and name not in confirmed]:
        yield Unknown(f"The export does not say which IS goes with {listed(bare)}.")


def _on_curves(
    found: dict[str, Recovered | None], stated: set[str], matches: tuple[Match, ...], check: CrossCheck
) -> Iterator[Note]:
    if stated:
        yield Read(f"The curve settings of {counted(len(stated), 'compound')}.")
    if inferred := [name for name, each in found.items() if each and name not in stated]:
        yield Inferred(f"The curve of {listed(inferred, most=4)}: the simplest that gives the software's results.")
    if check.compared:
        yield Inferred(f"With these curves, {check.statement}")
    if failed := [match.compound for match in matches if match.compared and not found.get(match.compound)]:
        yield Unknown(
            f"No curve through the standards accounts for the software's results for {listed(failed, most=200)}. "
            "It may have used an earlier calibration, other concentrations, or exclusions that it does not mark."
        )
    if not check.compared and not stated:
        yield Unknown("No results of the instrument's software could be compared, so check each model and weighting.")
    elif unchecked := [match.compound for match in matches if not match.compared and match.compound not in stated]:
        yield Unknown(f"The software has no results for {listed(unchecked)}, so their curves are unconfirmed.")
