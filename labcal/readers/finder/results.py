"""Finds the results in any text or workbook, and hands them to the collector."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from statistics import fmean

from labcal.engine.errors import InputError
from labcal.engine.phrases import listed
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import Exact, last_digit, quoted
from labcal.readers.files.sheets import CutOff, Sheet, TextSheet
from labcal.readers.finder import totals
from labcal.readers.finder.axes import Block, axes_of, blocks_of
from labcal.readers.finder.entries import ABOUT_THE_RUN, Entries, Entry, entries_of
from labcal.readers.finder.injections import Injection, Runs, injections_of, name_signals
from labcal.readers.finder.rows import is_value
from labcal.readers.finder.shapes import BY_TITLE, Shape, shape_of
from labcal.readers.finder.spaced import SpacedSheet
from labcal.readers.finder.tables import Page, tables_in
from labcal.readers.options import ALL_SHEETS, Ambiguous, Question, ReadOptions, Unrecognised, which_sheet
from labcal.readers.tables import synonyms
from labcal.readers.tables.headings import RESPONSES, SECONDS, folded, is_sum, meaning, parsed, quantity_in, unit_in
from labcal.readers.tables.table import Cells, Columns
from labcal.readers.tables.vendor_table import Injections

EXPORT_RESPONSES = (
    "labcal calculates concentrations itself. Export the results again with each peak's area or height, or with the "
    "counts, intensities or absorbances."
)
_SIGNALS = ("channel", "mass", "mode", "replicate")
_NUMBERED = re.compile(r"(\D{2,40}?)[ #_-]*(\d{1,2})")  # a type such as Standard 3
_BY_HAND = re.compile(r"(?:MM|MF|FM|M)\b.*|.*\*.*|.*\bM|(?i:.*manu[ae]l.*)")


@dataclass
class Found:
    pages: list[Page]
    measured: list[Entries] = field(default_factory=list)  # the tables that have responses
    others: list[Entries] = field(default_factory=list)  # such as a sequence, or the concentrations
    injections: list[Injection] = field(default_factory=list)
    unmatched: list[Injection] = field(default_factory=list)
    nameless: list[tuple[Sheet, int]] = field(default_factory=list)  # where tables of responses start that name nothing


def find(sheets: Sequence[Sheet], options: ReadOptions) -> Found | None:
    """None where no table has responses or concentrations. Raises where one does, and cannot be read."""
    found = Found([tables_in(sheet) for sheet in sheets if _has_known_words(sheet)])
    alike: dict[object, list[Block]] = defaultdict(list)
    for page in found.pages:
        for block in filter(lambda block: block.table.rows, blocks_of(page.tables)):
            alike[block.table.headings, block.table.quantity].append(block)
    shapes = [(shape_of([block.table for block in blocks], options), blocks) for blocks in alike.values()]
    main = "area" if any(shape.has("area") for shape, _ in shapes) else "height"
    if not any(shape.has(main) for shape, _ in shapes):
        _explain(shapes)
        return None
    best = min(shape.rank for shape, _ in shapes if shape.has(main))
    lacking: Unrecognised | None = None
    for shape, blocks in shapes:
        axes = axes_of(shape, blocks, options)
        types = shape.margin["type"].cells if "type" in shape.margin else []
        if shape.is_wide and shape.rank == BY_TITLE and types and not any(map(synonyms.run_type, types)):
            shape.doubt = f"labcal does not know the types of run, such as {quoted(types[0])}"  # a lab's own table
        if shape.has(main) and (shape.doubt or axes.lacks):
            cause = shape.doubt or f"no column and no title names the {axes.lacks}"
            lacking = Unrecognised(f"{cause}.", file=sheets[0].file)
            if shape.doubt:
                raise lacking
            found.nameless.append((blocks[0].table.sheet, blocks[0].table.rows[0][0]))
        elif not axes.lacks or (not shape.groups and axes.lacks == "compound"):
            axes.title = axes.title if shape.groups else ""
            entries = entries_of(shape, axes, blocks)
            if entries.found and (shape.groups or shape.margin.keys() & ABOUT_THE_RUN - {"run", "sample"}):
                (found.measured if shape.has(main) else found.others).append(entries)
    if not found.measured:
        raise lacking or sheets[0].error("no peak has a name. Identify the peaks in the software, and export again.")
    if not all(each.axes.by_file for each in found.measured):  # such as a table of the standards, under the results
        found.nameless += [(each.sheet, each.found[0].line) for each in found.measured if each.axes.by_file]
        found.measured = [each for each in found.measured if not each.axes.by_file]
    name_signals([entry for entries in found.measured + found.others for entry in entries.found])
    _keep_best_responses(found, best)
    _choose_sheets(found, options)
    runs = Runs()
    for entries in found.measured:
        totals.check_ends(entries)
        runs.add(injections_of(entries))
    found.injections = runs.injections
    found.unmatched = [injection for entries in found.others for injection in runs.join(injections_of(entries))]
    for page in found.pages:
        totals.check_pages(page)
        totals.check_counts(page, found.measured, len(found.injections))
        _check_last_heading(page, found)
    return found


def _has_known_words(sheet: Sheet) -> bool:
    """Spares a raw signal or a log from being read through."""
    cells = (cell for _, row in islice(sheet.rows(), 1000) for cell in row if not is_value(cell))
    return any(parsed(cell).field or parsed(cell).unit or quantity_in(cell) for cell in cells) or bool(
        quantity_in(sheet.name or "")
    )


def _explain(shapes: list[tuple[Shape, list[Block]]]) -> None:
    for shape, blocks in shapes:
        table = blocks[0].table
        numbers = [column.title for column in shape.unknown if column.has_numbers and column.title]
        if shape.has("reported", "amount") and shape.margin.keys() & {"run", "sample", "name", "compound"}:
            if numbers and not shape.is_wide:
                cause = f"the table has concentrations, and labcal knows none of {listed(numbers)} as a response."
                raise Unrecognised(f"{cause} {EXPORT_RESPONSES}", file=table.sheet.file)
            if shape.is_wide or not numbers:
                cause = f"the table has concentrations but no responses. {EXPORT_RESPONSES}"
                raise table.sheet.error(cause, table.heading[-1][0])
        elif len(numbers) == len(shape.unknown) > 1 and not shape.groups and shape.margin.keys() == {"compound"}:
            text = f"Nothing says that the numbers under {listed(numbers, most=3)} are responses. Are they?"
            choice = "compounds", "Yes: each row is a compound, and each column holds the areas of a run"
            raise Ambiguous(Question("rows", text, (choice,)), file=table.sheet.file)


def _keep_best_responses(found: Found, best: int) -> None:
    """Raw counts, say, where another table has the same compounds' counts less the blank."""
    have = {entry.compound for each in found.measured if each.shape.rank == best for entry in each.found}
    for entries in list(found.measured):
        if entries.shape.rank > best and {entry.compound for entry in entries.found} <= have:
            found.measured.remove(entries)
            found.others.append(entries)
            for entry in entries.found:
                entry.readings = []
                for name in RESPONSES:
                    entry.cells.pop(name, None)
                    entry.columns.positions.pop(name, None)


