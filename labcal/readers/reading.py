"""From files to one batch: unpack, find each file's format, read it, and join the results."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from labcal.engine.errors import InputError
from labcal.engine.phrases import listed
from labcal.readers import limits
from labcal.readers.collector import Collector
from labcal.readers.files import archives
from labcal.readers.files.decimal_mark import Notation, ReadAgain
from labcal.readers.files.encodings import CODE_PAGES, to_utf8
from labcal.readers.files.numbers import quoted
from labcal.readers.files.sheets import Sheet, text_sheets
from labcal.readers.files.workbooks import is_workbook, workbook_sheets
from labcal.readers.merging import merge
from labcal.readers.options import ALL_SHEETS, Ambiguous, File, Question, Reading, ReadOptions, Unrecognised
from labcal.readers.vendors import Format, recognise
from labcal.readers.whole_file import finish

Part = tuple[Format, list[Sheet]]


def read(files: Sequence[File], options: ReadOptions = ReadOptions()) -> Reading:  # noqa: B008 (it is frozen)
    """Read the files as one batch. Raises InputError, or its subclasses Ambiguous and Unrecognised."""
    if not files:
        raise InputError("There is no file to read.")
    collectors: list[Collector] = []
    formats: dict[str, None] = {}
    questions: list[Question] = []
    passed_over: list[InputError] = []
    peaks = 0
    for file, zipped in unpacked(files):
        try:
            sheets, code_page = open_sheets(file, options)
            parts = _parts(file, sheets, options)
        except InputError as error:
            # A sequence's folders hold logs and settings too. A damaged workbook is not one of those.
            if not zipped or isinstance(error, Ambiguous) or file.name.lower().endswith((".xls", ".xlsx", ".ods")):
                raise
            passed_over.append(error)
            continue
        for layout, its_sheets in parts:
            collector = collect(layout, its_sheets, options, peaks)
            finish(collector)
            if code_page and not questions:
                questions += _code_page_question(collector, code_page)
            peaks += len(collector.order)
            collector.sheet = Sheet(file.name)  # lets go of the file's text
            collectors.append(collector)
            formats[layout.name] = None
    if not collectors:
        raise (
            passed_over[0]
            if len(passed_over) == 1
            else Unrecognised("the zip holds no export that labcal can read.", file=files[0].name)
        )
    table, open_dates = merge(collectors, options.date_order)
    if barren := _without_results(files, collectors, passed_over):
        table = replace(table, warnings=(*table.warnings, f"No results were found in {listed(barren, most=20)}."))
    return Reading(table, tuple(formats), (*open_dates, *questions))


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
        return workbook_sheets(file, values_alone=options.revision == 1), None
    utf8, code_page = to_utf8(file.name, file.data, options.encoding)
    return text_sheets(file.name, utf8), code_page


def _parts(file: File, sheets: Sequence[Sheet], options: ReadOptions) -> list[Part]:
    found = recognise(sheets, options.mapping)
    if len(found) <= 1 or options.sheet == ALL_SHEETS:
        return found
    for part in found:
        if any((sheet.name or "").casefold() == (options.sheet or "").casefold() for sheet in part[1]):
            return [part]
    names = [its_sheets[0].name or "" for _, its_sheets in found]
    text = f"More than one sheet holds a batch: {', '.join(map(quoted, names))}."
    choices = (*((name, f"Only {name}") for name in names), (ALL_SHEETS, "All of them, as one batch"))
    raise Ambiguous(Question("sheet", text, choices), file=file.name)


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
