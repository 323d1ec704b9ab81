import pytest

from labcal.engine import Method
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.errors import InputError
from labcal.engine.peaks import Run
from labcal.readers.drafts.confirming import confirmed, missing
from labcal.readers.drafts.criteria import proposed_criteria
from labcal.readers.drafts.proposal import propose
from tests.support.exports import table_of


def export(**runs):
    """Benzene's standards at 1 to 100 µg/L, and runs in which the software found these concentrations."""
    rows = [f"C{x},calibration,L{x},Benzene,{100 * x},{x},{x}.0,µg/L" for x in (1, 5, 20, 100)]
    rows += [f"{name},,,Benzene,{100 * found:g},,{found},µg/L" for name, found in runs.items()]
    return table_of("\n".join(["run,type,level,compound,area,nominal,reported,unit", *rows, ""]))


def as_ruled(method, name):
    run = apply_rules(method, Run(name))
    return run.type, method.levels.get(run.level)


def test_names_give_rules_that_hold_for_the_next_batch_and_spare_the_clients_samples():
    found = {"0302 CCV": 19.1, "LFB-5": 5.2, "LFB-50": 47, "MB-1": 0.1, "Blank": 0.1, "W7-MS": 31, "GC-MS test": 1}
    proposal = propose(export(**found))
    proposal.checked_elsewhere = True
    method = confirmed(proposal, "µg/L")
    expected = {
        "0309 ccv 2": ("ccv", 20), "LFB-5 b": ("lcs", 5), "LFB-50 b": ("lcs", 50), "LFB": ("lcs", None),
        "MB-2": ("blank", None), "W9-MS": ("ms", None), "Trip Blank": ("sample", None), "Cambridge": ("sample", None),
        "Williams": ("sample", None),
    }  # fmt: skip
    assert {name: as_ruled(method, name) for name in expected} == expected
    assert list(missing(proposal, method)) == ["The amount in runs named *[!a-z]MS."]


def test_the_levels_follow_the_unit_that_the_method_is_given():
    assert list(confirmed(propose(export()), "mg/L").levels.values()) == [0.001, 0.005, 0.02, 0.1]
    with pytest.raises(InputError, match="cannot be turned into mg/kg"):
        confirmed(propose(export()), "mg/kg")


@pytest.mark.parametrize(
    ("compounds", "file", "criteria"),
    [
        ("Benzene Toluene Chloroform", "monday.csv", "sw846-8260d"),
        ("Benzene Toluene Chloroform", "624 monday.csv", "epa-624.1"),
        ("Phenol Pyrene Fluorene", "", "sw846-8270e"),
        ("PFOA PFOS GenX", "", "epa-537.1"),
        ("Chloride Nitrate Sulfate", "", "epa-300.0"),
        ("Cortisol Caffeine", "8260.csv", "none"),
    ],
)
def test_the_compounds_point_to_the_criteria(compounds, file, criteria):
    method = Method(name="", compound=[{"name": name} for name in compounds.split()])
    assert proposed_criteria(method, [file])[0] == criteria


def test_what_the_criteria_could_not_judge_by_compound_is_missing():
    names = ("GenX", "FTS 6:2", "PFOA", "PFxyz")
    rows = [f"C{x},calibration,{name},{100 * x},{x}\n" for x in (1, 5, 20) for name in names]
    proposal = propose(table_of("run,type,compound,area,nominal\n" + "".join(rows)))
    proposal.criteria = "epa-1633a"
    said = " ".join(missing(proposal, confirmed(proposal, "ng/L")))
    assert "Recovery limits for PFxyz:" in said and "the non-extracted one" in said
