"""Turns the rows of one file into runs and peaks, and says where a cell is wrong."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from labcal.engine.errors import InputError
from labcal.engine.peaks import RUN_TYPES, Peak, QualifierIon, Run, StatedCompound
from labcal.readers import limits
from labcal.readers.columns import COLUMNS, RUN_COLUMNS, Column
from labcal.readers.files.dates import date_readings
from labcal.readers.files.decimal_mark import Notation, finite
from labcal.readers.files.numbers import UNCALCULATED, Exact, Percent, last_digit, quoted, readings
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import ReadOptions
from labcal.readers.tables import synonyms
from labcal.readers.tables.headings import OF_THE_SHAPE, meaning
from labcal.readers.tables.table import Cells, Columns

RUN_FIELDS = tuple(column.name for column in RUN_COLUMNS)
_TIMES = tuple(column.name for column in RUN_COLUMNS if column.kind == "time")
# `add` reads the columns that most rows have by name, for speed. These are the rest.
_OF_THE_INTEGRATION = frozenset(("ion", "start", "end", "baseline_start", "baseline_end"))
_OCCASIONAL = {name for name, c in COLUMNS.items() if c.of == "peak" and not c.always_written} - _OF_THE_INTEGRATION
ABOUT_COMPOUND = frozenset(("role", "unit", "model", "origin", "weighting"))
_ABOUT_IS = frozenset(("is_name", "is_area", "is_height"))
_RESPONSES = ("area", "height", "is_area", "is_height")
_IN_PERCENT = ("moisture", "reported", "aside")  # in the others, nobody can tell whether 25 or 0.25 is meant
_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])")
_SATURATED = re.compile(
    r">.*|.*(?:saturat|gesättigt).*|sat\.?|over|ovr|o/?[lr]|(?:adc )?over[ -]?(?:range|flow|load(?:ed)?)|off[ -]?scale"
    r"|above range",
    re.IGNORECASE,
)
_ZONE = re.compile(r" (?!GMT)[A-Z]{2,4}T$")  # such as EDT: the instrument's clock, and so the lab's
_QUALIFIED = re.compile(r"(.*\d)\s*\(?([A-Z*#][A-Z*#+,\- ]{0,5})\)?")  # 5.0 J
_ANY_VENDORS = ("dilution", "type", "level", "acquired", "manual", "excluded", "unit", "nominal", "ion", *OF_THE_SHAPE)
LONGEST_NAME = 200
Line = int | None  # JSON has none


class Stamp(Struct, frozen=True):
    """A run's date as written. It is read once the whole batch has had its say on the order of day and month."""

    text: str
    place: str


