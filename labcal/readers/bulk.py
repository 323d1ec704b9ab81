"""Adds many peaks at once, column by column, which is several times as fast as row by row.

Only the rows that need no thought are added here: plain numbers, of a run and a compound that an earlier row has
introduced. Every other row goes to `Collector.add` in its turn, so results, warnings and refusals are the same.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import compress, groupby, repeat

from labcal.engine.peaks import Peak
from labcal.readers import limits
from labcal.readers.collector import ABOUT_COMPOUND, RUN_FIELDS, Collector, tidy_name
from labcal.readers.files.numbers import power_of_ten
from labcal.readers.tables.synonyms import flag

Texts = Sequence[str]

_NUMBERS = ("area", "height", "rt", "nominal", "reported")
_FLAGS = ("manual", "excluded")
_KNOWN = frozenset(("run", "compound", *_NUMBERS, *_FLAGS, *RUN_FIELDS, *ABOUT_COMPOUND))
_LONGEST = 30  # characters of a plain number
_DIGITS = bytes.maketrans(b"123456789", b"000000000")


class _Names(dict[str, str]):
    """By the text of their cells."""

    def __missing__(self, text: str) -> str:
        return self.setdefault(text, tidy_name(text.strip()))


class Bulk:
    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self.names = _Names()
        self.runs: dict[tuple[str, ...], set[tuple[str, ...]]] = {}  # what rows have said of runs, by its fields
        self.compounds: dict[str, tuple[str, ...]] = {}  # what its first row said of each

    def add(
        self, lines: Sequence[int], cells: Mapping[str, Texts], slowly: Callable[[int], None], run: str = ""
    ) -> None:
        """`cells` has a column for each field, and `slowly` adds the row at a place in them."""
        collector, done = self.collector, 0
        # A workbook's numbers have a point whatever its texts have, and its cells may be percentages or errors.
        while done < len(lines) and (collector.notation.mark is None or collector.sheet.name):
            slowly(done)
            done += 1
        cells = {field: texts for field, texts in cells.items() if field in ("run", "compound") or any(texts)}
        odd = set(range(done)) | self._firsts(cells)
        for field in cells.keys() - _KNOWN:
            odd.update(compress(range(len(lines)), cells[field]))
        if len(odd) == len(lines):
            for at in range(done, len(lines)):
                slowly(at)
            return
        values = self._values(cells, odd, len(lines))
        runs = repeat(run) if run else map(self.names.__getitem__, cells["run"])
        place = repeat(()), repeat(collector.sheet.file), lines, repeat(collector.sheet.name)
        peaks = list(map(Peak, runs, map(self.names.__getitem__, cells["compound"]), *values, *place))
        for stop in (*(at for at in sorted(odd) if at >= done), len(lines)):
            self._keep(peaks[done:stop])
            if stop < len(lines):
                slowly(stop)
            done = stop + 1
        collector.used[collector.sheet].update(lines)

    def _firsts(self, cells: Mapping[str, Texts]) -> set[int]:
        """The rows that say something new of a run or a compound."""
        odd: set[int] = set()
        if "run" in cells:
            fields = [field for field in ("run", *RUN_FIELDS) if field in cells]
            known, at = self.runs.setdefault(tuple(fields), set()), 0
            for said, rows in groupby(zip(*map(cells.__getitem__, fields), strict=True)):
                if said not in known:
                    known.add(said)
                    odd.add(at)
                at += len(list(rows))
        fields = sorted(ABOUT_COMPOUND & cells.keys())
        if fields or not self.compounds.keys() >= set(cells["compound"]):
            for at, (name, *facts) in enumerate(zip(cells["compound"], *map(cells.__getitem__, fields), strict=True)):
                own = (*fields, *facts)
                if self.compounds.get(name) != own:
                    self.compounds.setdefault(name, own)
                    odd.add(at)
        return odd

    def _values(self, cells: Mapping[str, Texts], odd: set[int], count: int) -> list[Sequence[object]]:
        """A column for each of a peak's fields from `area` to `excluded`. Adds to `odd` the rows that are not plain."""
        nothing = [None] * count
        mark = "." if self.collector.notation.mark == "point" else ","
        read = {field: _numbers(cells[field], mark, odd) for field in _NUMBERS if field in cells}
        area, height, rt, nominal, reported = (read[field][0] if field in read else nothing for field in _NUMBERS)
        if "rt" in cells and (self.collector.columns.in_seconds or not all(rt)):
            rt = [(each / 60 if self.collector.columns.in_seconds else each) if each else None for each in rt]
        if "nominal" in cells and 0 in nominal:
            odd.update(at for at, each in enumerate(nominal) if each == 0)
        steps = list(read["reported"][1]) if "reported" in read else nothing
        flags: list[Sequence[object]] = []
        for field in _FLAGS:
            meanings = {text: flag(text) for text in set(cells.get(field, ()))}
            flags.append(list(map(meanings.__getitem__, cells[field])) if meanings else [False] * count)
            if None in meanings.values():
                odd.update(at for at, each in enumerate(flags[-1]) if each is None)
        return [area, height, rt, nominal, reported, steps, *flags]

    def _keep(self, peaks: list[Peak]) -> None:
        collector = self.collector
        by_compound = collector.peaks
        for at, peak in enumerate(peaks):
            if by_compound[peak.compound].setdefault(peak.run, peak) is not peak:
                collector.order += peaks[:at]
                for each in peaks[at:]:
                    collector.keep(each)
                return
        collector.order += peaks
        if len(collector.order) > collector.room:
            limits.check_peaks(collector.sheet.file, limits.PEAKS + 1)


def _numbers(texts: Texts, mark: str, odd: set[int]) -> tuple[Sequence[float | None], Iterator[float | None]]:
    """Each cell's number, and one unit of its last digit. A column has few shapes, such as 00.000, to be judged."""
    shapes = "\0".join(texts).encode().translate(_DIGITS).split(b"\0")
    steps = {shape: _step(shape.decode(), mark) for shape in set(shapes)}
    if all(steps.values()) and mark == ".":
        return list(map(float, texts)), map(steps.__getitem__, shapes)
    if any(shape and not step for shape, step in steps.items()):
        odd.update(at for at, shape in enumerate(shapes) if shape and not steps[shape])
    numbers = [
        float(text.replace(mark, ".")) if steps[shape] else None for text, shape in zip(texts, shapes, strict=True)
    ]
    return numbers, map(steps.__getitem__, shapes)


@lru_cache(maxsize=1024)
def _step(shape: str, mark: str) -> float | None:
    """None for a cell that is no plain number."""
    whole, _, decimals = shape.partition(mark)
    return (
        power_of_ten(-len(decimals)) if whole and len(shape) < _LONGEST and not (whole + decimals).strip("0") else None
    )
