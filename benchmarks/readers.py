"""Reading 5,000 and 50,000 peaks against pandas, which only splits the cells, and how time and memory grow.

python benchmarks/readers.py
"""

import csv
import io
import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
import xlsxwriter

from labcal.readers import File, read
from labcal.readers.files.dates import date_readings

COMPOUNDS = 100


def peak_table(runs: int) -> Iterator[list[object]]:
    yield ["run", "type", "acquired", "compound", "area", "rt", "reported"]
    for run in range(runs):
        for compound in range(COMPOUNDS):
            area, rt = 1000.25 + run * compound, round(1 + compound / 7, 3)
            yield [f"S{run}", "sample", f"2026-03-14T08:{run % 60:02}", f"C{compound}", area, rt, round(area / 700, 4)]


def masshunter(runs: int) -> Iterator[list[object]]:
    yield ["Sample", "", *(title for n in range(COMPOUNDS) for title in (f"C{n} Results", "", "", ""))]
    yield ["Data File", "Type", *["RT", "Area", "MI", "Final Conc."] * COMPOUNDS]
    for run in range(runs):
        cells = ((f"{1 + n / 7:.3f}", 1000 + run * n, "False", f"{run * n / 700:.4f}") for n in range(COMPOUNDS))
        yield [f"S{run}.d", "Sample", *(cell for group in cells for cell in group)]


def as_csv(rows: Iterator[list[object]]) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue().encode()


def as_xlsx(rows: Iterator[list[object]]) -> bytes:
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return out.getvalue()


def by_pandas(data: bytes) -> object:
    stream = io.BytesIO(data)
    return pd.read_excel(stream, engine="calamine") if data.startswith(b"PK") else pd.read_csv(stream, low_memory=False)


def processor_seconds() -> float:
    """A workbook is opened by a process of its own, whose time counts too."""
    children = os.times()
    return time.process_time() + children.children_user + children.children_system


def milliseconds(*works: Callable[[], object]) -> list[float]:
    """The best of seven for each, taken in turns."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(7):
        for work, its_times in zip(works, times, strict=True):
            date_readings.cache_clear()
            start = processor_seconds()
            work()
            its_times.append(processor_seconds() - start)
    return [1000 * min(its_times) for its_times in times]


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    print(f"{'':18}{'peaks':>8}{'labcal ms':>11}{'MB':>7}{'pandas ms':>11}{'times':>7}")
    for name, rows, save in (
        ("Peak table, CSV", peak_table, as_csv),
        ("Peak table, xlsx", peak_table, as_xlsx),
        ("MassHunter, CSV", masshunter, as_csv),
    ):
        for peaks in (5_000, 50_000):
            data = save(rows(peaks // COMPOUNDS))
            work = partial(read, [File(name, data)])
            assert len(work().table.peaks) == peaks
            ours, theirs = milliseconds(work, partial(by_pandas, data))
            print(f"{name:18}{peaks:8,}{ours:11.0f}{megabytes(work):7.1f}{theirs:11.1f}{ours / theirs:7.1f}")


if __name__ == "__main__":
    main()
