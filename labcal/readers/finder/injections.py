"""Which entries belong to one injection, where names repeat and where several tables speak of the same run."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, filterfalse, islice

from labcal.readers.files.numbers import quoted, readings
from labcal.readers.finder.entries import ABOUT_THE_RUN, Entries, Entry
from labcal.readers.options import Unrecognised
from labcal.readers.tables.headings import ELEMENT, RESPONSES, is_of_a_peak
from labcal.readers.tables.table import Cells

_FACTORS = ("dilution", "multiplier", "aliquot", "diluted_to")
_OF_ITS_NAME = ("run", "sample", "sample_id", "type", *_FACTORS)
_NAME_A_ROW = frozenset(("run", "sample", "vial", "injection", "replicate"))
_OF_ONE = ("run", "acquired", "time", "injection")
_TELL_APART = (("injection",), ("acquired", "time"), ("replicate",), ("vial",), ("vial", "injection"), ("level",))


@dataclass(eq=False)
class Injection:
    first: Entry
    about: Cells = field(default_factory=dict)
    peaks: dict[str, list[Entry]] = field(default_factory=dict)  # by compound, one from each table that has it

    @classmethod
    def of(cls, entries: list[Entry]) -> "Injection":
        injection = cls(entries[0])
        for entry in reversed(entries):
            injection.about |= {name: text for name, text in entry.cells.items() if name in ABOUT_THE_RUN}
        for entry in entries:
            injection.peaks.setdefault(entry.compound, []).append(entry)
        injection.peaks.pop("", None)
        return injection

    def add(self, other: "Injection", *, measured: bool, alone: bool) -> None:
        """`other` is from another table, and speaks for this injection `alone` or for all of its name."""
        self.about = {name: text for name, text in other.about.items() if alone or name not in _OF_ONE} | self.about
        for compound, entries in other.peaks.items():
            if measured or (alone and compound in self.peaks):
                self.peaks.setdefault(compound, []).extend(entries)


def name_signals(entries: list[Entry]) -> None:
    """A compound that was measured at several masses, in several modes or on several channels is several compounds."""
    for name, form in (("mass", "{} {}"), ("mode", "{} [{}]"), ("channel", "{} ({})")):
        seen: dict[str, dict[str, None]] = defaultdict(dict)
        together: dict[tuple[object, ...], set[str]] = defaultdict(set)
        for entry in entries:
            if name in entry.cells and entry.compound:
                seen[entry.compound][entry.cells[name]] = None
                together[entry.compound, entry.cells.get("run"), entry.cells.get("sample")].add(entry.cells[name])
        # A measured mass differs a little from run to run, and is one signal for all that.
        several = {key[0] for key, signals in together.items() if len(signals) > 1}
        for entry in entries:
            signals = seen.get(entry.compound, {})
            has_several = name in entry.cells and len(signals) > 1 and (name != "mass" or entry.compound in several)
            if has_several and (name != "channel" or entry.cells[name] != next(iter(signals))):
                entry.cells["compound"] = form.format(entry.compound, entry.cells[name].strip("[]() "))


def injections_of(entries: Entries) -> list[Injection]:
    found = _readings_joined(entries.found)
    by_name: dict[tuple[str | None, ...], list[Entry]] = defaultdict(list)
    for entry in found:
        by_name[tuple(_alike(entry.cells.get(name, "")) for name in _OF_ITS_NAME)].append(entry)
    place = {entry: at for at, entry in enumerate(found)}
    groups = [group for same in by_name.values() for group in _parted(same, entries, place)]
    return [Injection.of(group) for group in sorted(groups, key=lambda group: place[group[0]])]


@lru_cache(maxsize=4096)
def _alike(text: str) -> str:
    """The same for 10 and 10.0, and for letters of full and half width."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", " ".join(unicodedata.normalize("NFKC", text).split()))


def _readings_joined(entries: list[Entry]) -> list[Entry]:
    """An element's replicates are readings of one aspiration. Those of a chromatogram are injections."""
    if not any("replicate" in entry.cells for entry in entries) or not all(
        ELEMENT.match(entry.compound)
        and "rt" not in entry.cells
        and not is_of_a_peak(entry.columns.titles.get("area", ""))
        for entry in entries
    ):
        return entries
    joined: list[Entry] = []
    latest: dict[tuple[str | None, ...], Entry] = {}
    for entry in entries:
        key = tuple(map(entry.cells.get, ("run", "sample", "sample_id", "compound", *_FACTORS)))
        first = latest.get(key)
        if first is None or any(each.get("replicate") == entry.cells.get("replicate") for each in first.readings):
            first = latest[key] = entry
            joined.append(entry)
        first.readings.append(entry.cells | {"line": str(entry.line)})
    return joined


