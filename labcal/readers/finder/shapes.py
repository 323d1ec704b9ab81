"""What each column of a table holds, from its headings and from the cells under them."""

import dataclasses
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.finder.rows import field_of_runs, first_filled, is_moment, is_value
from labcal.readers.finder.tables import Table
from labcal.readers.options import ReadOptions
from labcal.readers.tables import headings
from labcal.readers.tables.headings import NAMES, OF_THE_SHAPE, QUANTITIES, RESPONSES, Heading, folded, meaning, parsed
from labcal.readers.tables.synonyms import ROLES, flag, is_absent, key, run_type

CHANNEL = re.compile(
    r"(?:(?:signal|channel|ch|detector|det|column|col|kanal|canal)[ ._#-]*(?:\d|[a-d]\b)|#\d$|\d{3} ?nm"
    r"|(?:front|back|rear|primary|secondary|confirmation)\b"
    r"|(?:fid|[uµ]?ecd|tcd|npd|fpd|pid|dad|pda|vwd|mwd|fld|rid?|elsd|cad|uv|cd|ed|tic|msd?)(?:[ _]?vis)?(?:$|[ _]?\d"
    r"|[ _]?[a-d]$)).*",
    re.IGNORECASE,
)
_LINE = re.compile(
    rf"(?={headings.ELEMENT.pattern})(?:\d{{1,3}} ?[A-Z][a-z]?\b|[A-Z][a-z]? \d{{2,3}}\b)"
)  # 63Cu, Cu 324.7
_OF_A_PEAK = (*QUANTITIES, "manual", "excluded", "used", "marks", "int_type", "unit", *OF_THE_SHAPE, "ion")
_OF_THE_IS = {"area": "is_area", "height": "is_height", "rt": "is_rt", "amount": "is_nominal", "nominal": "is_nominal"}
_NO_NAME = frozenset(("sample", "samples", "analyte", "target", "compound", "peak", "result", "results", "y", "mean"))
_OF_THE_RUN = re.compile(r"acq|inj|meas|analy|\brun|\btime \(", re.IGNORECASE)
_OF_OTHER_STEPS = re.compile(r"proc|mod|chang|calib|print|creat|prep|report|method|\bset\b|seq|batch", re.IGNORECASE)
_SAMPLED_ROWS = 2000
BY_TITLE = 9  # the rank of a column whose heading is only a name


@dataclass
class Column:
    at: int
    title: str  # all its headings, for messages
    field: str = ""
    rank: int = 0
    names: list[str] = dataclasses.field(default_factory=list)  # one for each row of headings, perhaps empty
    unit: str = ""
    replicate: str = ""
    cells: list[str] = dataclasses.field(default_factory=list)  # the filled ones

    @property
    def is_numeric(self) -> bool:
        numbers = sum(map(looks_numeric, self.cells[:200]))
        return 2 * numbers >= sum(not is_absent(cell) for cell in self.cells[:200])

    @property
    def has_numbers(self) -> bool:
        return self.is_numeric and any(map(looks_numeric, self.cells))

    @property
    def counts(self) -> bool:
        return bool(self.cells) and all(cell.isdigit() or is_absent(cell) for cell in self.cells)


@dataclass
class Group:
    """The columns of one compound or one run, or of the only peak in a row."""

    name: str = ""
    channel: str = ""
    columns: dict[str, Column] = dataclasses.field(default_factory=dict)
    replicates: dict[str, list[Column]] = dataclasses.field(default_factory=dict)
    facts: dict[str, str] = dataclasses.field(
        default_factory=dict
    )  # from rows such as Dilution, where the group is a run


@dataclass
class Shape:
    titles: list[str]
    margin: dict[str, Column]  # the columns that speak for the whole row
    groups: list[Group]
    unknown: list[Column]
    across: str = ""  # "run" or "compound", where a label says what the groups are
    doubt: str = ""  # why it cannot be read without a mapping

    def has(self, *fields: str) -> bool:
        return any(name in group.columns or name in group.replicates for group in self.groups for name in fields)

    @property
    def rank(self) -> int:
        """Of its best heading for a response."""
        return min(
            (c.rank for g in self.groups for name, c in g.columns.items() if name in RESPONSES), default=BY_TITLE
        )

    @property
    def is_wide(self) -> bool:
        return any(group.name for group in self.groups)


