"""Waters TargetLynx and QuanLynx: the summary report, by compound or by sample, as text or in a workbook."""

import math
import re

from labcal.engine.peaks import QualifierIon
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import Exact, shortest_within
from labcal.readers.files.sheets import Sheet
from labcal.readers.implied_amounts import is_amount
from labcal.readers.tables import synonyms
from labcal.readers.tables.table import Cells, Layout
from labcal.readers.tables.vendor_table import Injections, block_rows

# The result's column is headed by its unit, unless the method has none.
_UNITS = "|".join(
    [f"{mass}/{size}" for mass in ("fg", "pg", "ng", "ug", "µg", "mg", "g", "pmol", "nmol", "umol", "µmol", "mmol")
     for size in ("uL", "µL", "mL", "dL", "L", "mg", "g", "kg")]
    + ["pM", "nM", "uM", "µM", "mM", "ppt", "ppb", "ppm", "pg", "ng", "ug", "µg"]
)  # fmt: skip
_IONS = {
    f"{field}_{number}": "|".join(f"{number}{sign} {heading}" for sign in "º°")
    for number in range(1, 5)
    for field, heading in (("ion", "trace"), ("ion_area", "area"))
}
_FACTORS = {f"factor_{number}": f"factor{number}|user factor {number}" for number in (1, 2, 3)}
SUMMARY = Layout(
    ["run|sample", "area|height"],
    run="name|file name",
    sample="sample text|id|sample id",
    type="type",
    acquired="acq.date",
    time="acq.time",
    rt="rt",
    area="area",
    height="height",
    nominal="std. conc",
    reported=f"conc.|{_UNITS}",
    flags="primary flags|flags|detection flags",
    is_area="is area",
    is_height="is height",
    is_rt="is rt",
    divisor="divisor1|user divisor 1",
    **_FACTORS,
    **_IONS,
)
_COMPOUND = re.compile(r"compound\s+(?:\d+|name)\s*:\s*(\S.*)", re.IGNORECASE)
_SAMPLE = re.compile(r"(?:sample\s+)?name\s*:\s*(.+?)(?:,?\s+(?:sample\s+)?(?:id|date)\s*:.*)?", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    return any(_compound(row) or _is_by_sample(row) for _, row in sheet.head) and SUMMARY.find(sheet) is not None


def read(sheets: list[Sheet], collector: Collector) -> None:
    if any(_is_by_sample(row) for _, row in collector.sheet.head):
        _read_by_sample(collector)
        return
    injections = Injections(collector)
    for line, cells in block_rows(collector, SUMMARY, _compound):
        if "run" in cells or "run" not in collector.columns.positions:
            _add(collector, injections.named(cells, line), line)


def with_flags(cells: Cells) -> Cells:
    """M marks an end of the baseline set by hand, `-` a deleted peak and X a point left out of the curve."""
    flags = cells.get("flags", "")
    return cells | {"manual": str("M" in flags[:2].upper()), "excluded": str("X" in flags[2:].upper())}


class Amounts:
    """The IS's amount in each run, from Response = area · amount / IS area of the compound that shows it best."""

    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self.best: dict[tuple[str, str], tuple[float, float]] = {}

    def note(self, run: str, standard: str, cells: Cells, line: int) -> None:
        printed = (self.collector.loose(cells.get(name), line) for name in ("response", "area", "is_area"))
        found = is_amount(*printed)
        if found and found[1] < self.best.get((run, standard), (0, 0.01))[1]:
            self.best[run, standard] = found

    def of(self, run: str, standard: str) -> float | None:
        amount, doubt = self.best.get((run, standard), (0.0, 0.0))
        return shortest_within(amount, amount * doubt) if amount else None


def _compound(row: list[str]) -> str | None:
    """A name with commas is spread over several cells where the report was saved as CSV without quotation marks."""
    found = _COMPOUND.fullmatch(row[0][:300])
    return ",".join([found[1], *filter(None, row[1:4])]) if found else None


def _is_by_sample(row: list[str]) -> bool:
    return synonyms.key(row[0]) == "quantifysamplesummaryreport"


def _add(collector: Collector, cells: Cells, line: int) -> None:
    title = collector.columns.titles.get("reported", "")
    if title and synonyms.heading_key(title) != "conc":
        cells["unit"] = title
    ions: list[QualifierIon] = [
        collector.ion(cells.get(f"ion_{number}", f"Ion {number}"), line, cells[f"ion_area_{number}"])
        for number in range(1, 5)
        if f"ion_area_{number}" in cells
    ]
    collector.add(with_flags(cells) | dilution_of(collector, cells, line), line, tuple(ions))


def dilution_of(collector: Collector, cells: Cells, line: int) -> Cells:
    """The sample list's user factors over its divisor. 0 is "not entered", and standards and blanks have none."""
    if synonyms.RUN_TYPES.get(synonyms.key(cells.get("type", ""))) in ("calibration", "blank"):
        return {}
    factors = (collector.number(cells, field, line) or 1 for field in _FACTORS)
    dilution = math.prod(factors) / (collector.number(cells, "divisor", line) or 1)
    return {} if dilution == 1 else {"dilution": Exact(f"{dilution:.12g}")}


def _read_by_sample(collector: Collector) -> None:
    """The same columns in a block for each sample, where Name is the compound's."""
    for line, cells in block_rows(collector, SUMMARY, _sample):
        if "run" in cells:
            _add(collector, cells | {"compound": cells["run"], "run": cells["compound"]}, line)


def _sample(row: list[str]) -> str | None:
    found = _SAMPLE.fullmatch(",".join(filter(None, row[:4]))[:300])
    return found[1] if found else None
