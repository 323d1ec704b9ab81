"""Agilent MassHunter Quantitative Analysis: the batch table, with a row for each sample or for each compound.

A first header row names groups of columns, such as `Cortisol Results`, and a second the columns in them.
"""

import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from operator import itemgetter

from labcal.engine.peaks import QualifierIon
from labcal.readers.bulk import Bulk
from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.implied_amounts import note_level
from labcal.readers.tables import synonyms
from labcal.readers.tables.table import Cells, Columns, Layout, is_remark, rows_below
from labcal.readers.tables.vendor_table import Injections, with_dilution

SAMPLE = Layout(
    ["run|sample"],
    run="data file|data file name|file name",
    sample="name|sample name",
    type="type|sample type",
    level="level|level name",
    acquired="acq. date-time|acq. time|acquisition date time",
    dilution=synonyms.DILUTION,
    parent="parent",
    prep_batch="prep batch",
)
RESULTS = Layout(
    area="area|resp.|response",
    height="height",
    rt="rt",
    manual="mi",
    reported="final conc.",
    in_vial="calc. conc.",
    nominal="exp. conc.",
    accuracy="accuracy",
    ratio="ratio",
    is_area="istd resp.|istd area",
    start="int. start",
    end="int. end",
)
# The Method group has an RT and an Area too, which are the expected ones and not this run's.
METHOD = Layout(
    compound="name",
    nominal="exp. conc.|istd conc.",
    role="type|compound type",
    unit="units|conc. units",
    model="cf",
    origin="cf origin",
    weighting="cf weight",
    expected="rel. resp.",
    ion="transition|mz|precursor ion",
    product="product ion",
)
_GROUP = re.compile(r"(.+?)\s+(results|method|calibration\s+curve)", re.IGNORECASE)
_IS = re.compile(r"(.+?)\s*\(istd\)|(istd(?:\s+compound)?)", re.IGNORECASE)
_QUALIFIER = re.compile(r"(?:istd\s+)?qualifier\s*(?:\((.*)\)|(\d*))", re.IGNORECASE)


@dataclass
class Group:
    """The columns of one compound or qualifier ion."""

    name: str
    is_standard: bool = False
    positions: dict[str, int] = field(default_factory=dict)
    qualifiers: list["Group"] = field(default_factory=list)


def recognises(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheets: list[Sheet], collector: Collector) -> None:
    header = _header(sheets[0])
    assert header
    start, titles, headings = header
    spans = list(pairwise([*(at for at, title in enumerate(titles) if title), len(headings)]))
    if synonyms.key(titles[spans[0][0]]) == "compoundmethod":
        _read_by_compound(collector, start, titles, headings, spans)
        return
    spans = [span for span in spans if _GROUP.fullmatch(titles[span[0]][:300])]
    sample = SAMPLE.match(headings[: spans[0][0]])
    if sample is None:
        raise collector.sheet.error("there is neither a Data File nor a Name column under Sample.", start)
    collector.take(sample, only=("dilution",))
    sample.header = headings
    groups = _compounds(collector, start, titles, headings, spans)
    columns = [_columns(group, headings) for group in groups]
    ions = [[(ion.name, _columns(ion, headings)) for ion in group.qualifiers] for group in groups]
    collector.headers |= {at: collector.sheet for its_ions in ions for _, at in its_ions}
    injections = Injections(collector)
    listed_by_row = any("compound" in group.positions and synonyms.key(group.name) == "compound" for group in groups)

    def add(run: str, line: int, row: list[str], at: int) -> None:
        group, collector.columns = groups[at], columns[at]
        cells = columns[at].cells(row)
        cells["compound"] = name = cells.get("compound", group.name) if listed_by_row else group.name
        if listed_by_row and group.is_standard and at:
            _pair(collector, columns[at - 1].cells(row).get("compound", groups[at - 1].name), name)
        _add(collector, run, cells, line, tuple(_ion(collector, ion, its.cells(row), line) for ion, its in ions[at]))

    # For each field, its cell in each group. The place after a row's last cell stands for those that a group lacks.
    fields = {field for own in columns for field in own.positions} - {"compound"}
    fields -= {"in_vial"} if all("reported" in own.positions for own in columns) else set()
    pickers = {field: itemgetter(*(own.positions.get(field, -1) for own in columns), -1) for field in fields}
    fixed = {"compound": [group.name for group in groups], "ions": ["x" * bool(each) for each in ions]}
    fixed["ions"] = ["x"] * len(groups) if listed_by_row or any(own.in_seconds for own in columns) else fixed["ions"]
    bulk = Bulk(collector)
    for line, row in rows_below(collector.sheet, start, headings, len(groups)):
        if is_remark(row) or row == titles:
            continue
        collector.columns = sample
        cells = sample.cells(row)
        if not listed_by_row:
            cells["index"] = str(line)
        run = collector.add_run(injections.named(cells, line), line)
        padded = row + [""] * max(1, len(headings) + 1 - len(row))
        wanted = fields if "level" in collector.runs[run] else fields - {"accuracy"}
        by_field = {field: pickers[field](padded)[:-1] for field in wanted}
        bulk.add([line] * len(groups), by_field | fixed, partial(add, run, line, row), run)


