"""From files to one batch: unpack, find each file's format, read it, and join the results."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from msgspec.structs import replace

from labcal.engine.errors import InputError
from labcal.engine.phrases import listed
from labcal.readers import limits
from labcal.readers.collector import Collector
from labcal.readers.files import archives
from labcal.readers.files.decimal_mark import Notation, ReadAgain
from labcal.readers.files.encodings import CODE_PAGES, has_japanese_headings, to_utf8
from labcal.readers.files.numbers import quoted
from labcal.readers.files.sheets import CutOff, Sheet, text_sheets
from labcal.readers.files.workbooks import is_workbook, workbook_sheets
from labcal.readers.finder.results import is_one_table
from labcal.readers.ignored import by_file, has_footer, ignored_in, unread_rows, warn_of_dilutions
from labcal.readers.merging import merge
from labcal.readers.options import (
    ALL_SHEETS,
    Ambiguous,
    File,
    Question,
    Reading,
    ReadOptions,
    Unrecognised,
    which_sheet,
)
from labcal.readers.signals import is_signal
from labcal.readers.signals.peak_table import FORMAT as PEAK_TABLE
from labcal.readers.signals.peak_table import collect_peak_table
from labcal.readers.signals.unzipping import separated
from labcal.readers.vendors import Format, Part, by_finder, has_more, labcal_table, recognise
from labcal.readers.whole_file import finish


@dataclass
class _Batch:
    """What has been read so far."""

    options: ReadOptions
    collectors: list[Collector] = field(default_factory=list)
    formats: dict[str, None] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    ignored: list[tuple[str, str]] = field(default_factory=list)  # file and note
    peaks: int = 0

    def add(self, sheets: Sequence[Sheet], parts: list[Part], code_page: str | None) -> None:
        file, read = sheets[0].file, set[Sheet]()
        for part in parts:
            (layout, its_sheets), collector = self._collect(part)
            if layout.has_rows:
                unread = unread_rows(collector, its_sheets)
                if layout.one_table and not self.options.as_first_release and has_footer(unread):
                    self._hold_against_footer(its_sheets)
                if not self.options.as_first_release:
                    warn_of_dilutions(collector, unread)
                collector.ignored += ignored_in(collector, unread)
                read |= unread.keys()
            self.keep(file, collector, layout.name, code_page)
        if others := [sheet.name for sheet in sheets if sheet.name and sheet not in read and sheet.head]:
            self.ignored.append((file, f"the sheet{'s' * (len(others) > 1)} {listed(others, most=100)}"))

    def keep(self, file: str, collector: Collector, format: str, code_page: str | None = None) -> None:
        finish(collector)
        if code_page and not self.questions:
            self.questions += _code_page_question(collector, code_page)
        self.ignored += [(file, note) for note in collector.ignored]
        self.peaks += len(collector.order)
        collector.let_go(file)
        self.collectors.append(collector)
        self.formats[format] = None

    def _collect(self, part: Part) -> tuple[Part, Collector]:
        peaks = self.peaks
        try:
            return part, collect(*part, self.options, peaks)
        except InputError as error:
            if isinstance(error, Ambiguous) or not part[0].one_table or self.options.as_first_release:
                raise
            found = None
            with suppress(InputError):  # the first refusal says more
                found = None if is_one_table(part[1][0], whole=True) else by_finder(part[1], self.options)
            if found is None:
                raise
        return found, collect(*found, self.options, peaks)

    def _hold_against_footer(self, sheets: list[Sheet]) -> None:
        try:
            if found := by_finder(sheets, self.options):
                collect(*found, self.options)
        except CutOff:
            raise
        except InputError:
            return  # the format's own reader has understood the table


def read(files: Sequence[File], options: ReadOptions = ReadOptions()) -> Reading:  # noqa: B008 (it is frozen)
    """Read the files as one batch. Raises InputError, or its subclasses Ambiguous and Unrecognised."""
    if not files:
        raise InputError("There is no file to read.")
    batch = _Batch(options)
    passed_over: list[InputError] = []
    unknown: list[File] = []
    files, signals = _apart(files)
    for file in signals:
        batch.keep(file.name, collect_peak_table(file, batch.peaks), PEAK_TABLE)
    for file, zipped in unpacked(files):
        if zipped and options.as_first_release and file.name.lower().endswith(".json"):
            continue
        if not _add(batch, file, passed_over if zipped else None, find=not zipped):
            unknown.append(file)
    # Beside a zip's reports in a known format, other tables are copies of them, or logs.
    if not batch.collectors:
        passed_over = [error for error in passed_over if error.file not in {file.name for file in unknown}]
        for file in unknown:
            _add(batch, file, passed_over, find=True)
    if not batch.collectors:
        raise (
            passed_over[0]
            if len(passed_over) == 1
            else Unrecognised("the zip holds no export that labcal can read.", file=files[0].name)
        )
    table, open_dates = merge(batch.collectors, options.date_order)
    if barren := _without_results(files, batch.collectors, passed_over):
        table = replace(table, warnings=(*table.warnings, f"No results were found in {listed(barren, most=20)}."))
    return Reading(table, tuple(batch.formats), (*open_dates, *batch.questions), by_file(batch.ignored))


def _add(batch: _Batch, file: File, passed_over: list[InputError] | None, *, find: bool) -> bool:
    """False for a zip's member that is in no known format."""
    try:
        sheets, code_page = open_sheets(file, batch.options)
        parts = _parts(file, sheets, batch.options, find=find)
    except InputError as error:
        # A sequence's folders hold logs and settings too. A damaged workbook is not one of those.
        again = isinstance(error, Unrecognised) and not find and not batch.options.as_first_release
        is_workbook_file = file.name.lower().endswith((".xls", ".xlsx", ".ods"))
        if passed_over is None or isinstance(error, Ambiguous | CutOff) or (is_workbook_file and not again):
            raise
        passed_over.append(error)
        return not again
    batch.add(sheets, parts, code_page)
    return True