class Collector:
    """A `strict` table was made by hand, so what a vendor's software may leave odd is a mistake in it."""

    def __init__(
        self, sheet: Sheet, notation: Notation, options: ReadOptions, *, strict: bool = False, peaks_before: int = 0
    ) -> None:
        self.options = options
        self.sheet = sheet
        self.notation = notation
        self.strict = strict
        self.used: dict[Sheet, set[Line]] = defaultdict(set)  # the lines that were read
        self.headers: dict[Columns, Sheet] = {}  # every one that rows were read under
        self.ignored: list[str] = []  # what a format without rows and columns passed over
        self.columns = Columns([], {})
        self.runs: dict[str, dict[str, Any]] = {}
        self.stamps: dict[str, dict[str, Stamp]] = {}  # by column, then by run
        self.other_dates: list[str] = []  # elsewhere in the file; they may show the order of day and month
        self.peaks: dict[str, dict[str, Peak]] = {}  # by compound, then by run
        self.order: list[Peak] = []
        self.has_attached_ions = False
        self.is_peaks: dict[str, dict[str, Peak]] = {}  # what each compound's rows say of its IS, by run
        self.stated: dict[str, dict[str, Any]] = {}
        self.warnings: dict[str, str] = {}  # one of each kind
        self.room = limits.PEAKS - peaks_before
        self._seen: dict[str, list[str | None]] = {}
        self._names: dict[str, str] = {}  # by the text of their cells
        own_words = options.mapping.run_types if options.mapping and strict else {}
        self.types = synonyms.FIRST_RUN_TYPES if options.as_first_release else synonyms.RUN_TYPES
        self.types = self.types | {synonyms.key(word): kind for word, kind in own_words.items()}

    @property
    def columns(self) -> Columns:
        return self._columns

    @columns.setter
    def columns(self, columns: Columns) -> None:
        self._columns = columns
        self.headers.setdefault(columns, self.sheet)

    def take(self, columns: Columns, only: Collection[str] = _ANY_VENDORS) -> None:
        """Sets `columns`, with the facts that the format has no heading for and that a usual one names."""
        if not self.options.as_first_release:
            for at, title in enumerate(columns.header):
                said = meaning(title)
                is_free = said.field not in columns.positions and at not in columns.positions.values()
                if said.field in only and is_free and (said.rank == 0 or said.field == "dilution"):
                    columns.positions[said.field], columns.titles[said.field] = at, title
        self.columns = columns

    def let_go(self, file: str) -> None:
        """Of the file's text, once it has been read."""
        self.sheet, self.used, self.headers = Sheet(file), {}, {}

    def error(self, cause: str, line: Line, field: str | None = None) -> InputError:
        return self.sheet.error(cause, line, self.columns.titles.get(field or "", None if field == "aside" else field))

    def warn(self, kind: str, text: str, line: int | None = None) -> None:
        self.warnings.setdefault(kind, str(self.sheet.error(text, line)))

    def name(self, cells: Cells, field: str, line: Line) -> str:
        text = cells.get(field, "")
        if (known := self._names.get(text)) is None:
            known = tidy_name(text)
            if not known or len(known) > LONGEST_NAME:
                cause = f"the name is longer than {LONGEST_NAME} characters." if known else f"the {field} has no name."
                raise self.error(cause, line, field)
            self._names[text] = known
        return known

    def plain(self, cells: Cells, field: str, line: Line) -> str | None:
        """The cell as Python would write its number, or None where it is empty or says that there is none."""
        text = cells.get(field)
        if not text:
            return None
        notation = self.notation
        if notation.mark == "point" and len(text) < 30 and text.isascii() and text.replace(".", "", 1).isdigit():
            return text  # nearly every cell of a large file
        try:
            if type(text) is Percent and field not in _IN_PERCENT:
                raise ValueError(f"the cell shows {text} and stores a hundredth of that. Format it as a plain number.")
            # A qualifier may follow the software's result. With U the number is a limit, and no result.
            if (
                field == "reported"
                and not self.options.as_first_release
                and (qualified := _QUALIFIED.fullmatch(text[:80]))
            ):
                if "U" in qualified[2] or "ND" in qualified[2]:
                    return None
                text = qualified[1] if readings(qualified[1]) else text
            plain = notation.plain(text, small=field.endswith("rt") and not self.columns.in_seconds)
            if plain is None:
                if field in _RESPONSES and _SATURATED.fullmatch(text[:80]):
                    return None  # `_saturated` marks the peak
                if self.strict and field in ("area", "height") and synonyms.key(text) in synonyms.FAILED_FORMULAS:
                    self.warn("formula", f"{quoted(text)} is no measurement, and is read as not detected.", line)
                # Software has many words for a result that it could not calculate.
                if synonyms.is_absent(text) or (
                    field in ("reported", "aside") and not (self.strict and text[0].isdigit())
                ):
                    return None
                raise ValueError(f"{quoted(text)} is not a number.")
            finite(plain, text)
        except ValueError as error:
            raise self.error(str(error), line, field) from None
        if notation.mark is None:
            notation.whole_responses |= field in ("area", "height") and text.isdigit() and text != "0"
            if notation.doubts and any(not place for _, place in notation.doubts.values()):
                notation.locate(self.sheet.place(line, self.columns.titles.get(field, field)))
        return plain

    def number(self, cells: Cells, field: str, line: Line) -> float | None:
        plain = self.plain(cells, field, line) if field in cells else None
        return None if plain is None else float(plain)

    def aside(self, text: str | None, line: Line) -> float | None:
        plain = self.loose(text, line)
        return None if plain is None else float(plain)

    def loose(self, text: str | None, line: Line) -> str | None:
        """As `plain`, for a number that no result depends on, so that anything else in its place is passed over."""
        return self.plain({"aside": text}, "aside", line) if text else None

    def ion(self, name: str, line: int, *numbers: str | None) -> QualifierIon:
        """A qualifier ion from the cells that hold its response, its ratio and the ratio expected."""
        self.used[self.sheet].add(line)
        return QualifierIon(name[:LONGEST_NAME], *(self.aside(text, line) for text in numbers))

    def state(self, compound: str, **facts: Any) -> None:
        """Note what the export says about a compound. The first word on each matter stands."""
        known = self.stated.setdefault(self.name({"compound": compound}, "compound", 1), {})
        for fact, value in facts.items():
            if value:
                known.setdefault(fact, value)

    def state_curve(self, compound: str, model: str = "", origin: str = "", weighting: str = "") -> None:
        self.state(
            compound,
            model=synonyms.MODELS.get(synonyms.key(model)),
            origin=synonyms.ORIGINS.get(synonyms.key(origin)),
            weighting=synonyms.WEIGHTINGS.get(synonyms.key(weighting)),
        )

    def _without_failed_formulas(self, cells: Cells, line: Line) -> Cells:
        """The row without a workbook's error cells, where a warning will do."""
        kept = {}
        for field, text in cells.items():
            if text == UNCALCULATED:
                cause = "the cell holds a formula with no stored result. Open the workbook in a spreadsheet, have it"
                raise self.error(f"{cause} calculated, and save it again.", line, field)
            if not _ERROR.fullmatch(text):
                kept[field] = text
            elif field in ("run", "compound", "type", "dilution") or (
                field in _RESPONSES and synonyms.key(text) not in synonyms.FAILED_FORMULAS
            ):
                raise self.error(f"the cell holds the error {text}.", line, field)
            else:
                meaning = "no measurement, and is read as not detected" if field in _RESPONSES else "read as empty"
                self.warn(
                    f"error {field}",
                    f"{quoted(text)} under {self.columns.titles.get(field, field)} is {meaning}.",
                    line,
                )
        return kept

    def add_run(self, cells: Cells, line: Line) -> str:
        if self.sheet.has_failed_formulas:
            cells = self._without_failed_formulas(cells, line)
        name = self.name(cells, "run", line)
        self.used[self.sheet].add(line)
        said = list(map(cells.get, RUN_FIELDS))
        if self._seen.get(name) != said:
            self._seen[name] = said
            known = self.runs.setdefault(name, {})
            for field, value in self._run_values(cells, line).items():
                first = known.setdefault(field, value)
                if first != value and (self.strict or field in ("type", "dilution")):
                    raise self.error(f"run {name} has the {field} {value} here and {first} further up.", line, field)
            for field in _TIMES:
                if field in cells:
                    self._stamp(name, field, cells, line)
        return name

    def _run_values(self, cells: Cells, line: Line) -> dict[str, Any]:
        values: dict[str, Any] = {}
        if not synonyms.is_absent(kind := cells.get("type", "")):
            if synonyms.key(kind) in self.types:
                values["type"] = self.types[synonyms.key(kind)]
            elif self.strict:
                close = synonyms.nearest(kind, RUN_TYPES)
                hint = f"Did you mean {close}?" if close else f"The types are {', '.join(RUN_TYPES)}."
                raise self.error(f"{quoted(kind)} is not a run type. {hint}", line, "type")
            else:
                self.warn(f"type {kind}", f"runs of the unknown type {quoted(kind)} are read as samples.", line)
        return values | self._values((column for column in RUN_COLUMNS if column.name in cells), cells, line)

    def _values(self, columns: Iterable[Column], cells: Cells, line: Line) -> dict[str, Any]:
        """What these cells hold, each read by the parser of its column's kind."""
        parsers = {"text": self._text, "number": self._amount, "flag": self._flag}
        read = ((each.name, parsers[each.kind](cells, each.name, line)) for each in columns if each.kind in parsers)
        return {field: value for field, value in read if value is not None}

    def _text(self, cells: Cells, field: str, line: Line) -> str | None:
        absent = field != "sample" and synonyms.key(cells[field]) in ("", "na", "#na", "nan", "null")
        return None if absent or not cells[field] else self.name(cells, field, line)

    def _amount(self, cells: Cells, field: str, line: Line) -> float | None:
        column, text = COLUMNS[field], cells[field]
        if field == "dilution" and self.strict and not self.options.as_first_release and _ERROR.fullmatch(text):
            raise self.error(f"the cell holds the error {text}.", line, field)
        bare = text if isinstance(text, Exact) else text.strip(f"{column.signs} ")
        value = self.number(cells if bare == text else {field: bare}, field, line)
        # Software writes 0 for "not entered", but a baseline can well lie there.
        if value is None or (value == 0 and not self.strict and not field.startswith("baseline")):
            return None
        if column.allowed and not column.allowed.holds(value):
            raise self.error(f"the {column.words} is {quoted(text)}; it must be {column.allowed.words}.", line, field)
        return value

    def _stamp(self, run: str, field: str, cells: Cells, line: Line) -> None:
        text = cells.get(field, "")
        if synonyms.is_absent(text):
            return
        if field == "acquired" and "time" in cells and ":" not in text:
            text = f"{text} {cells['time'].rpartition('T')[2]}"
        if not self.options.as_first_release:
            text = _ZONE.sub("", text)
        moments = date_readings(text)
        if not moments:
            if self.strict and field == "acquired":
                raise self.error(f"{quoted(text)} is not a date and time.", line, field)
            lacking = "time" if field == "acquired" else f"date under {quoted(self.columns.titles.get(field, field))}"
            self.warn(
                field, f"{quoted(text)} is not a date that labcal can read, so such runs have no {lacking}.", line
            )
            return
        stamp = Stamp(text, self.sheet.place(line, self.columns.titles.get(field)))
        first = self.stamps.setdefault(field, {}).setdefault(run, stamp)
        if self.strict and first.text != text and not set(moments.values()) & set(date_readings(first.text).values()):
            cause = f"run {run} was {field} at {text} here and at {first.text} further up."
            raise self.error(cause + " Each injection needs its own name." * (field == "acquired"), line, field)

    def add(self, cells: Cells, line: Line, ions: tuple[QualifierIon, ...] = (), run: str | None = None) -> None:
        """One compound in one run."""
        if self.sheet.has_failed_formulas:
            cells = self._without_failed_formulas(cells, line)
        rt = self._rt(cells, "rt", line)  # first, because it is the surest sign of the decimal mark
        run = run or self.add_run(cells, line)
        compound = self.name(cells, "compound", line)
        self.used[self.sheet].add(line)
        area, height = self.number(cells, "area", line), self.number(cells, "height", line)
        nominal, reported = self.number(cells, "nominal", line), self.plain(cells, "reported", line)
        if nominal is not None and nominal < 0:
            raise self.error(f"the concentration {quoted(cells['nominal'])} is negative.", line, "nominal")
        if nominal == 0 and not self.strict and self.runs[run].get("type") != "calibration":
            nominal = None
        times = float(cells.get("reported_times", 1))
        peak = Peak(
            run, compound, area, height, rt, nominal,
            None if reported is None else float(reported) * times, last_digit(reported) * times if reported else None,
            "manual" in cells and self._flag(cells, "manual", line),
            "excluded" in cells and self._flag(cells, "excluded", line),
            ions, self.sheet.file, line, self.sheet.name,
        )  # fmt: skip
        if not _OCCASIONAL.isdisjoint(cells):
            peak = replace(peak, **self._values((COLUMNS[f] for f in cells if f in _OCCASIONAL), cells, line))
        if not self.options.as_first_release:
            if not _OF_THE_INTEGRATION.isdisjoint(cells):
                peak = replace(peak, **self._integration(cells, line))
            if "unit" in cells and (unit := self._own_unit(compound, cells["unit"])):
                peak = replace(peak, unit=unit)
        if (area is None or height is None) and self._saturated(peak, cells):
            peak = replace(peak, saturated=True)
        self.keep(peak)
        if not _ABOUT_IS.isdisjoint(cells):
            self._add_is(peak, cells, line)
        if not ABOUT_COMPOUND.isdisjoint(cells) and len(self.peaks[compound]) <= 3:
            self.state(compound, role=synonyms.ROLES.get(synonyms.key(cells.get("role", ""))))
            self.state(compound, unit=_unit(cells.get("unit", "")))
            self.state_curve(compound, *(cells.get(field, "") for field in ("model", "origin", "weighting")))

    def _own_unit(self, compound: str, text: str) -> str | None:
        """The row's unit, if the compound's first was another."""
        if (unit := _unit(text)) is None:
            return None
        return None if self.stated.setdefault(compound, {}).setdefault("unit", unit) == unit else unit

    def _integration(self, cells: Cells, line: Line) -> dict[str, Any]:
        """These only place a peak on its chromatogram, so a cell that holds something else is passed over."""
        ion = cells.get("ion", "")
        values: dict[str, Any] = {
            "ion": None if synonyms.is_absent(ion) else "".join(ion.split()).replace("->", ">")[:50]
        }
        start, end = (self.aside(cells.get(field), line) for field in ("start", "end"))
        if end or start:
            minutes = 60 if self.columns.in_seconds else 1
            values |= {"start": start and start / minutes, "end": end and end / minutes}
        if end or start or "end" not in cells:
            values |= {field: self.aside(cells.get(field), line) for field in ("baseline_start", "baseline_end")}
        return values

    def _saturated(self, peak: Peak, cells: Cells) -> bool:
        """A word in place of the response says so, or in place of the result of a peak that has no response."""
        texts = [cells.get(field) for field in ("area", "height") if getattr(peak, field) is None]
        if not (peak.area or peak.height) and not self.options.as_first_release:
            texts.append(cells.get("reported"))
        return any(text and _SATURATED.fullmatch(text[:80]) for text in texts)

    def keep(self, peak: Peak) -> None:
        first = self.peaks.setdefault(peak.compound, {}).setdefault(peak.run, peak)
        if first is peak:
            self.order.append(peak)
            if len(self.order) > self.room:
                limits.check_peaks(self.sheet.file, limits.PEAKS + 1)
        elif not same_peak(first, peak):
            raise two_peaks(first, peak)

    def attach(self, run: str, compound: str, ion: QualifierIon) -> None:
        """Adds a qualifier ion that the export lists on a row of its own."""
        if peak := self.peaks.get(compound, {}).get(run):
            self.has_attached_ions = True
            self.peaks[compound][run] = replace(peak, ions=(*peak.ions[:20], ion))

    def _add_is(self, peak: Peak, cells: Cells, line: Line) -> None:
        name = "" if synonyms.is_absent(cells.get("is_name", "")) else self.name(cells, "is_name", line)
        area, height = self.number(cells, "is_area", line), self.number(cells, "is_height", line)
        if name != peak.compound and (name or area or height):
            self.is_peaks.setdefault(peak.compound, {})[peak.run] = Peak(
                peak.run, name, area, height, self._rt(cells, "is_rt", line),
                self.number(cells, "is_nominal", line) or None,
                manual=bool(synonyms.flag(cells.get("is_manual", ""))), file=peak.file, line=line, sheet=peak.sheet,
            )  # fmt: skip

    def _rt(self, cells: Cells, field: str, line: Line) -> float | None:
        rt = self.number(cells, field, line) or None  # 0 is what software writes for a peak that it did not find
        return rt / 60 if rt and self.columns.in_seconds else rt

    def _flag(self, cells: Cells, field: str, line: Line) -> bool:
        value = synonyms.flag(cells[field])
        if value is None and self.strict:
            raise self.error(f"{quoted(cells[field])} is neither true nor false.", line, field)
        return bool(value)

    def finished_runs(self) -> list[Run]:
        return [Run(name, **values) for name, values in self.runs.items()]

    def finished_compounds(self) -> list[StatedCompound]:
        return [StatedCompound(name, **facts) for name, facts in self.stated.items() if facts and name in self.peaks]


def tidy_name(text: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(text.split()) if not text.isprintable() else str(text))
    return (name if name.isprintable() else "".join(filter(str.isprintable, name))).strip()


def _unit(text: str) -> str | None:
    return None if synonyms.is_absent(text) else " ".join(text.split())[:50]


def in_unit(peak: Peak, own: str | None, stated: str | None) -> Peak:
    """The peak of a compound whose unit was `own`, now that it is `stated`."""
    unit = peak.unit or own
    return peak if own == stated else replace(peak, unit=None if unit == stated else unit)


def same_peak(first: Peak, second: Peak) -> bool:
    return replace(second, file=first.file, line=first.line, sheet=first.sheet) == first


def two_peaks(first: Peak, second: Peak) -> InputError:
    here, there = Sheet(second.file or "", second.sheet), Sheet(first.file or "", first.sheet)
    other = there.place(first.line) if first.file == second.file else f"{first.file}, {there.place(first.line)}"
    return here.error(
        f"run {second.run} has a second, different peak for {second.compound}; the first is at {other}.", second.line
    )
