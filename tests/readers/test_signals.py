import base64
import io
import json
import random
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from labcal.cli.main import main
from labcal.demo.invent_signals import WIDTH, Eluting, andi
from labcal.engine import InputError, Run
from labcal.engine.signals import shapes
from labcal.engine.signals.areas import Claim, verify, verify_listed
from labcal.engine.signals.chromatogram import Integration, Ion, Trace
from labcal.readers import File, limits, read
from labcal.readers.signals import read_signal
from labcal.readers.signals.matching import match
from labcal.readers.signals.unzipping import check_upload, separated

WHEN = datetime(2026, 3, 2, 9)
PEAKS = [Eluting("A", 60, 50), Eluting("B", 120, 20)]


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name.replace("_", "."), data)
    return packed


def mzml(minutes, signal):
    def array(values, *terms):
        params = "".join(
            f'<cvParam accession="{term}" {unit}/>' for term, unit in (("MS:1000523", ""), ("MS:1000576", ""), terms)
        )
        return (
            f"<binaryDataArray>{params}<binary>{base64.b64encode(values.tobytes()).decode()}</binary></binaryDataArray>"
        )

    ends = "".join(
        f'<{end}><isolationWindow><cvParam accession="MS:1000827" value="{mz}"/></isolationWindow></{end}>'
        for end, mz in (("precursor", 413), ("product", 369))
    )
    arrays = array(minutes, "MS:1000595", 'unitAccession="UO:0000031"') + array(signal, "MS:1000515", "")
    return (
        '<?xml version="1.0"?><mzML xmlns="http://psi.hupo.org/ms/mzml"><run id="r"><chromatogramList>'
        f'<chromatogram id="SRM" defaultArrayLength="{len(signal)}">{ends}'
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList>"
        "</chromatogram></chromatogramList></run></mzML>"
    ).encode()


def test_the_command_recomputes_a_gaussians_area(tmp_path, capsys):
    (tmp_path / "a.cdf").write_bytes(andi("S", WHEN, PEAKS))
    assert main(["areas", str(tmp_path / "a.cdf"), "--json"]) == 0
    first = json.loads(capsys.readouterr().out)["peaks"][0]
    assert (first["name"], first["rt"], first["outcome"]) == ("A", 1, "agrees")
    assert first["recomputed"] == pytest.approx(50 * WIDTH * (2 * np.pi) ** 0.5, rel=0.01)


@pytest.mark.parametrize(
    ("factor", "outcome"), [(1000, "agrees"), (1 / 60, "agrees"), (1.05, "differs"), (2, "differs")]
)
def test_only_a_change_of_unit_explains_a_common_factor(factor, outcome):
    chromatogram = read_signal(File("a.cdf", andi("S", WHEN, PEAKS, area_factor=factor)))
    assert {each.outcome for each in verify_listed(chromatogram)} == {outcome}


def test_a_files_own_peak_table_is_an_export_alone_or_in_a_zip():
    data = andi("Well 1", WHEN, PEAKS)
    for file in (File("S1.cdf", data), File("day.zip", zipped(S1_cdf=data).getvalue())):
        table = read([file]).table
        assert [(run.name, run.sample, run.acquired) for run in table.runs] == [("S1", "Well 1", WHEN)]
        assert [(peak.compound, peak.start) for peak in table.peaks] == [
            ("A", pytest.approx(46.5 / 60)),
            ("B", pytest.approx(106.5 / 60)),
        ]


def test_an_srm_trace_is_found_by_its_transition():
    minutes = np.linspace(0, 2, 50)
    trace = read_signal(File("a.mzML", mzml(minutes, 3 * minutes))).trace_of(Ion.named("413.0 -> 369.0"), 1)
    assert trace.signal.tolist() == (3 * minutes).tolist()


def doubts(seed, *, end=4.5, baseline=0.0, top=np.inf):
    generator, minutes = np.random.default_rng(seed), np.arange(0, 4, 0.005)
    height, width = 10 ** generator.uniform(1.3 if top > 1 else 2.3, 3), generator.uniform(0.02, 0.06)
    signal = np.minimum(
        height * np.exp(-0.5 * ((minutes - 2) / width) ** 2) + generator.normal(0, 0.1, len(minutes)), top * height
    )
    integration = Integration(2 - 4.5 * width, 2 + end * width, (baseline * height,) * 2)
    return shapes.doubts(Trace("UV", minutes, signal), integration, [integration])


@pytest.mark.parametrize(
    ("fault", "expected"),
    [({}, ()), ({"end": 1.3}, ("cut_off",)), ({"baseline": -0.1}, ("low_baseline",)), ({"top": 0.6}, ("flat_top",))],
)
def test_each_fault_is_asked_about_and_a_sound_peak_is_not(fault, expected):
    assert {doubts(seed, **fault) for seed in range(50)} == {expected}


@pytest.mark.parametrize(
    ("name", "minutes", "run", "certain"),
    [
        ("s1.CDF", 0, "S1.D", True),
        ("S1.cdf", 600, "S1.D", False),
        ("x.cdf", 30, "S2.D", False),
        ("x.cdf", 99, None, False),
    ],
)
def test_a_match_is_certain_only_where_name_and_time_agree(name, minutes, run, certain):
    runs = [Run("S1.D", acquired=WHEN), Run("S2.D", acquired=WHEN + timedelta(minutes=30))]
    found = match(name, "", "", WHEN + timedelta(minutes=minutes), runs)
    assert (found.run, found.certain) == (run, certain)


def test_a_zip_is_taken_apart_and_one_past_the_limit_is_refused_unopened(monkeypatch):
    upload = zipped(S1_cdf=b"x" * 5000, results_csv=b"run")
    assert [part.name for part in separated("day.zip", upload)] == ["S1.cdf", "day.zip"]
    monkeypatch.setattr(limits, "SIGNALS_BYTES", 4000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(InputError, match="larger than the limit"):
        check_upload("day.zip", upload)


@pytest.mark.parametrize("name", ["a.cdf", "a.mzML"])
def test_a_damaged_file_is_read_or_refused_by_name(name):
    sound = andi("S", WHEN, PEAKS) if name == "a.cdf" else mzml(np.linspace(0, 2, 50), np.ones(50))
    generator, refused = random.Random(1), 0
    for _ in range(150):
        data = bytearray(sound[: generator.choice([len(sound), generator.randrange(1, len(sound))])])
        for _ in range(3):
            data[generator.randrange(min(len(data), 1200))] = generator.randrange(256)
        try:
            verify_listed(read_signal(File(name, bytes(data))))
        except InputError as error:
            refused += error.file == name
    assert refused > 50


@pytest.mark.parametrize(
    ("area", "outcome", "says"), [(16, "agrees", False), (20, "agrees", True), (18, "differs", False)]
)
def test_an_area_that_agrees_only_as_a_sum_of_whole_points_says_so(area, outcome, says):
    """The trapezoids give 7 + 5 + 3 + 1, and the points before the end 8 + 6 + 4 + 2."""
    trace = Trace("UV", np.arange(5.0), np.array([8.0, 6, 4, 2, 0]))
    (found,), _ = verify([Claim(area, trace, Integration(0, 4, (0, 0)))])
    assert (found.outcome, found.recomputed, "whole points" in found.reason) == (outcome, 16, says)
