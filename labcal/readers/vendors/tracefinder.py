"""Thermo TraceFinder: a row for each sample and compound, or a batch summary with a column for each compound."""

import re

from labcal.engine.phrases import plain
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import Exact, shortest_within
from labcal.readers.files.sheets import Sheet
from labcal.readers.implied_amounts import quotient
from labcal.readers.tables.synonyms import DILUTION, ROLES, RUN_TYPES, key
from labcal.readers.tables.table import Cells, Columns, Layout, is_remark, rows_below
from labcal.readers.tables.vendor_table import Injections, long_rows

LONG = Layout(
    ["compound", "run", "area|height"],
    compound="compound|compound name",
    run="filename|raw file name|sample raw file name",
    sample="sample name|sample id",
    type="sample type",
    level="level|sample level",
    acquired="acquisition date|sample acquisition date|date acquired",
    area="area|peak area",
    height="height|peak height",
    rt="actual rt|rt",
    nominal="theoretical amt|theoretical amount",
    reported="calculated amt|calculated amount",
    in_sample="sample amt|sample amount",
    dilution=f"conversion factor|{DILUTION}",
    unit="final units|units",
    role="type|compound type",
    label="peak label",
    integration="integration mode",
    excluded="excluded",
    is_name="istd compound name|istd name|internal standard name",
    is_area="istd response|istd area",
    is_rt="istd actual rt",
    is_nominal="istd amt|istd amount",
)
WIDE = Layout(
    ["run"],
    run="data file",
    sample="sample name|sample id",
    type="sample type",
    level="sample level|level",
    acquired="sample acquisition date",
    flags="all flags",
)
_FACTOR = Layout(["dilution"], dilution=f"conversion factor|{DILUTION}")
# The labels T1C1, T1F2 and T2 are ions beside the peak that is quantified.
_CONFIRMING = re.compile(r"[A-Z]\d*[A-Z]\d+.*|[CF]\d+.*|[A-Z](?:[2-9]|\d\d+)", re.IGNORECASE)
_HOLDS = re.compile(r"(sample amount|calculated amount|area|height|retention time)(\s*-.*)?", re.IGNORECASE)
_FIELDS = {"sampleamount": "reported", "calculatedamount": "reported", "retentiontime": "rt"}


def is_long(sheet: Sheet) -> bool:
    found = LONG.find(sheet)
    return found is not None and bool({"nominal", "reported", "is_area", "label", "type"} & set(found[1].positions))


def read_long(sheets: list[Sheet], collector: Collector) -> None:
    injections, implied = Injections(collector), _implied_dilutions(sheets, collector)
    for collector.sheet in sheets:
        confirming: list[tuple[int, Cells]] = []
        for line, cells in long_rows(collector, LONG):
            cells["manual"] = str("manual" in cells.get("integration", "").lower())
            if _CONFIRMING.fullmatch(cells.get("label", "")[:20]):
                confirming.append((line, cells))
            else:
                collector.add(injections.named(_diluted(collector, cells, line, implied), line), line)
        for line, cells in confirming:
            run, compound = (collector.name(cells, field, line) for field in ("run", "compound"))
            if compound not in collector.peaks:
                collector.warn(f"only {compound}", f"{compound} has only confirming peaks, and is left out.", line)
            collector.attach(run, compound, collector.ion(cells["label"], line, cells.get("area")))


def _implied_dilutions(sheets: list[Sheet], collector: Collector) -> dict[str, float]:
    """The table seldom has the conversion factor, but Sample Amt is Calculated Amt times it."""
    best: dict[str, tuple[float, float]] = {}
    for collector.sheet in sheets:
        for line, cells in long_rows(collector, LONG):
            if "in_sample" not in collector.columns.positions:
                break
            if "run" in cells and ROLES.get(key(cells.get("role", ""))) != "internal_standard":
                found = quotient(*(collector.loose(cells.get(field), line) for field in ("reported", "in_sample")))
                if found and found[1] < best.get(cells["run"], (0, 0.05))[1]:
                    best[cells["run"]] = found
    return {run: shortest_within(factor, factor * doubt) for run, (factor, doubt) in best.items()}


def _diluted(collector: Collector, cells: Cells, line: int, implied: dict[str, float]) -> Cells:
    """Calculated Amt is what was in the vial, and for a standard or a check so is Theoretical Amt."""
    dilution = collector.number(cells, "dilution", line) or implied.get(cells.get("run", ""), 1.0)
    if dilution == 1 or RUN_TYPES.get(key(cells.get("type", ""))) in ("calibration", "ccv", "qc"):
        cells.pop("dilution", None)
    else:
        cells |= {"dilution": Exact(repr(dilution)), "reported_times": repr(dilution)}
    if "reported" not in collector.columns.positions:
        cells |= {"reported": cells.get("in_sample", ""), "reported_times": "1"}
    return cells


def is_wide(sheet: Sheet) -> bool:
    return _wide_header(sheet) is not None


