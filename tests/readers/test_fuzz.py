"""Whatever is done to an export, it gives a table or a refusal that names the file."""

import math
import os
import random
import re

import pytest

from labcal.engine.errors import InputError
from labcal.readers import peak_table, vendors
from labcal.readers.bulk import Bulk
from tests.readers.formats import FORMATS
from tests.readers.layouts import LAYOUTS
from tests.support.exports import MASSHUNTER, PEAK_TABLE, reading_of

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
TEXTS = {name: text for name, text in (FORMATS | LAYOUTS).items() if isinstance(text, str)}
WORDS = [
    *("", "0", "-1", "1e308", "1e999", "nan", "1,5", "1.500", "²", "٣", "9" * 40, "n.a.", "<5", "over", "#DIV/0!", "%"),
    *(
        "Total",
        "Mean",
        "Area",
        "Name",
        "Sample",
        "Compound",
        "Dilution",
        "Dilution: 0",
        "Sample:",
        "Page 1 of 2",
        "RT (s)",
    ),
    *('"', "13/13/2026", "10:00", "Cu 324.754", "Replicate", "IS", "面積", "# x", ":", "null", "[]", "{}", "\x0b", " "),
]


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        lines = text.split("\n")
        at, other = chance.randrange(len(lines)), chance.randrange(len(lines))
        parts = re.split(r"([,;\t]| {2,}|: )", lines[at])
        cell = 2 * chance.randrange(len(parts) // 2 + 1)
        match chance.randrange(9):
            case 0:
                lines = text[: chance.randrange(len(text) + 1)].split("\n")
            case 1:
                del lines[at : at + chance.randint(1, 2)]
            case 2:
                lines.insert(at, chance.choice([lines[other], *WORDS[:1], chance.choice(WORDS)]))
            case 3:
                lines[at], lines[other] = lines[other], lines[at]
            case 4:
                lines[at] = "".join(parts[:cell] + parts[cell + 2 :])
            case _:
                lines[at] = "".join([*parts[:cell], chance.choice(WORDS), *parts[cell + 1 :]])
        text = "\n".join(lines)
    return text


def outcome(text):
    try:
        return reading_of(text)
    except InputError as error:
        return str(error)


def test_every_format_has_an_export_here():
    assert set(FORMATS) == {vendors.FOUND, *(layout.name for layout in vendors.FORMATS)}
    assert {name: reading_of(export).formats for name, export in FORMATS.items()} == {name: (name,) for name in FORMATS}


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_export_gives_a_table_or_a_clear_refusal(name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        reading = outcome(text := damaged(TEXTS[name], chance))
        if isinstance(reading, str):
            assert reading.startswith("export.txt") and reading.endswith((".", "?")), text
            continue
        runs, peaks = {run.name: run for run in reading.table.runs}, reading.table.peaks
        assert len({(peak.run, peak.compound) for peak in peaks}) == len(peaks) > 0, text
        assert all(0 < runs[peak.run].dilution < math.inf for peak in peaks), text
        assert all(math.isfinite(value or 0) for p in peaks for value in (p.area, p.height, p.rt, p.reported)), text
        assert peak_table.write(reading.table).count("\n") == len(peaks) + 1, text


def test_reading_in_bulk_changes_nothing(monkeypatch):
    rows = (f"S{n // 4},C{n % 4},{n * 7.25},{n % 3 * 1.5},{n % 2 or ''},{n / 8},{n % 5 == 0},ng/L\n" for n in range(24))
    plain = "run,compound,area,rt,nominal,reported,manual,unit\n" + "".join(rows)
    european = plain.replace(",", ";").replace(".", ",")
    chance = random.Random(1)
    texts = [damaged(text, chance) for text in (plain, european, PEAK_TABLE, MASSHUNTER) for _ in range(2 * ROUNDS)]
    in_bulk = [outcome(text) for text in (plain, *texts)]
    assert len(in_bulk[0].table.peaks) == 24

    def row_by_row(self, lines, cells, slowly, run=""):
        for at in range(len(lines)):
            slowly(at)

    monkeypatch.setattr(Bulk, "add", row_by_row)
    monkeypatch.setattr("labcal.readers.files.sheets.TextSheet.grids", lambda *_: ())
    for text, result in zip((plain, *texts), in_bulk, strict=True):
        assert outcome(text) == result, text