def shape_of(tables: list[Table], options: ReadOptions) -> Shape:
    """The tables have the same headings."""
    stack = [row for _, row in tables[0].heading]
    rows = list(islice((row for table in tables for _, row in table.rows), _SAMPLED_ROWS))
    width = max(len(row) for row in (*stack, *rows))
    stack = [row + [""] * (width - len(row)) for row in stack]
    about_runs = {name: row for row in stack if len(stack) > 1 and (name := field_of_runs(row))}
    stack = [row for row in stack if row not in about_runs.values()] or stack
    columns = _columns(stack, rows)
    _settle_by_content(columns)
    titles = [(c.title or (f"column {c.at + 1}" if c.has_numbers else "")) if c.cells else "" for c in columns]
    shape = Shape(titles, {}, [], [], "run" if about_runs else _labelled(stack))
    answered = options.rows == "compounds" and not any(column.field in QUANTITIES for column in columns)
    _take_bare_names(columns, tables[0].quantity or ("area" if answered else ""))
    _name_margin(columns)
    responses = [column for column in columns if column.field in RESPONSES]
    if any(not any(column.names) and column.rank < 3 and column.has_numbers for column in responses):
        for column in responses:  # beside a plain Area, others such as 2º Area are not compounds
            column.field = "other" if any(column.names) else column.field
    repeated = any(column.field in RESPONSES and any(column.names) for column in columns)
    repeated = repeated or (not responses and sum(c.field in QUANTITIES and any(c.names) for c in columns) > 1)
    for column in columns:
        if column.field in _OF_A_PEAK and (any(column.names) or not repeated):
            continue
        if column.field not in ("", "other"):
            _offer(shape, shape.margin, column)
        elif not column.field and column.cells:
            shape.unknown.append(column)
    _group(shape, [c for c in columns if c.field in _OF_A_PEAK and (any(c.names) or not repeated)])
    _check_compounds(shape)
    for group in shape.groups:
        places = sorted(column.at for column in group.columns.values())
        for name, row in about_runs.items():
            group.facts[name] = next((row[at] for at in places if row[at] and at > first_filled(row)), "")
    return shape


def _check_compounds(shape: Shape) -> None:
    """Among many columns of unknown meaning, Punch Area is hardly the area of a compound named Punch."""
    names = [group.name for group in shape.groups if group.name and len(group.columns) == 1]
    strange = [c.title for c in shape.unknown if c.has_numbers and not any(name in c.title for name in names)]
    if "compound" in shape.margin and (odd := [g.channel for g in shape.groups if g.name and looks_numeric(g.channel)]):
        shape.doubt = f"labcal does not know what the number {odd[0]} among the headings is"
    if names and len(names) == len(shape.groups) and len(strange) > max(2, 2 * len(names)) and shape.has(*RESPONSES):
        shape.doubt = f"labcal does not know most of the columns, and cannot tell that {names[0]} is a compound"


def _labelled(stack: list[list[str]]) -> str:
    """A row of names above the last may say in its margin what they are."""
    for row in stack[:-1]:
        said = meaning(row[first_filled(row)]).field
        below = meaning(stack[-1][first_filled(row)]).field
        if said == "compound" and below in ("run", "sample", "name"):
            return "compound"
        if said in ("run", "sample") and below == "compound":
            return "run"
    return ""


def _columns(stack: list[list[str]], rows: list[list[str]]) -> list[Column]:
    spread = [_spread(row, stack[number + 1 :]) for number, row in enumerate(stack)]
    columns = []
    for at in range(len(stack[0])):
        own, parts = [row[at] for row in stack], [row[at] for row in spread]
        column = Column(at, " ".join(" ".join(filter(None, parts)).split()), names=[""] * len(stack))
        column.cells = [row[at] for row in rows if at < len(row) and row[at]]
        whole = meaning(" ".join(filter(None, own)))
        if whole.field and (own == parts or whole.field not in _OF_A_PEAK):
            column.field, column.rank, column.unit = whole.field, whole.rank, whole.unit
        else:
            _read_parts(column, parts)
        columns.append(column)
    return columns


