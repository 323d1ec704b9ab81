"""A sample list: the samples that a client sent, as a chain of custody or a LIMS lists them."""

from datetime import datetime
from typing import NamedTuple

from labcal.engine.errors import InputError
from labcal.engine.peaks import day_or_moment
from labcal.readers.files.dates import Order, date_readings
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import File, ReadOptions
from labcal.readers.reading import open_sheets
from labcal.readers.tables.table import Layout, rows_below

MOST_SAMPLES = 500
DATES = ("collected", "received")
OF_THE_ORDER = ("client", "project", "reference")
# "Sample" or "Sample ID" is the client's name beside a lab's name, and else the only name that there is.
_LAYOUT = Layout(
    ("lab_name|name",),
    lab_name="lab name|lab's name|lab id|lab sample id|lab sample|lab sample name|lab number|lab no|laboratory id",
    client_name="client name|client's name|client id|client sample id|client sample|client sample name|field id"
    "|field sample id|customer sample id",
    name="sample|sample name|sample id|name|id",
    aliases="aliases|other names",
    matrix="matrix",
    location="location|location id|sampling point|well",
    collected="collected|date collected|collection date|sample date|date sampled|sampled|sampling date",
    collected_time="time collected|collection time|sample time|time sampled|sampling time|time",
    received="received|date received|received date|receipt date",
    received_time="time received|received time|receipt time",
    condition="condition|condition on receipt|receipt condition",
    methods="methods|method|analyses|analysis|tests|test",
    client="client|customer",
    project="project|project name",
    reference="chain of custody|coc|coc number",
)


class SampleList(NamedTuple):
    order: dict[str, str]  # the client, project and chain of custody, where it gives them
    samples: list[dict[str, str]]  # by field, with dates as year-month-day and methods between semicolons
    unread: list[str]  # headings


def read_sample_list(file: File, date_order: Order | None = None) -> SampleList:
    """The rows of a CSV file or a workbook. A sample may have a row for each of its methods."""
    found = next(((sheet, at) for sheet in open_sheets(file, ReadOptions())[0] if (at := _LAYOUT.find(sheet))), None)
    if found is None:
        raise InputError("a sample list needs a column headed Lab ID or Sample.", file=file.name)
    sheet, (start, columns) = found
    rows = [(line, columns.cells(row)) for line, row in rows_below(sheet, start, columns.header)]
    if not rows:
        raise InputError("there is a header, but there are no samples under it.", file=file.name)
    date_order = date_order or _evident_order([cells[name] for _, cells in rows for name in DATES if name in cells])
    order: dict[str, str] = {}
    samples: dict[str, dict[str, str]] = {}
    for line, cells in rows:
        if "name" in cells:
            cells.setdefault("client_name" if "lab_name" in columns.positions else "lab_name", cells.pop("name"))
        if "lab_name" not in cells:
            raise sheet.error("the sample has no lab's name.", line)
        for name in DATES:
            clock = cells.pop(f"{name}_time", "")
            if name in cells:
                try:
                    cells[name] = day_or_moment(read_moment(_with_clock(cells[name], clock), date_order))
                except InputError as error:
                    raise sheet.error(error.cause, line, columns.titles[name]) from None
        _merge(sheet, line, order, {name: cells.pop(name) for name in OF_THE_ORDER if name in cells}, "the order")
        sample = samples.setdefault(cells["lab_name"], {})
        if methods := "; ".join(filter(None, (sample.get("methods"), cells.pop("methods", "")))):
            sample["methods"] = methods
        _merge(sheet, line, sample, cells, cells["lab_name"])
        if len(samples) > MOST_SAMPLES:
            raise sheet.error(f"an order holds at most {MOST_SAMPLES} samples. Split the list.", line)
    unread = [title for at, title in enumerate(columns.header) if title and at not in columns.positions.values()]
    return SampleList(order, list(samples.values()), unread)


def read_moment(text: str, date_order: Order | None = None) -> datetime:
    """A date, with or without its time. One that can be read in two ways is refused unless `date_order` says."""
    readings = date_readings(text)
    if date_order:
        readings = {order: moment for order, moment in readings.items() if order == date_order}
    if not readings:
        how = {"dmy": " with the day first", "mdy": " with the month first", None: ""}[date_order]
        raise InputError(f"“{text[:40]}” is not a date{how}. Write it as 2026-03-31 or 2026-03-31 14:30.")
    if len(set(readings.values())) > 1:
        raise InputError(f"“{text}” may have the day or the month first. Say which, or write it as year-month-day.")
    return next(iter(readings.values()))


def _with_clock(day: str, clock: str) -> str:
    """Chains of custody write 0930, and a workbook gives a day with the time 00:00."""
    if not clock:
        return day
    clock = f"{clock[:-2]}:{clock[-2:]}" if clock.isdecimal() and len(clock) in (3, 4) else clock
    return f"{day.removesuffix('00:00:00').rstrip('T ')} {clock}"


def _evident_order(texts: list[str]) -> Order | None:
    """That which a date such as 03/25/2026 shows, unless another shows the opposite."""
    shown = {next(iter(readings)) for readings in map(date_readings, texts) if len(readings) == 1}
    return shown.pop() if len(shown) == 1 else None


def _merge(sheet: Sheet, line: int, known: dict[str, str], more: dict[str, str], of: str) -> None:
    for name, value in more.items():
        if known.setdefault(name, value) != value:
            raise sheet.error(
                f"{of} has “{value}” here as its {name.replace('_', ' ')}, and “{known[name]}” above.", line
            )