def _apart(files: Sequence[File]) -> tuple[Sequence[File], Sequence[File]]:
    """The exports; or where there are none, the signal files, whose own peak tables then serve."""
    exports, signals = list[File](), list[File]()
    for file in files:
        parts = [file]
        if not is_signal(file.name) and _is_archive(file):
            with archives.opened(file) as archive:
                paths = list(archives.visible(archive))
            if any(map(is_signal, paths)) and not any(map(archives.may_hold_results, paths)):
                parts = list(separated(file.name, io.BytesIO(file.data)))
        for part in parts:
            (signals if is_signal(part.name) else exports).append(part)
    return (exports, []) if exports else ([], signals)


def _without_results(files: Sequence[File], collectors: list[Collector], passed_over: list[InputError]) -> list[str]:
    """The injections' folders that gave nothing, then the other files. Logs beside a report are not worth a word."""
    folders = {folder for file in files if _is_archive(file) for folder in archives.injection_folders(file)}
    fruitful = {archives.folder_of(collector.sheet.file) for collector in collectors} - {None}
    others = [error.file for error in passed_over if error.file and not archives.folder_of(error.file)]
    return [*sorted(folders - fruitful if fruitful else (), key=archives.natural_order), *others]


def _is_archive(file: File) -> bool:
    return archives.is_zip(file.data) and not is_workbook(file)


def unpacked(files: Sequence[File]) -> Iterator[tuple[File, bool]]:
    """Each file, and whether it came out of a zip."""
    total = 0
    for file in files:
        limits.check_file_size(file.name, len(file.data))
        zipped = _is_archive(file)
        for member in archives.members(file) if zipped else [file]:
            total += len(member.data)
            limits.check_unpacked_size(file.name, total)
            if zipped and _is_archive(member):
                raise InputError("this is a zip inside a zip. Unpack it first.", file=member.name)
            yield member, zipped


def open_sheets(file: File, options: ReadOptions) -> tuple[Sequence[Sheet], str | None]:
    """A workbook's sheets, or a text under each delimiter that it may have; and the code page, if it is a guess."""
    if is_workbook(file):
        return workbook_sheets(file, values_alone=options.as_first_release), None
    japanese = not options.as_first_release and has_japanese_headings(file.data)
    utf8, code_page = to_utf8(file.name, file.data, options.encoding or ("cp932" if japanese else None))
    return text_sheets(file.name, utf8), code_page


def _parts(file: File, sheets: Sequence[Sheet], options: ReadOptions, *, find: bool) -> list[Part]:
    found = recognise(sheets, options)
    if len(found) == 1 and not options.as_first_release and has_more(found[0]):
        with suppress(Unrecognised):
            return [by_finder(sheets, options) or found[0]]
    if not found:
        if part := by_finder(sheets, options) if find else None:
            return [part]
        raise Unrecognised(labcal_table.what_is_missing(sheets), file=file.name)
    if len(found) == 1 or options.sheet == ALL_SHEETS:
        return found
    for part in found:
        if any((sheet.name or "").casefold() == (options.sheet or "").casefold() for sheet in part[1]):
            return [part]
    raise which_sheet([its_sheets[0].name or "" for _, its_sheets in found], file.name)


def collect(layout: Format, sheets: list[Sheet], options: ReadOptions, peaks_before: int = 0) -> Collector:
    """Read the sheets, a second time if the decimal mark turns out to be a comma."""

    def attempt(notation: Notation) -> Collector:
        collector = Collector(sheets[0], notation, options, strict=layout.strict, peaks_before=peaks_before)
        layout.read(sheets, collector)
        return collector

    try:
        collector = attempt(Notation())
    except ReadAgain:
        collector = attempt(Notation("comma"))
    if doubt := collector.notation.open_question(sheets[0].delimiter):
        if options.decimal is None:
            raise Ambiguous(doubt[0], file=sheets[0].file, place=doubt[1])
        if options.decimal == "comma":
            collector = attempt(Notation("comma"))
    return collector


def _code_page_question(collector: Collector, code_page: str) -> list[Question]:
    """Only names can come out wrong, so there is nothing to ask unless one has a letter outside ASCII."""
    samples = (values.get("sample", "") for values in collector.runs.values())
    name = next((name for name in (*collector.peaks, *collector.runs, *samples) if not name.isascii()), None)
    if name is None:
        return []
    choices = []
    for page, title in CODE_PAGES.items():
        spelt = name.encode(code_page, "replace").decode(page, "replace")
        if "\ufffd" not in spelt:
            choices.append((page, f"{title}: {spelt}"))
    collector.warn(
        "encoding", f"the file does not state its encoding. It was read as {code_page}, which gives {quoted(name)}."
    )
    return [Question("encoding", "The file does not state its encoding. Which spelling is right?", tuple(choices))]