def _spread(row: list[str], below: list[list[str]]) -> list[str]:
    """A heading over several columns is written once, over the first of them or over their middle."""
    places = [at for at, cell in enumerate(row) if cell]
    if not below or all(headings.unit_in(row[at]) is not None for at in places):
        return row
    last = next((low for low in reversed(below) if any(headings.unit_in(cell) is None for cell in low)), None)
    if last is None:
        return row
    uses = Counter(last)
    starts = [at for at in places if last[at] and uses[last[at]] > 1]
    shift = 0
    while len(starts) > 1 and starts[0] - shift > 0 and shift + 1 < starts[1] - starts[0]:
        left = {last[at - shift - 1] for at in starts}
        if len(left) > 1 or "" in left or any(row[at - shift - 1] for at in starts):
            break
        shift += 1
    row = list(row)
    for at in starts if shift else ():
        row[at - shift], row[at] = row[at], ""
    spread, current = [], ""
    for at, cell in enumerate(row):
        if cell:
            # A heading of the margin covers no others, though Sample may be a group's.
            current = "" if meaning(cell).field not in ("", "other", "is_name", *QUANTITIES) else cell
        spread.append(cell or (current if any(low[at] for low in below) else ""))
    return spread


def _read_parts(column: Column, parts: list[str]) -> None:
    quantity: Heading | None = None
    of_is = modified = False
    for number, part in reversed(list(enumerate(parts))):
        heading = parsed(part) if part else Heading()
        unit = headings.unit_in(part) if part else None
        if heading.field in ("run", "sample", "compound", "name") and quantity:
            continue
        if unit is not None and len(parts) > 1 and not (headings.ELEMENT.match(part) and part[0] != "Y"):
            column.unit = column.unit or unit
            if heading.field and not any(parsed(above).field for above in parts[:number] if above):
                quantity = quantity or heading
        elif heading.field == "is_name" and quantity:
            of_is = True
        elif heading.field == "other" and quantity is None and number and headings.is_summary(part):
            modified = True
        elif heading.field and quantity is None:
            quantity, column.replicate = heading, column.replicate or heading.replicate
            column.names[number], column.unit = heading.name, column.unit or heading.unit
        elif heading.field in QUANTITIES or heading.field == "other":
            modified |= heading.field == "other" and headings.is_modifier(part)
        elif replicate := re.fullmatch(r"rep(?:l|licate)?#?(\d\d?)", folded(part)):
            column.replicate = replicate[1]
        elif part and folded(part) not in _NO_NAME:
            name = heading.name or part
            column.names[number], column.unit = _without_label(name), column.unit or heading.unit
            modified |= bool(re.fullmatch(r"\w+\.\w+(?:\.\w+)?", name) and number == 0 and len(parts) > 2)
    if quantity:
        column.field, column.rank = quantity.field, quantity.rank
    if of_is:
        column.field = _OF_THE_IS.get(column.field, "other")
    if modified or (column.unit == "%" and column.field in RESPONSES) or any(map(_modifies, column.names)):
        column.field = "other"


def _modifies(name: str) -> bool:
    return len(name.split()) <= 3 and headings.is_modifier(name) and not re.search(r"\d ?(?:%|min)", name)


def _without_label(name: str) -> str:
    label, colon, rest = name.partition(":")
    name = rest.strip() if colon and rest and meaning(label).field in NAMES else name
    return re.sub(r"\s+(?:results?|ergebnisse|résultats|resultados)$", "", name, flags=re.IGNORECASE)


