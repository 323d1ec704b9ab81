"""Skyline: a report with a row for each replicate and precursor or transition."""

import re
from collections.abc import Iterator

from labcal.readers.collector import Collector
from labcal.readers.files.numbers import Exact
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables import synonyms
from labcal.readers.tables.table import Cells, Layout
from labcal.readers.tables.vendor_table import long_rows, one_sample_a_file

REPORT = Layout(
    ["compound", "sample|run", "area|total|height"],
    compound="molecule|molecule name|peptide|peptide modified sequence|peptide sequence",
    sample="replicate name|replicate",
    run="file name",
    group="molecule list|molecule list name|protein|protein name",
    label="isotope label type",
    type="sample type",
    acquired="acquired time",
    dilution=f"sample dilution factor|{synonyms.DILUTION}",
    area="area|light area",
    total="total area|total area fragment|total area ms1|light total area",
    heavy_area="heavy area",
    heavy_total="heavy total area",
    height="height|max height",
    rt="retention time|best retention time|molecule retention time|light retention time|light best retention time",
    nominal="explicit analyte concentration|analyte concentration",
    multiplier="concentration multiplier",
    is_nominal="internal standard concentration",
    reported="calculated concentration|quantification",
    ion="product mz|chromatogram precursor m/z|precursor mz",
    quantitative="quantitative",
    start="start time|min start time",
    end="end time|max end time",
    excluded="exclude from calibration",
    standard="standard type",
    normalization="normalization method",
)
Rows = list[tuple[int, Cells]]


def recognises(sheet: Sheet) -> bool:
    return REPORT.find(sheet) is not None


def read(sheets: list[Sheet], collector: Collector) -> None:
    """Rows of one molecule need not be neighbours, so they are gathered first."""
    molecules: dict[tuple[str, str], Rows] = {}
    by_file = one_sample_a_file(collector, REPORT)
    groups: dict[str, str | None] = {}  # the first list or protein that has each molecule
    for line, cells in _by_label(collector):
        cells["run"] = cells.get("run" if by_file else "sample", "")
        name, label = collector.name(cells, "compound", line), cells.get("label", "")
        if groups.setdefault(name, cells.get("group")) != cells.get("group"):
            name = f"{name} ({cells.get('group')})"
        cells["compound"] = name if re.match(r"light|qua[nl]|$", label.lower()) else f"{name} ({label})"
        if label.lower().startswith("heavy"):
            cells |= {"role": "internal_standard", "labelled": name}
        elif synonyms.key(cells.get("group", "")) in ("is", "istd") or "standard" in cells.get("standard", "").lower():
            cells["role"] = "internal_standard"
        molecules.setdefault((cells["run"], cells["compound"]), []).append((line, cells))
    for rows in molecules.values():
        _add(collector, rows)


def _by_label(collector: Collector) -> Iterator[tuple[int, Cells]]:
    """A report that is pivoted on the label type has the light and the heavy peak in one row."""
    for line, cells in long_rows(collector, REPORT):
        if heavy := {name: cells[f"heavy_{name}"] for name in ("area", "total") if f"heavy_{name}" in cells}:
            shared = {name: cell for name, cell in cells.items() if name not in ("area", "total", "height", "rt")}
            yield line, cells
            yield line, shared | heavy | {"label": "heavy"}
        else:
            yield line, cells


def _add(collector: Collector, rows: Rows) -> None:
    """As in Skyline, a molecule's area is the sum over its quantitative transitions. The others confirm it."""
    counted = [(line, cells) for line, cells in rows if _is_quantitative(cells)] or rows[:1]
    collector.used[collector.sheet].update(line for line, _ in counted)
    line, cells = counted[0]
    cells = dict(cells)
    if "area" not in collector.columns.positions:
        cells["area"] = cells.get("total", "")
        counted = list({each.get("total"): (at, each) for at, each in counted}.values())
    if len(counted) > 1:
        name = "area" if "area" in collector.columns.positions else "total"
        parts = [collector.number(each, name, at) for at, each in counted]
        cells["area"] = Exact(repr(sum(filter(None, parts)))) if any(parts) else ""
    if cells.get("role") == "internal_standard":
        cells["nominal"] = cells.get("is_nominal", "")
        cells.pop("reported", None)
        if "labelled" in cells:
            collector.state(cells["labelled"], internal_standard=cells["compound"])
    elif (factor := collector.aside(cells.get("multiplier"), line)) and (
        nominal := collector.number(cells, "nominal", line)
    ):
        cells["nominal"] = Exact(f"{nominal * factor:.12g}")
    if found := re.fullmatch(r"ratio to surrogate (.+)", cells.get("normalization", ""), re.IGNORECASE):
        collector.state(cells["compound"], internal_standard=found[1])
    if found := re.fullmatch(r"([-\d.,E+]+) (\S+)", cells.get("reported", "")):  # Quantification: `12.5 ng/mL`
        cells["reported"], cells["unit"] = found.groups()
    ions = [
        collector.ion(each.get("ion", "Qualifier"), at, each.get("area"))
        for at, each in rows
        if not _is_quantitative(each) and at != line
    ]
    cells.pop("ion", None)  # a product's or a precursor's, and perhaps one of several
    collector.add(cells, line, tuple(ions))


def _is_quantitative(cells: Cells) -> bool:
    return (
        not cells.get("label", "").lower().startswith("qual") and synonyms.key(cells.get("quantitative", "")) != "false"
    )