def _header(sheet: Sheet) -> tuple[int, list[str], list[str]] | None:
    """The line of the headings, the titles of the groups, and the headings."""
    for at, (_, titles) in enumerate(sheet.head):
        first = synonyms.key(next(filter(None, titles)))
        if first in ("sample", "compoundmethod") and any(_GROUP.fullmatch(title[:300]) for title in titles):
            for line, headings in sheet.head[at + 1 : at + 6]:
                if (found := RESULTS.match(headings)) and found.positions:
                    return line, titles, headings
    return None


def _positions(layout: Layout, headings: list[str], span: tuple[int, int]) -> dict[str, int]:
    found = layout.match(headings[span[0] : span[1]])
    return {name: span[0] + at for name, at in found.positions.items()} if found else {}


def _compounds(
    collector: Collector, start: int, titles: list[str], headings: list[str], spans: list[tuple[int, int]]
) -> list[Group]:
    """Qualifiers and an IS belong to the compound before them. An IS is repeated after every compound that uses it."""
    listed: list[Group] = []
    current, current_title, kinds = Group(""), "", set[str]()
    for span in spans:
        found = _GROUP.fullmatch(titles[span[0]][:300])
        assert found
        title, kind = found[1].replace("（", "(").replace("）", ")"), found[2].lower()
        if title.casefold() != current_title or kind in kinds:
            current_title, kinds = title.casefold(), set()
            if (ion := _QUALIFIER.fullmatch(title)) and listed:
                listed[-1].qualifiers.append(current := Group(ion[1] or title))
            else:
                standard = _IS.fullmatch(title)
                listed.append(current := Group(standard[1] or standard[2] if standard else title, bool(standard)))
        kinds.add(kind)
        current.positions |= _positions(RESULTS if kind == "results" else METHOD, headings, span)
    distinct: dict[str, Group] = {}
    for before, group in zip([None, *listed], listed, strict=False):
        if group.is_standard:
            collector.state(group.name, role="internal_standard")
            if before and not before.is_standard and before.name != group.name:
                _pair(collector, before.name, group.name)
        if "area" in group.positions or "height" in group.positions:
            first = distinct.setdefault(group.name, group)
            if first is not group and not (first.is_standard or group.is_standard):
                raise collector.sheet.error(f"two compounds are named {group.name}.", start - 1)
    if not distinct:
        cause = "the batch table has no responses, and concentrations are not enough."
        cause += " Add the column Area or Resp. to the results and export it again."
        raise collector.sheet.error(cause, start)
    if bare := [group.name for group in listed if group.name not in distinct]:
        collector.warn("no response", f"there is no Area or Resp. column for {', '.join(dict.fromkeys(bare))}.", start)
    return list(distinct.values())


def _pair(collector: Collector, compound: str, standard: str) -> None:
    collector.state(compound, internal_standard=standard)
    collector.state(standard, role="internal_standard")


def _columns(group: Group, headings: list[str]) -> Columns:
    columns = Columns(headings, group.positions)
    columns.titles = {name: f"{title} of {group.name}" for name, title in columns.titles.items()}
    return columns


def _ion(collector: Collector, name: str, cells: Cells, line: int) -> QualifierIon:
    return collector.ion(name, line, cells.get("area"), cells.get("ratio"), cells.get("expected"))


def _add(collector: Collector, run: str, cells: Cells, line: int, ions: tuple[QualifierIon, ...] = ()) -> None:
    if "product" in cells and "ion" in cells and ">" not in cells["ion"]:
        cells["ion"] += f">{cells['product']}"
    collector.add(with_dilution(collector, cells, line, collector.runs[run].get("dilution", 1.0)), line, ions, run)
    if "accuracy" in cells:
        note_level(collector, collector.order[-1], collector.loose(cells["accuracy"], line))


def _read_by_compound(
    collector: Collector, start: int, titles: list[str], headings: list[str], spans: list[tuple[int, int]]
) -> None:
    """The table turned on its side. It names the samples and says nothing else about them."""
    method = Columns(headings, _positions(METHOD, headings, spans[0]))
    injections = Injections(collector)
    samples = []
    for span in spans[1:]:
        group = Group(titles[span[0]], positions=_positions(RESULTS, headings, span))
        if not _GROUP.fullmatch(group.name[:300]) and ("area" in group.positions or "height" in group.positions):
            cells = {"run": injections.next_name(group.name, start), "sample": group.name}
            samples.append((collector.add_run(cells, start), _columns(group, headings)))
    for line, row in rows_below(collector.sheet, start, headings, len(samples)):
        for run, collector.columns in samples:
            _add(collector, run, method.cells(row) | collector.columns.cells(row), line)
