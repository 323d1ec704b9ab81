"""A method drafted from an export, with the curves that reproduce the vendor's results."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from labcal.engine.arrays import Flags
from labcal.engine.batch.arrange import lay_out
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Method, Settings
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.readers.drafts.compounds import Outline, commonest
from labcal.readers.drafts.curve_search import Recovered, described, recover
from labcal.readers.drafts.evidence import LEVEL_DOUBT, Evidence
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
    notes: tuple[str, ...]  # what a person should check
    matches: tuple[Match, ...] = ()


def draft(table: PeakTable) -> Draft:
    outline = Outline(table)
    file = next((peak.file for peak in table.peaks if peak.file), "an export")
    outline.settings["name"] = f"Drafted from {PureWindowsPath(file).name}"[:200]
    for name, compound in outline.compounds.items():
        if compound.get("role") != "internal_standard":
            compound |= {key: value for key in _CURVE if (value := getattr(outline.stated[name], key))}
    for name in outline.unpaired:
        outline.compounds[name]["internal_standard"] = outline.nearest_standard(name)
    matches = _recover_curves(outline, table)
    confirmed = {match.compound for match in matches if match.reproduced}
    if doubtful := [name for name in outline.unpaired if name not in confirmed]:
        outline.notes.append(f"The export does not say which IS goes with {listed(doubtful)}. Check the pairs.")
    if outline.by_chance:
        outline.notes.append(
            f"The standards left out for {listed(outline.by_chance)} fit the software's slope, which may be chance. "
            "Other levels, such as a salt's, would explain it too."
        )
    _share_curve(outline, confirmed)
    return Draft(_method(outline), (*_summary(matches), *outline.notes), matches)


def _method(outline: Outline) -> Method:
    try:
        return Method.model_validate(outline.settings | {"compound": list(outline.compounds.values())})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"no method can be drafted from this export: {cause}") from None


def _recover_curves(outline: Outline, table: PeakTable) -> tuple[Match, ...]:
    method = _method(outline)
    with np.errstate(all="ignore"):
        try:
            grid = lay_out(method, table, Context())
        except InputError:
            return ()  # the standards' concentrations are unknown, and a note says so
        rows = np.flatnonzero(grid.of_role("target", "surrogate")).tolist() if len(grid.standards) else []
        return tuple(_recover_curve(outline, grid, row) for row in rows)


def _recover_curve(outline: Outline, grid: BatchArrays, row: int) -> Match:
    name = grid.compounds[row].name
    compound = outline.compounds[name]
    peaks = [grid.peak(row, column) for column in grid.standards.tolist()]
    flagged = np.array([bool(peak and peak.excluded) for peak in peaks])
    # Some software marks an excluded standard only by printing no result for it.
    stated = [~flagged, ~flagged & ~np.isnan(grid.reported[row, grid.standards]), np.ones(len(peaks), dtype=bool)]
    level_doubt = LEVEL_DOUBT if outline.stated[name].levels and not outline.settings["run"] else 0.0
    best: Recovered | None = None
    used, compared = ~flagged, 0
    standards = [grid.settings[row].internal_standard]
    if name in outline.unpaired:
        standards = _likely_standards(outline, grid, row)
        compound["internal_standard"] = standards[0]
    for settings in _axes(grid, row, standards):
        evidence = Evidence.of(grid, row, settings, level_doubt)
        compared = compared or len(evidence.runs)
        found = recover(evidence, settings, stated)
        if found and (best is None or found.agrees.sum() > best.agrees.sum()):
            best, used, compared = found, found.used | ~evidence.usable(found.settings), len(evidence.runs)
            if found.explains(evidence):
                break
    if best:
        chosen, usual = best.settings._asdict(), grid.method.settings(grid.compounds[row])._asdict()
        compound |= {key: chosen[key] for key in (*_CURVE, "internal_standard")}
        compound |= {key: chosen[key] for key in ("response", "is_axes") if chosen[key] != usual[key]}
    known = {each["run"] for each in compound.get("exclude", ())}
    left_out = []
    for place in np.flatnonzero(~used).tolist():
        if (run := grid.runs[grid.standards[place]].name) not in known:
            left_out.append(run)
            reason = (
                "Excluded in the instrument's software." if flagged[place] else "The software's results leave it out."
            )
            compound.setdefault("exclude", []).append({"run": run, "reason": reason})
    if best and best.settings.fewest_levels == 1 and (~used & ~flagged).sum() > 1:
        outline.by_chance.append(name)
    if best is None:
        return Match(name, compared, 0, tuple(left_out))
    agrees = _sharpen_levels(outline, grid, row, best) if level_doubt else best.agrees
    if not agrees.all():
        count = f"{agrees.sum()} of the software's {compared} results"
        why = " Its levels lack a digit that the export does not show." if best.agrees.all() else ""
        outline.notes.append(f"{name}: {described(best.settings)} reproduces only {count}.{why}")
    return Match(name, compared, int(agrees.sum()), tuple(left_out))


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


def _summary(matches: tuple[Match, ...]) -> Iterator[str]:
    compared = [match for match in matches if match.compared]
    if not compared:
        yield "No results of the instrument's software could be compared, so check each model and weighting."
        return
    reproduced, total = sum(match.reproduced for match in compared), sum(match.compared for match in compared)
    yield f"These curves reproduce {reproduced:,} of the {total:,} results of the instrument's software."
    if failed := [match.compound for match in compared if not match.reproduced]:
        yield (
            "No model, weighting, origin or choice of standards reproduces its results for "
            f"{listed(failed, most=200)}. The software may have used an earlier calibration, or other concentrations."
        )
    if unchecked := [match.compound for match in matches if not match.compared]:
        yield f"It has no results for {listed(unchecked)}, so their curves are unconfirmed."