def _choose_sheets(found: Found, options: ReadOptions) -> None:
    """Sheets are one batch if each has its own compounds or one run, or if one only sums up the others."""
    runs: dict[str, set[str]] = defaultdict(set)
    compounds: dict[str, set[str]] = defaultdict(set)
    for entry in (entry for entries in found.measured for entry in entries.found):
        runs[entry.sheet.name or ""].add(entry.cells.get("run") or entry.cells["sample"])
        compounds[entry.sheet.name or ""].add(entry.compound)
    names = [name for name in runs if len(runs[name]) > 1]
    rivals = [
        a for a in names if any(a != b and len(compounds[a] & compounds[b]) * 2 > len(compounds[a]) for b in names)
    ]
    if len(rivals) < 2 or options.sheet == ALL_SHEETS:
        return
    chosen = next((name for name in rivals if name.casefold() == (options.sheet or "").casefold()), None)
    if chosen is None:
        raise which_sheet(rivals, found.pages[0].sheet.file)
    unwanted = set(rivals) - {chosen}
    found.pages = [page for page in found.pages if page.sheet.name not in unwanted]
    for entries in found.measured + found.others:
        entries.found = [entry for entry in entries.found if entry.sheet.name not in unwanted]
        entries.blocks = [block for block in entries.blocks if block.table.sheet.name not in unwanted]
    found.measured, found.others = ([each for each in part if each.found] for part in (found.measured, found.others))


