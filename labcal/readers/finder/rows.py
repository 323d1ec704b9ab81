"""What a single row is: headings, values, facts such as `Dilution: 20`, a title, a total or a page's trimming."""

import re
from enum import Enum, auto
from functools import lru_cache

from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.tables.headings import NAMES, QUANTITIES, Heading, folded, is_sum, is_summary, meaning, parsed
from labcal.readers.tables.synonyms import is_absent, run_type

PAGE = re.compile(
    r"(?:page|seite|p[aá]gina|p[aá]g\.|ページ)\s*:?\s*(\d{1,4})(?:\s*(?:of|von|sur|de|/)\s*(\d{1,4}))?", re.I
)
_COUNT = re.compile(r"(\d{1,7}) +(\w+)(?: +(?:exported|found|listed|in total))?\.?")
_MOMENT = re.compile(r"\d{1,4}[-./]\w{1,3}[-./]\d{2,4}(?:[ T,]+\d\d?:\d\d.*)?|\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.I)
_PAIR = re.compile(r"([^:=：]{1,40}?)\s*[:=：]\s*(.*)", re.DOTALL)
_NEXT_PAIR = re.compile(r"\s{2,}(?=[^\s:=][^:=]{0,30}[:=](?:\s|$))|[;,] (?=[^\W\d][^:=,;]{1,30}[:=] )")
_ABOUT_RUNS = ("dilution", "multiplier", "acquired", "time", "vial", "injection", "level", "type", "kind")


class Kind(Enum):
    HEADING = auto()  # it names a quantity, such as Area
    NAMES = auto()  # it may be headings: one cell says Sample or Compound, and none holds a value
    FACTS = auto()
    TITLE = auto()
    TRIMMING = auto()
    SUMMARY = auto()
    VALUES = auto()
    TEXT = auto()


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """A number, a word that stands for none, or a date."""
    return cell.replace(".", "", 1).isdigit() or looks_numeric(cell) or is_absent(cell) or is_moment(cell)


def is_moment(cell: str) -> bool:
    return bool(_MOMENT.fullmatch(cell[:60]))


def first_filled(row: list[str]) -> int:
    return next(at for at, cell in enumerate(row) if cell)


def kind_of(row: list[str]) -> Kind:
    filled = [cell for cell in row if cell]
    texts = [cell for cell in filled if not is_value(cell)]
    values = len(filled) - len(texts)
    if all(len(cell) > 2 and not cell.strip("-=_*|+ ") for cell in filled) or (
        filled[0].startswith("# ") and not facts_in(row)
    ):
        return Kind.TRIMMING
    if len(filled) <= 4 and any(PAGE.search(cell[:200]) for cell in texts) and not _names_a_run(row):
        return Kind.TRIMMING
    is_a_run = any(map(is_moment, filled)) or (len(texts) > 1 and run_type(texts[1]) and not is_sum(texts[0]))
    if texts and is_summary(texts[0]) and (values or len(filled) == 1) and not is_a_run:
        return Kind.SUMMARY
    if facts_in(row):
        return Kind.FACTS
    headings = [parsed(cell) for cell in texts] if values <= len(texts) else []
    known = [heading for heading in headings if heading.field]
    plain = sum(heading.field in QUANTITIES and not heading.name for heading in known)
    named = sum(heading.field in QUANTITIES for heading in known) - plain
    if (plain and len(known) > max(values, 1)) or (named > 1 and not values):
        return Kind.HEADING
    if len(set(filled)) == 1 and not values:
        return Kind.TITLE
    if not values and any(heading.field in NAMES for heading in headings[:6]):
        return Kind.NAMES
    if values and meaning(filled[0]).field == "compound" and len(filled) > 2:  # runs that are named by numbers
        return Kind.NAMES
    return Kind.VALUES if values else Kind.TEXT


def _names_a_run(row: list[str]) -> bool:
    return any(meaning(label).field in NAMES for label, _ in facts_in(row))


def facts_in(row: list[str]) -> list[tuple[str, str]]:
    """Each label with its value, if the row holds nothing else."""
    filled = [cell for at, cell in enumerate(row) if cell and not (at and cell == row[at - 1])]  # merged cells repeat
    if len(filled) > 16:
        return []
    for at in reversed(range(1, len(filled))):  # labels that are padded up to their colons
        if filled[at].startswith((": ", "= ")):
            filled[at - 1 : at + 1] = [f"{filled[at - 1]}: {filled[at][2:]}"]
    if len(filled) == 1 and (count := _COUNT.fullmatch(filled[0][:60])):
        word = "injections" if meaning(count[2]).field == "sample" else count[2]
        return [(word, count[1])] if meaning(word).field.endswith("_count") else []
    first = _PAIR.fullmatch(
        filled[0].removeprefix("# ") if meaning(filled[0][2:].partition(":")[0]).field else filled[0]
    )
    if first and not is_moment(filled[0]) and not meaning(filled[0]).field == "vial" != meaning(first[1]).field:
        labelled = bool(label_meaning(first[1]).field)
        if first[2] and labelled and len(filled) > 2 and all(map(is_value, filled[1:])):
            return []  # a run named `Sample: 1`, with its numbers
        if first[2] and meaning(first[1]).field in QUANTITIES and len(filled) > 2:
            return []  # headings such as `Area: Std 1`
        if not first[2] and len(filled) > 2 and all(cell.endswith(":") for cell in filled):
            return []  # headings that end in colons
        if labelled or not first[2] or (": " in filled[0] and not any(map(is_value, filled[1:]))):
            return _marked_pairs([first[0], *filled[1:]])
    if len(filled) > 2 and filled[1] in (":", "="):
        return _marked_pairs([f"{filled[0]}:", *filled[2:]])
    if any(cell.endswith(":") and meaning(cell).field for cell in filled[1:-1]):
        return _marked_pairs(filled)
    return _bare_pairs(filled)


def label_meaning(label: str) -> Heading:
    """A label may count its kind, as in `Compound 3`."""
    return meaning(label) if meaning(label).field else meaning(re.sub(r" ?#?\d+$", "", label))


def _marked_pairs(cells: list[str]) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    for cell in cells:
        for part in _NEXT_PAIR.split(cell[:1000]):
            found = None if is_moment(part) else _PAIR.fullmatch(part.strip())
            waiting = pairs and not pairs[-1][1]
            if found and (not found[2] or meaning(found[1]).field or not (waiting or pairs)):
                pairs.append((found[1], found[2]))
            elif waiting:
                pairs[-1] = pairs[-1][0], part.strip()
            elif pairs and is_moment(part) and is_moment(pairs[-1][1]):  # the time beside a date
                pairs[-1] = pairs[-1][0], f"{pairs[-1][1]} {part}"
    return pairs


def _bare_pairs(cells: list[str]) -> list[tuple[str, str]]:
    """Labels without colons are known by their words, and by the values between them."""
    labels, values = cells[::2], cells[1::2]
    if len(labels) != len(values) or not all(meaning(label).field for label in labels):
        return []
    for label, value in zip(labels, values, strict=True):
        is_type = meaning(label).field in ("type", "kind") and bool(run_type(value))
        if not is_type and not is_value(value) and (meaning(value).field or (parsed(value).field and cells[2:])):
            return []
    if len(cells) == 2 and parsed(values[0]).field in QUANTITIES and meaning(labels[0]).field in NAMES:
        return []
    return list(zip(labels, values, strict=True))


def field_of_runs(row: list[str]) -> str:
    """In a table with a column for each run, the field that a row such as `Dilution | 1 | 1 | 20` gives them."""
    label, *cells = filter(None, row)
    field = meaning(label).field
    if field not in _ABOUT_RUNS or not cells:
        return ""
    if field in ("type", "kind"):
        return "type" if 2 * sum(bool(run_type(cell)) for cell in cells) > len(cells) else ""
    if field in ("level", "vial"):
        return "" if any(parsed(cell).field for cell in cells) else field
    return field if all(cell[0].isdigit() or is_value(cell) for cell in cells) else ""


def may_be_a_name(row: list[str]) -> bool:
    """Whether the label of a row of totals or statistics is also a name that samples have."""
    return folded(next(cell for cell in row if cell and not is_value(cell))) in (
        "media",
        "r",
        "r2",
        "lod",
        "loq",
        "cv",
        "sd",
    )
