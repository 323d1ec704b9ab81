"""Thermo Xcalibur Quan Browser: the long or short Excel report, with a sheet for each component."""

from itertools import pairwise

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.synonyms import DILUTION, key
from labcal.readers.tables.table import Cells, Layout
from labcal.readers.tables.vendor_table import Injections, long_rows

CURVE = Layout(
    ["compound", "model"],
    compound="component name",
    model="curve index",
    weighting="weighting index",
    origin="origin index",
)
TABLE = Layout(
    ["run", "area|height"],
    run="filename",
    sample="sample name",
    type="sample type",
    level="level",
    acquired="acq date",
    dilution=DILUTION,
    area="area",
    height="height",
    rt="rt",
    nominal="exp amt|specified amount",
    reported="calc amt|calculated amount",
    unit="units",
    start="start time",
    baseline_start="start height",
    baseline_end="end height",
    status="peak status",
    integration="integ code|integration type",
    is_area="istd area",
    is_height="istd ht",
    is_nominal="istd calc amt|istd base amt",
)


def recognises(sheet: Sheet) -> bool:
    return CURVE.find(sheet) is not None and TABLE.find(sheet) is not None


def read(sheets: list[Sheet], collector: Collector) -> None:
    injections = Injections(collector)
    for collector.sheet in sheets:
        curve = _curve(collector.sheet)
        if "compound" not in curve:
            continue  # the empty template that closes every report
        footer = next((line for line, row in collector.sheet.rows() if key(row[0]) == "username"), None)
        for line, cells in long_rows(collector, TABLE):
            if line == footer:
                break
            if "run" in cells:
                how = cells.get("integration", "").lower()
                cells["excluded"] = str("excluded" in cells.get("status", "").lower())
                cells["manual"] = str("manual" in how or (len(how) == 2 and "m" in how))
                collector.add(injections.named(cells | curve, line), line)
    _drop_qc_levels(collector)


def _drop_qc_levels(collector: Collector) -> None:
    """QC levels have a table of their own, so QC level 1 need not be the standards' level 1. Their amounts stay."""
    runs = collector.runs
    stated = [(runs[peak.run], peak) for peak in collector.order if peak.nominal and "level" in runs[peak.run]]
    amounts = {(run["level"], p.compound): p.nominal for run, p in stated if run.get("type") == "calibration"}
    for run, peak in stated:
        if run.get("type") == "qc" and amounts.get((run.get("level"), peak.compound), peak.nominal) != peak.nominal:
            del run["level"]


def _curve(sheet: Sheet) -> Cells:
    """The sheet's name is cut short, so the component's is taken from the settings above the table."""
    for (line, header), (next_line, row) in pairwise(sheet.head):
        if columns := CURVE.match(header):
            return {} if TABLE.match(row) or next_line > line + 2 else columns.cells(row)
    return {}