def _check_last_heading(page: Page, found: Found) -> None:
    """A text that ends with a run's name, or with headings, has lost that run's rows."""
    announced = {fact.text for table in page.tables for fact in table.facts}
    last = next((f for f in page.closing if f.field in ("run", "sample", "compound") and f.text not in announced), None)
    if page.sheet.name is None and last and any(f.field == last.field for table in page.tables for f in table.facts):
        raise page.sheet.cut_off(f"{quoted(last.text)} has no table", last.line)
    table = page.tables[-1] if page.tables else None
    if (
        table
        and not table.rows
        and not table.summaries
        and page.sheet.name is None
        and page.last_line == table.heading[-1][0]
    ) and any(table.headings == each.blocks[0].table.headings for each in found.measured):
        raise page.sheet.cut_off("its last headings have no rows", page.last_line)


def read(found: Found, _: list[Sheet], collector: Collector) -> None:
    names = Injections(collector)
    samples = _sample_names(found.injections)
    for injection in found.injections:
        first = injection.first
        collector.sheet, collector.columns = first.sheet, first.columns
        about = _with_dilution(collector, dict(injection.about), first.line)
        if (numbered := _NUMBERED.fullmatch(about.get("type", ""))) and synonyms.run_type(numbered[1]):
            is_standard = synonyms.run_type(numbered[1]) == "calibration"
            about = ({"level": numbered[2]} if is_standard else {}) | about | {"type": numbered[1]}
        if about.get("level") == "0" and synonyms.run_type(about.get("type", "")) != "calibration":
            del about["level"]
        if "sample" in about:
            about["sample"] = samples[about["sample"], about.get("sample_id")]
        about["run"] = names.next_name(about.get("run") or about["sample"], first.line)
        run = collector.add_run(about, first.line)
        is_zero = synonyms.key(about.get("type", "")) in synonyms.ZERO_STANDARDS
        for said in injection.peaks.values():
            for entry, cells in _peaks(collector, said):
                collector.sheet, collector.columns = entry.sheet, entry.columns
                if is_zero and cells.get("role") != "internal_standard":
                    cells.setdefault("nominal", "0")
                collector.add(_with_flags(cells, about), entry.line, run=run)
    for entries in found.measured:
        totals.check_sums(entries, collector)
    _note_what_was_used(found, collector)
    collector.sheet = found.measured[0].sheet


def _sample_names(injections: list[Injection]) -> dict[tuple[str, str | None], str]:
    """Samples that share a name and differ in their ID are not replicates of one."""
    ids: dict[str, set[str | None]] = defaultdict(set)
    for injection in injections:
        ids[injection.about.get("sample", "")].add(injection.about.get("sample_id"))
    return {
        (name, its): f"{name} {its}" if its and len(all_ids) > 1 and not its.isdigit() and its != name else name
        for name, all_ids in ids.items()
        for its in all_ids
    }


def _with_dilution(collector: Collector, about: Cells, line: int) -> Cells:
    """The product of every factor that the export gives, unless it has worked that out itself."""
    if ratio := re.fullmatch(
        r"1 ?(?::|in|/) ?([\d.,]+)|([\d.,]+)[ -]?(?:fold|fach|fois|veces|倍)", about.get("dilution", "")
    ):
        about["dilution"] = ratio[1] or ratio[2]
    if "total" not in about and about.keys() & {"multiplier", "diluted_to"}:
        given = {name: about[name].strip("xX× ") if type(about[name]) is str else about[name] for name in about}
        dilution, multiplier, volume, aliquot = (
            collector.number(given, name, line) for name in ("dilution", "multiplier", "diluted_to", "aliquot")
        )
        product = (dilution or 1) * (multiplier or 1) * (volume / aliquot if volume and aliquot else 1)
        about["dilution"] = Exact(f"{product:.12g}")
    return about