def _settle_by_content(columns: list[Column]) -> None:
    """Type, Time, Signal and the like mean one thing or another, and the cells show which."""
    for column in columns:
        cells, said = column.cells[:200], column.field
        if said == "kind":
            column.field, column.rank = _kind_of_type(cells), 5
        elif said in ("time", "acquired") and cells:
            if all(
                re.fullmatch(r"\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?", cell, re.IGNORECASE) for cell in cells
            ):
                column.field = "time"
            elif column.is_numeric and not all(re.match(r"[3-6]\d{4}\b|20\d{6}", cell) for cell in cells):
                start = "start" if folded(column.title).startswith("starttime") else "other"
                column.field, column.rank = "rt" if said == "time" else start, 5
            else:
                column.field = "acquired"
        elif said in ("", "channel") and cells and all(is_moment(cell) and len(cell) > 11 for cell in cells):
            is_of_the_run = _OF_THE_RUN.search(column.title) and not _OF_OTHER_STEPS.search(column.title)
            column.field, column.rank = "acquired" if is_of_the_run else "other", BY_TITLE
        elif said == "area" and folded(column.title) == "signal" and not column.is_numeric:
            column.field = "channel"
        elif said in ("reported", "amount", "rt", "nominal", *OF_THE_SHAPE) and not column.is_numeric:
            column.field = "other"
        elif said == "compound" and cells and column.is_numeric and column.has_numbers:
            column.field = "mass" if column.rank == 1 else "other"
        elif said == "injection" and not column.is_numeric:
            column.field, column.rank = "run", 5
        elif said == "replicate" and not column.is_numeric and not any(map(headings.is_summary, cells)):
            column.field = "replicate" if all(re.match(r"(?i)r\w* ?#?\d+$", cell) for cell in cells) else "injection"
        elif said == "is_name" and cells and all(flag(cell) is not None for cell in cells):
            column.field = "is_standard"
        elif said == "is_name" and column.has_numbers:
            column.field = ""
            column.names[-1] = column.title
        elif said in ("manual", "excluded", "used") and any(map(is_moment, cells)):
            column.field = "other"
        elif said in ("sample_amount", "extract_volume") and column.title.lower() != said:
            column.field = "other"  # its unit is unknown, and some software means a concentration
        elif said in NAMES and not cells:
            column.field, column.rank = said, 9


def _kind_of_type(cells: list[str]) -> str:
    words = Counter(key(cell) for cell in cells)
    if any(word in ROLES for word in words) and all(word in ROLES or word == "analyte" for word in words):
        return "role"
    if any(run_type(word) and word not in ("mb", "ms", "cc") for word in words):
        return "type"
    return "marks" if all(re.fullmatch(r"[A-Za-z]{1,3}\W*(?: +\w{1,2})?", cell) for cell in cells) else "type"


def _take_bare_names(columns: list[Column], quantity: str) -> None:
    """A column headed by a name alone holds what its unit or the table's title says."""
    said = {column.field for column in columns if not any(column.names)}
    for column in columns:
        if column.field or not any(column.names) or not column.is_numeric or said & set(RESPONSES):
            continue
        if headings.COUNT_UNIT.fullmatch(column.unit):
            column.field, column.rank = "area", BY_TITLE
        elif headings.AMOUNT_UNIT.fullmatch(column.unit):
            column.field, column.rank = "reported", BY_TITLE
        elif quantity and column.unit != "%" and not any(map(headings.is_summary, column.names)):
            column.field, column.rank = quantity, BY_TITLE


def _name_margin(columns: list[Column]) -> None:
    """Gives `run` to a column of names and not to one of numbers, and a field to a first column without a heading."""
    named = [column for column in columns if column.field in NAMES and column.cells]
    if any(not column.counts for column in named):
        for column in named:
            if column.counts and column.field == "name":
                column.field = "other"
            elif column.counts and column.field == "run" and any(other.field == "sample" for other in named):
                column.field = "injection"
    if not any(column.field in NAMES for column in columns):
        first = next((column for column in columns if column.cells and not column.is_numeric), None)
        texts = [column for column in columns if not column.field and not column.is_numeric and column.title]
        if first and (not first.title or texts == [first]) and not all(map(is_value, first.cells)):
            first.field = "name"
    elif not any(column.field in ("compound", "name") for column in columns):
        for column in columns:
            if not column.field and len(set(column.cells)) > 1 and all(map(_LINE.match, column.cells)):
                column.field = "compound"


