import random
import zipfile
from contextlib import suppress

import pytest

from labcal.engine.errors import InputError
from labcal.readers import limits
from tests.support.exports import MASSHUNTER, PEAK_TABLE, enviroquant, refusal_of, table_of, workbook, zipped

BOOK = workbook(Data=[["run", "compound", "area"], ["S1", "A", 5]])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"run,compound,area\n", "no peaks"),
        (b"%PDF-1.7 run,compound,area", "is a PDF"),
        (random.Random(1).randbytes(2000), "binary file"),
        (b"Dear colleague,\nthe results follow.\n", "no export that labcal knows"),
        (PEAK_TABLE.encode("utf-16")[:-1], "cut off"),
        (PEAK_TABLE.encode() + b"\0" * 500, "zero bytes"),
        (b'run,compound,area\nS1,A,"12', "cut off"),
        (BOOK[:-40], "cut off"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened"),
        (zipped({"a.raw": "x"}), "holds no export"),
        (zipped({"inner.zip": zipped({"a.csv": PEAK_TABLE})}), "zip inside a zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_gets_one_message_that_names_it(data, cause):
    message = refusal_of(data)
    assert message.startswith("export.txt")
    assert cause in message


def test_a_file_that_may_be_cut_inside_its_last_number_gets_a_warning():
    whole = "run,compound,area\nS1,A,1250\nS2,A,4810\nS3,A,9300\nS4,A,7105"
    assert table_of(whole).warnings == ()
    assert "ends in '71', which is shorter" in table_of(whole[:-2]).warnings[0]


def test_paths_in_a_zip_are_only_labels(tmp_path, monkeypatch):
    (tmp_path / "inside").mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    assert len(table_of(zipped({"../escaped.csv": PEAK_TABLE})).peaks) == 4
    assert [path.name for path in tmp_path.rglob("*")] == ["inside"]


def test_a_broken_export_in_a_zip_is_not_passed_over():
    assert "b.txt" in refusal_of(zipped({"a.txt": enviroquant(), "b.txt": enviroquant("V2.D")[:900]}))


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", len(PEAK_TABLE.encode()) - 1)
    assert "larger than the limit" in refusal_of(PEAK_TABLE)


def test_a_zip_past_the_limit_is_refused_before_it_is_unpacked(monkeypatch):
    archive = zipped({"a.csv": PEAK_TABLE, "b.csv": "x" * 5000})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    assert "unpacked" in refusal_of(archive)


@pytest.mark.parametrize(
    ("text", "peaks"), [(PEAK_TABLE + "\n\n", 4), (MASSHUNTER, 8), (enviroquant(), 6)], ids=range(3)
)
def test_the_limit_on_peaks_includes_its_end(monkeypatch, text, peaks):
    monkeypatch.setattr(limits, "PEAKS", peaks)
    assert len(table_of(text).peaks) == peaks
    monkeypatch.setattr(limits, "PEAKS", peaks - 1)
    assert "Split the batch" in refusal_of(text)


def test_endless_empty_lines_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "LINES", 50)
    assert "limit of 50 lines" in refusal_of("\n" * 50 + PEAK_TABLE)


def test_a_sheet_that_spans_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 5)
    assert "span more than" in refusal_of(BOOK)


@pytest.mark.parametrize(
    "text", [PEAK_TABLE, MASSHUNTER, enviroquant()], ids=["peak table", "MassHunter", "EnviroQuant"]
)
def test_damage_anywhere_gives_a_refusal_or_a_consistent_table(text):
    chance, read = random.Random(7), 0
    for _ in range(150):
        data = bytearray(text.encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 9])] = chance.choice(
                [b"", b",", b'"', b"\n", b"\xff", b"-", b"9e9", b";"]
            )
        with suppress(InputError):
            table = table_of(bytes(data))
            assert {peak.run for peak in table.peaks} <= {run.name for run in table.runs}
            assert len({(peak.run, peak.compound) for peak in table.peaks}) == len(table.peaks)
            read += 1
    assert 10 < read < 150