def _peaks(collector: Collector, entries: list[Entry]) -> list[tuple[Entry, Cells]]:
    """One compound in one run. A second response that differs comes as a second peak, which the collector refuses."""
    cells: Cells = {}
    for entry in entries:
        collector.sheet, collector.columns = entry.sheet, entry.columns
        own = {name: text for name, text in entry.cells.items() if name not in ABOUT_THE_RUN} | _means(collector, entry)
        for name in RESPONSES:
            a, b = (collector.plain(each, name, entry.line) if name in cells else None for each in (cells, own))
            if a and b and not math.isclose(float(a), float(b), abs_tol=0.51 * max(last_digit(a), last_digit(b))):
                return [(entries[0], cells), (entry, own)]
        if "rt" in own and "rt" not in cells and entry.columns.in_seconds != entries[0].columns.in_seconds:
            rt = collector.number(own, "rt", entry.line) or 0
            own["rt"] = Exact(repr(rt / 60 if entry.columns.in_seconds else rt * 60))
        cells = own | cells
        collector.used[entry.sheet].add(entry.line)
    return [(entries[0], cells)]


def _means(collector: Collector, entry: Entry) -> Cells:
    kept = [cells for cells in entry.readings if not synonyms.flag(cells.get("excluded", ""))]
    if len(entry.readings) < 2:
        return entry.readings[0] if entry.readings and not entry.cells.keys() & {*RESPONSES} else {}
    means: Cells = {"excluded": "false"} if kept and "excluded" in entry.cells else {}
    for name in (*RESPONSES, "reported", "is_area"):
        texts = [cells for cells in kept or entry.readings if cells.get(name)]
        numbers = [collector.number(cells, name, entry.line) for cells in texts]
        if None in numbers:  # a reading that is no number, such as an overflow, speaks for them all
            means[name] = texts[numbers.index(None)][name]
        elif numbers:
            means[name] = Exact(f"{fmean(number or 0 for number in numbers):.12g}")
    collector.used[entry.sheet].update(int(cells["line"]) for cells in entry.readings if "line" in cells)
    collector.warn("replicates", "each response is the mean of its replicate readings.")
    return means


def _with_flags(cells: Cells, about: Cells) -> Cells:
    if "manual" not in cells and cells.keys() & {"marks", "int_type"}:
        by_hand = _BY_HAND.fullmatch(cells.get("marks", "")) or re.fullmatch(
            r"[bvt].|.[bvt]|MM", cells.get("int_type", "")
        )
        cells["manual"] = str(bool(by_hand))
    if synonyms.flag(cells.get("is_standard", "")):
        cells["role"] = "internal_standard"
    is_standard = synonyms.run_type(about.get("type", "standard")) == "calibration"
    if is_standard and "used" in cells and "excluded" not in cells and not synonyms.is_absent(cells["used"]):
        cells["excluded"] = str(synonyms.flag(cells["used"]) is False)
    if "mass" in cells and "ion" not in cells and folded(cells["mass"]).isdigit():
        cells["ion"] = cells["mass"]
    return cells