def _offer(shape: Shape, chosen: dict[str, Column], column: Column) -> None:
    """Of two columns for one field the better heading counts. Equal ones must agree, if a result depends on them."""
    first = chosen.setdefault(column.field, column)
    if first is column or not column.cells:
        return
    if column.field == "sample" and first.cells:
        chosen.setdefault("sample_id", max(column, first, key=lambda each: each.rank))
    finer = column.field == "compound" and len(set(column.cells)) > len(set(first.cells))
    if column.rank < first.rank or not first.cells or (finer and column.rank == first.rank):
        chosen[column.field] = column
    elif column.rank == first.rank and column.cells != first.cells:
        if column.field in (*RESPONSES, "dilution", "is_area"):
            shape.doubt = (
                f"two columns could be the {column.field.replace('is_', 'IS ')}: {first.title} and {column.title}"
            )
        elif column.field == "name":
            shape.doubt = f"two columns are headed {column.title}"


def _group(shape: Shape, columns: list[Column]) -> None:
    measured = [column for column in columns if column.field in RESPONSES] or columns
    if any(not any(column.names) for column in measured):  # a long table, whose other columns are not compounds
        columns = [column for column in columns if not any(column.names) or column.field == "reported"]
        for column in columns:
            column.names = [""] * len(column.names)
    rows = range(len(columns[0].names) if columns else 0)
    main = max(rows, key=lambda row: _fitness([column.names[row] for column in measured], row), default=0)
    groups: dict[tuple[str, str], Group] = {}
    for column in columns:
        rest = [name for row, name in enumerate(column.names) if row != main and name and name != "0"]
        name, channel = _tidied(column.names[main]), " ".join(rest)
        is_channel = CHANNEL.fullmatch(name) and not headings.ELEMENT.match(name)
        if "compound" in shape.margin and not channel and (is_channel or shape.margin.keys() & {"run", "sample"}):
            name, channel = "", name
        group = groups.setdefault((name, channel), Group(name, channel))
        if column.replicate:
            group.replicates.setdefault(column.field, []).append(column)
        else:
            _offer(shape, group.columns, column)
    for group in groups.values():
        for name, replicates in list(group.replicates.items()):
            if name in group.columns or name not in RESPONSES:
                del group.replicates[name]
            elif name == "height" or headings.is_of_a_peak(replicates[0].title):  # injections, or signals
                shape.doubt = f"several columns could be the {name}, such as {replicates[0].title}"
            else:
                first = re.sub(r"\d", "", replicates[0].title)
                group.replicates[name] = [each for each in replicates if re.sub(r"\d", "", each.title) == first]
    shape.groups = list(groups.values())
    if shape.has(*RESPONSES):
        shape.groups = [g for g in shape.groups if g.replicates or not g.columns.keys().isdisjoint(RESPONSES)]
    _drop_shared_prefix(shape.groups)


def _fitness(names: list[str], row: int) -> tuple[bool, bool, bool, int, int]:
    """Which of several rows of headings names the compounds, where the others give a mass, a mode or a channel."""
    names = [name for name in names if name]
    elements = bool(names) and all(headings.ELEMENT.match(name) for name in names)
    channels = all(CHANNEL.fullmatch(name) for name in names)
    return elements, not channels, not all(map(looks_numeric, names)), len(set(names)), row


def _tidied(name: str) -> str:
    return re.sub(r"(?<=[(\[]) | (?=[)\]])", "", " ".join(name.split()))


def _drop_shared_prefix(groups: list[Group]) -> None:
    """In `Anions.Chloride.Area` the first part is the analysis."""
    parts = [re.fullmatch(r"([^\W\d]{3}[\w ]*)\.([^\W\d].*)", group.name) for group in groups]
    if parts and all(parts) and not any(re.fullmatch(r"(?i)d|raw|mzx?ml|wiff|lcd|cdf|dx", p[2]) for p in parts if p):
        for group, found in zip(groups, parts, strict=True):
            if found:
                group.channel, group.name = found[1], found[2]
