from datetime import date

import pytest
from pytest import approx

from labcal import readers
from labcal.demo import invent
from labcal.demo.invent_sized import sized
from labcal.engine import Context, evaluate
from labcal.readers.drafts.cross_check import cross_check
from labcal.readers.method_file import load_method
from tests.support.curves import result_of
from tests.support.invented import invented_records


def test_only_the_batches_with_faults_are_rejected():
    verdicts = {name: record[3].verdict for name, record in invented_records().items()}
    assert {name: verdict for name, verdict in verdicts.items() if verdict != "accepted"} == {
        "faulty": "rejected",
        "failed": "rejected",
        "pfas": "qualified",
        "metals": "qualified",
        "pesticides": "qualified",
    }


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("pfas", {("eis.recovery", "13C8-PFOS", "Leachate")}),
        (
            "metals",
            {
                ("ms.recovery", "As 75", "River MS"),
                ("ms.recovery", "As 75", "River MSD"),
                ("calibration_blank.level", "Cu 63", "CCB"),
                ("holding.analysis", "Hg 202", "Outfall"),
            },
        ),
        ("pesticides", {("confirmation.rpd", "Dieldrin", "Orchard drain"), ("holding.preparation", None, "Farm pond")}),
    ],
)
def test_the_other_chemistries_have_just_the_faults_that_were_planted(name, faults):
    checks = invented_records()[name][3].checks
    assert {(each.id, each.compound, each.run) for each in checks if each.outcome != "pass"} == faults


def test_every_clean_day_is_accepted():
    method = invented_records()["calibration"][0]
    calibration, *days = (readers.read(b.files).table for b in invent.volatiles(date(2027, 1, 12)) if b.clean)
    assert {evaluate(method, day, Context(calibration=calibration)).verdict for day in days} == {"accepted"}


def test_the_faulty_batch_has_the_faults_that_were_planted():
    evaluation = invented_records()["faulty"][3]
    assert {finding.check for finding in evaluation.findings} == {
        "ccv.clock",
        "ccv.difference",
        "is.area",
        "blank.level",
    }
    assert any("Manual integration" in question.sentence for question in evaluation.questions)


def test_labcal_reproduces_the_invented_instruments_own_results():
    compared = cross_check(*invented_records()["calibration"])
    assert compared.reproduced == compared.compared == 53 * 8


def test_the_small_batches_give_back_what_was_put_in():
    for name, run, compound, amount in (
        ("plate", "Track 2", "Caffeine", 412),
        ("nonlinear", "Apple", "Fructose", 61_000),
        ("addition", "Brine A", "Lead", 16.8),
    ):
        assert result_of(invented_records()[name][3], run, compound).concentration == approx(amount, rel=0.03)


def test_a_sized_batch_reads_back_from_its_files_and_is_accepted():
    batch = sized(45, 14)
    method = load_method(batch.method_file.data, batch.method_file.name)
    evaluation = evaluate(method, readers.read([batch.export]).table)
    assert (evaluation.verdict, len(evaluation.results)) == ("accepted", 45 * 14)
    daily = sized(45, 6, seed=1, standards=False)
    assert evaluate(method, daily.table, Context(calibration=batch.table)).verdict == "accepted"