def read_wide(sheets: list[Sheet], collector: Collector) -> None:
    """Each sheet holds one quantity. Of two with the same one, which differ in how they print N/F, the first counts."""
    by_field: dict[str, Sheet] = {}
    for sheet in sheets:
        by_field.setdefault(_field_of(sheet), sheet)
    main = by_field.get("area") or by_field.get("height")
    if main is None:
        raise sheets[0].error("the report has amounts but no areas or heights. Export it with the Area sheet.")
    values = {
        field: {
            name: {plain(title): cell for title, cell in row.items()}
            for _, name, row, _ in _wide_rows(collector, sheet)
        }
        for field, sheet in by_field.items()
    }
    about: dict[str, Cells] = {name: {} for name in values[_field_of(main)]}
    for sheet in sheets:
        rows = _wide_rows(collector, sheet)
        collector.used[sheet].update(row[0] for row in rows if sheet in by_field.values())
        # People rename runs on the sheet that they work with. Where the other rows keep their places, so do these.
        in_step = len(rows) == len(about) and all(
            row[1] == name or row[1] not in about for row, name in zip(rows, about, strict=True)
        )
        for name, row in zip(list(about) if in_step else [row[1] for row in rows], rows, strict=True):
            if name in about:
                about[name] = row[3] | about[name]
    times = {} if collector.options.as_first_release else _wide_dilutions(collector, sheets, about)
    for line, name, responses, _ in _wide_rows(collector, main):
        run = collector.add_run(about[name] | {"run": name}, line)
        for compound in responses:
            collector.columns.titles = dict.fromkeys(values, compound)
            cells = {field: rows.get(name, {}).get(plain(compound), "") for field, rows in values.items()}
            if "reported" in values and plain(compound) not in next(iter(values["reported"].values()), {}):
                cells["role"] = "internal_standard"  # only they have areas and no amounts
            collector.add(cells | {"compound": compound, "reported_times": times.get(name, "1")}, line, run=run)


def _wide_dilutions(collector: Collector, sheets: list[Sheet], about: dict[str, Cells]) -> Cells:
    """Gives each run its dilution, from its column or as the Sample Amount sheet over the Calculated Amount sheet.

    Returns what the results that are read must be multiplied by.
    """
    amounts: dict[str, dict[tuple[str, str], str | None]] = {}
    for sheet in sheets:
        if (header := _wide_header(sheet)) and _FIELDS.get(header[0]) == "reported" and header[0] not in amounts:
            rows = _wide_rows(collector, sheet)
            amounts[header[0]] = {
                (name, plain(title)): collector.loose(cell, line)
                for line, name, row, _ in rows
                for title, cell in row.items()
            }
    best: dict[str, tuple[float, float]] = {}
    for (name, compound), in_vial in amounts.get("calculatedamount", {}).items():
        found = quotient(in_vial, amounts.get("sampleamount", {}).get((name, compound)))
        if found and found[1] < best.get(name, (0, 0.05))[1]:
            best[name] = found
    for name, cells in about.items():
        if name in best and "dilution" not in cells:
            cells["dilution"] = Exact(repr(shortest_within(best[name][0], best[name][0] * best[name][1])))
        if RUN_TYPES.get(key(cells.get("type", ""))) in ("calibration", "ccv", "qc"):
            cells.pop("dilution", None)
    if next(iter(amounts), "") != "calculatedamount":
        return {}
    return {name: repr(collector.aside(cells.get("dilution"), None) or 1) for name, cells in about.items()}


def _wide_header(sheet: Sheet) -> tuple[str, int, Columns] | None:
    found = WIDE.find(sheet)
    titles = [cell for line, row in sheet.head if found and line < found[0] for cell in row]
    holds = next((match[1] for cell in reversed(titles) if (match := _HOLDS.fullmatch(cell[:100]))), None)
    return (key(holds), *found) if found and holds else None


def _field_of(sheet: Sheet) -> str:
    header = _wide_header(sheet)
    assert header
    return _FIELDS.get(header[0], header[0])


def _wide_rows(collector: Collector, sheet: Sheet) -> list[tuple[int, str, dict[str, str], Cells]]:
    """Each row's line, its run, its cell for each compound, and what it says about the run."""
    header = _wide_header(sheet)
    assert header
    _, start, columns = header
    collector.sheet = sheet
    if not collector.options.as_first_release and (factor := _FACTOR.match(columns.header)):
        columns = Columns(columns.header, columns.positions | factor.positions)
    collector.take(columns)
    compounds = {title: at for at, title in enumerate(columns.header) if title and at not in columns.positions.values()}
    collector.headers[Columns(columns.header, compounds)] = sheet
    injections = Injections(collector)
    return [
        (
            line,
            injections.next_name(columns.cells(row).get("run", ""), line),
            {title: row[at] if at < len(row) else "" for title, at in compounds.items()},
            columns.cells(row),
        )
        for line, row in rows_below(sheet, start, columns.header, len(compounds))
        if not is_remark(row)
    ]