def _parted(same: list[Entry], entries: Entries, place: dict[Entry, int]) -> Iterable[list[Entry]]:
    """The injections among entries that have the same name."""
    counts = Counter(entry.compound for entry in same)
    most = max(counts.values())
    if not same[0].columns.positions.keys() & _NAME_A_ROW and entries.axes.across != "run":
        # The lines above a table name one injection. Without a repeat, a second block of that name is more of it.
        by_block = _by(same, lambda entry: (entry.block, entry.sheet))
        by_time = _by(same, lambda entry: (entry.cells.get("acquired"), entry.cells.get("injection")))
        return by_block if most > 1 else by_time if len(by_time) == len(by_block) else [same]
    for fields in _TELL_APART:
        parts = _by(same, lambda entry: tuple(map(entry.cells.get, fields)))  # noqa: B023 (it is called at once)
        # Some software gives each element its own time, and some numbers its rows.
        counts_injections = fields == ("injection",) or (fields[0] == "acquired" and "rt" in same[0].cells)
        fits = len(parts) == most or (counts_injections and len(parts) < len(same))
        if fits and all(len({entry.compound for entry in part}) == len(part) for part in parts):
            return parts
    if most == 1 or _is_one_data_file(same):
        return [same]  # whose second peak is refused, unless it is the first once more
    if entries.shape.has(*RESPONSES):
        _check_other_columns(same, entries, most)
    if set(counts.values()) != {most}:  # a compound is missing, so only rows that follow each other can be one run
        numbers = count()
        stretches = _by(same, lambda entry: place[entry] - next(numbers))
        return stretches if len(stretches) < len(same) else [same]
    turns = {compound: count() for compound in counts}
    return _by(same, lambda entry: next(turns[entry.compound]))


def _by(entries: list[Entry], key: Callable[[Entry], object]) -> list[list[Entry]]:
    parts: dict[object, list[Entry]] = defaultdict(list)
    for entry in entries:
        parts[key(entry)].append(entry)
    return list(parts.values())


def _is_one_data_file(same: list[Entry]) -> bool:
    is_file = re.search(r"\.(?:d|raw|lcd|qgd|dx|cdf|mzml)$", same[0].cells.get("run", ""), re.IGNORECASE)
    return bool(is_file) and len({(entry.cells.get("acquired"), entry.sheet) for entry in same}) == 1


def _check_other_columns(same: list[Entry], entries: Entries, most: int) -> None:
    """Rows that repeat a name may be injections, or signals that a column of unknown meaning tells apart."""
    for column in entries.shape.unknown:
        if (
            column.title
            and 1 < len(set(column.cells)) <= most
            and len(column.cells) >= 2 * most
            and not entries.shape.is_wide
        ):
            first = same[0]
            name = first.cells.get("run") or first.cells["sample"]
            cause = f"{first.compound} has {most} rows in {quoted(name)}, and labcal does not know the column "
            raise Unrecognised(f"{cause}{quoted(column.title)} that tells them apart.", file=first.sheet.file)


class Runs:
    """The injections of a file. Each table adds its own, or adds to those of the tables before it."""

    def __init__(self) -> None:
        self.injections: list[Injection] = []
        self.named: dict[str, list[Injection]] = defaultdict(list)

    def add(self, more: list[Injection]) -> None:
        for injection in self.join(more, measured=True):
            self.injections.append(injection)
            for name in _names(injection):
                self.named[name].append(injection)

    def join(self, more: list[Injection], *, measured: bool = False) -> list[Injection]:
        """Adds what a table says of known runs, and returns its other injections."""
        uses = Counter(_names(injection)[0] for injection in more)
        fitting: dict[object, tuple[list[Injection], Iterator[Injection]]] = {}
        taken: set[Injection] = set()
        others = []
        for injection in more:
            names, marks = _names(injection), _marks(injection)
            if (names, marks) not in fitting:
                found = ([known for known in self.named[name] if _fits(_marks(known), marks)] for name in names)
                every = next(filter(None, found), [])
                fitting[names, marks] = every, filterfalse(taken.__contains__, every)
            chosen, free = fitting[names, marks]
            if measured or uses[names[0]] > 1 or len(chosen) == 1:
                # Without responses to add, rows can be paired in their order only if none is missing.
                is_sure = measured or len(chosen) in (1, uses[names[0]])
                chosen = list(islice(free, is_sure))
            for known in chosen:
                taken.add(known)
                known.add(injection, measured=measured, alone=len(chosen) == 1)
            others += [] if chosen else [injection]
        return others


def _names(injection: Injection) -> tuple[str, ...]:
    names = (injection.about.get(name, "") for name in ("run", "sample", "sample_id"))
    return tuple(dict.fromkeys(name.casefold() for name in names if name))


def _marks(injection: Injection) -> tuple[str, ...]:
    """What tells it from another injection of the same name."""
    return tuple(injection.about.get(name, "") for name in ("run", "injection", "acquired", "dilution"))


@lru_cache(maxsize=4096)
def _fits(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    *names, times, dilutions = zip(one, other, strict=True)
    numbers = [set(map(float, readings(text).values())) for text in dilutions]
    return (
        all(not a or not b or a.casefold() == b.casefold() for a, b in names)
        and max(times, key=len).startswith(min(reversed(times), key=len))  # one may lack the seconds, or the time
        and not (all(numbers) and numbers[0].isdisjoint(numbers[1]))
    )