def _note_what_was_used(found: Found, collector: Collector) -> None:
    unmatched = {injection.first for injection in found.unmatched}
    for entries in found.measured + found.others:
        seen: set[Columns] = set()
        for entry in entries.found:
            if entry.columns not in seen:
                seen.add(entry.columns)
                collector.sheet, collector.columns = entry.sheet, entry.columns
            if not entry.compound and entry not in unmatched:
                collector.used[entry.sheet].add(entry.line)
        replicates = [c for group in entries.shape.groups for each in group.replicates.values() for c in each]
        collector.sheet = entries.sheet
        collector.columns = Columns(entries.shape.titles, {str(column.at): column.at for column in replicates})
        for block in entries.blocks:
            used = collector.used[block.table.sheet]
            used.update(line for line, _ in block.table.heading)
            used.update(fact.line for fact in block.table.facts)
    for collector.sheet, line in found.nameless[:1]:
        collector.warn(
            "nameless", "this table has responses, but does not name its runs or compounds, and is not read.", line
        )
    for entries in found.measured:
        for collector.sheet, line in entries.strays[:1]:
            collector.warn(
                "stray", "this row has numbers but does not fit the headings above it, and is not read.", line
            )
        collector.sheet, line = entries.sheet, entries.found[0].line
        if entries.axes.by_file:
            collector.warn("no name", "nothing in the file names its injection, so the run is named after the file.")
        elif entries.axes.title == "compound" and len({entry.compound for entry in entries.found}) == 1 == len(
            found.measured
        ):
            collector.warn(
                "no name", f"the title {quoted(entries.found[0].compound)} is taken for the compound's name."
            )
    _warn_of_lost_dilutions(found, collector)


def _warn_of_lost_dilutions(found: Found, collector: Collector) -> None:
    lacking = [each.first for each in found.injections if not each.about.keys() & {"dilution", "multiplier"}]
    stated = [each.first for each in found.unmatched if each.about.get("dilution", "1").strip("0.,") != "1"]
    facts = [(page, f) for page in found.pages for t in page.tables for f in t.facts if f.field == "dilution"]
    facts += [(page, fact) for page in found.pages for fact in page.closing if fact.field == "dilution"]
    places = [(first.sheet, first.line) for first in stated]
    places += [(page.sheet, fact.line) for page, fact in facts if fact.text.strip("0.,") != "1"]
    names = {each.about.get("run") or each.about.get("sample") for each in found.injections}
    for each in found.unmatched:
        if "dilution" in each.about and (name := each.about.get("run") or each.about["sample"]) in names:
            collector.sheet = each.first.sheet
            text = f"this row of {quoted(name)} fits none of its injections, so its dilution is not used."
            collector.warn("dilution", text, each.first.line)
    if lacking and places:
        collector.sheet, name = places[0][0], lacking[0].cells.get("run") or lacking[0].cells["sample"]
        text = f"this states a dilution, but none was found for {quoted(name)}, which is read as undiluted."
        collector.warn("dilution", text, places[0][1])


def find_in(sheets: Sequence[Sheet], options: ReadOptions) -> tuple[Found, list[Sheet]] | None:
    """A workbook's sheets are read together. Those of a text are rival ways to cut it: the first that fits."""
    errors: list[InputError] = []
    parts: list[list[Sheet]] = [list(sheets)]
    if sheets and isinstance(text := sheets[0], TextSheet):
        parts = [[sheet] for sheet in sheets] + ([[SpacedSheet(text)]] if b"  " in text.utf8 else [])
    for part in parts:
        try:
            if found := find(part, options):
                return found, [page.sheet for page in found.pages]
        except InputError as error:
            if isinstance(error, Ambiguous | CutOff):
                raise
            errors.append(error)
    if errors:
        raise errors[0]
    return None


def is_one_table(sheet: Sheet, *, whole: bool) -> bool:
    """Whether a reader that knows only a header and its rows loses nothing. Unless `whole`, the top is judged."""
    tables = tables_in(sheet, None if whole else sheet.head[:25]).tables
    facts = [(at, fact.field) for at, table in enumerate(tables) for fact in table.facts]
    if any(field in ("dilution", "multiplier") or (at and field in ABOUT_THE_RUN) for at, field in facts):
        return False
    if any(SECONDS.fullmatch(unit_in(cell) or "") for table in tables for _, row in table.heading[1:] for cell in row):
        return False
    if not whole:
        return True
    fields = {meaning(cell).field for table in tables for _, row in table.heading for cell in row}
    has_figures = any(not is_sum(next(filter(None, row))) for table in tables for _, row in table.summaries)
    return len({table.headings for table in tables}) < 2 and not (has_figures or fields & {*_SIGNALS})
