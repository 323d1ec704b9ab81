"""SCIEX OS, MultiQuant and Analyst: a results table with a row for each sample and compound."""

import re

from labcal.engine.peaks import QualifierIon
from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.synonyms import DILUTION, is_absent, key
from labcal.readers.tables.table import Cells, Layout, beside
from labcal.readers.tables.vendor_table import Injections, long_rows, not_used, one_sample_a_file, with_unit

_PEAK_NAME = re.compile(r"(peak name|internal standard)\s*:\s*(.+)", re.IGNORECASE)
OS = Layout(
    ["compound", "run|sample", "area|height"],
    compound="component name",
    run="original filename|file name",
    sample="sample name",
    index="sample index",
    type="sample type",
    acquired="acquisition date & time|acquisition date and time|acquisition date",
    dilution=DILUTION,
    area="area",
    height="height",
    rt="retention time",
    nominal="actual concentration",
    reported="calculated concentration",
    unit="conc. units|concentration units",
    role="component type",
    group="component group name",
    ion_ratio="ion ratio",
    ion_expected="expected ion ratio",
    is_standard="is",
    is_name="is name",
    is_area="is area",
    is_height="is height",
    is_rt="is retention time",
    is_nominal="is actual concentration",
    manual="modified",
    used="used",
)
ANALYST = Layout(
    ["compound", "sample", "area|height"],
    compound="analyte peak name|peak name",
    run="file name",
    sample="sample name",
    type="sample type|filetype",
    acquired="acquisition date|date of acq.",
    dilution=DILUTION,
    area="analyte peak area|area",
    height="analyte peak height|height",
    rt="analyte retention time|r.t.",
    nominal="analyte concentration|conc.",
    reported="calculated concentration|calc.conc.",
    unit="analyte units|units",
    is_name="is peak name",
    is_area="is peak area|is area",
    is_height="is peak height|is height",
    is_rt="is retention time|is r.t.",
    is_nominal="is concentration|is conc.",
    manual="record modified",
    used="use record",
).below(_PEAK_NAME)
# Analyst's table of one analyte leaves the name to the lines above it.
ANALYST_ONE = ANALYST.needing("sample", "area|height", "used|reported")


def is_os(sheet: Sheet) -> bool:
    return OS.find(sheet) is not None


def is_analyst(sheet: Sheet) -> bool:
    found = ANALYST.find(sheet)
    if found and (key(found[1].titles["compound"]) != "peakname" or {"used", "is_name"} & set(found[1].positions)):
        return True
    return any(_PEAK_NAME.match(row[0]) for _, row in sheet.head) and ANALYST_ONE.find(sheet) is not None


def read_os(sheets: list[Sheet], collector: Collector) -> None:
    _read(collector, OS, {})


def read_analyst(sheets: list[Sheet], collector: Collector) -> None:
    pairs = _read_curves(collector)
    if ANALYST.find(collector.sheet):
        _read(collector, ANALYST, {})
    elif len(pairs) == 1:
        _read(collector, ANALYST_ONE, dict(zip(("compound", "is_name"), pairs.popitem(), strict=True)))
    else:
        raise collector.sheet.error("the table has no column Analyte Peak Name. Export it with all columns.")


def _read(collector: Collector, layout: Layout, known: dict[str, str]) -> None:
    by_file = one_sample_a_file(collector, layout)
    injections = Injections(collector)
    quantifiers: dict[str, str] = {}  # by group
    qualifiers: list[tuple[int, Cells]] = []
    for line, cells in long_rows(collector, layout):
        cells = not_used(with_unit(collector, known | cells))
        if not by_file:
            cells.pop("run", None)
        if key(cells.get("is_standard", "")) == "true":
            cells["role"] = "internal_standard"
        if key(cells.get("is_name", "")) == "nois":
            del cells["is_name"]
        cells, kind = injections.named(cells, line), key(cells.get("role", ""))
        if kind == "qualifiers":
            qualifiers.append((line, cells))
        else:
            collector.add(cells, line)
        if kind == "quantifiers" and not is_absent(cells.get("group", "")):
            quantifiers.setdefault(cells["group"], collector.name(cells, "compound", line))
    for line, cells in qualifiers:
        if compound := quantifiers.get(cells.get("group", "")):
            collector.attach(collector.add_run(cells, line), compound, _ion(collector, cells, line))
        else:
            collector.add(cells, line)


def _ion(collector: Collector, cells: Cells, line: int) -> QualifierIon:
    """SCIEX gives ratios as fractions."""
    ratios = (collector.aside(cells.get(field), line) for field in ("ion_ratio", "ion_expected"))
    percentages = (None if ratio is None else round(100 * ratio, 10) for ratio in ratios)
    return QualifierIon(collector.name(cells, "compound", line), collector.number(cells, "area", line), *percentages)


def _read_curves(collector: Collector) -> dict[str, str]:
    """The paragraphs above Analyst's table. Returns each analyte with its IS."""
    pairs: dict[str, str] = {}
    compound = ""
    for _, row in collector.sheet.rows():
        if ANALYST_ONE.match(row):
            break
        if found := _PEAK_NAME.fullmatch(row[0][:300]):
            compound = found[2] if key(found[1]) == "peakname" else compound
            pairs[compound] = "" if found[2] == compound else found[2]
        elif compound and key(row[0]) == "useasinternalstandard":
            collector.state(compound, role="internal_standard")
            pairs.pop(compound, None)
        elif compound and key(row[0]) == "fit":
            fit = beside(row, "fit")
            collector.state_curve(
                compound, fit, "force" if "zero" in fit.lower() else "ignore", beside(row, "weighting")
            )
    return pairs
