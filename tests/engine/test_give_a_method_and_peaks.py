import re
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError
from pytest import approx

from labcal.engine import Context, InputError, Peak, PeakTable, Run, evaluate
from tests.support.curves import WITH_IS, injected, method_of, result_of, standards, table_of

LINE = standards((1, 2), (10, 20))


@pytest.mark.parametrize(
    ("compounds", "settings", "message"),
    [
        (
            [WITH_IS[0], {"name": "A", "internal_standard": "ISS"}],
            {},
            "“ISS” is not a compound of the method (did you mean “IS”?)",
        ),
        ([{"name": "IS"}, WITH_IS[1]], {}, "needs the role internal_standard"),
        ([{"name": "A"}, {"name": "A"}], {}, "“A” is listed twice"),
        ([{"name": "A"}, {"name": "B", "aliases": ["A"]}], {}, "given to both “A” and “B”"),
        ([{"name": " "}], {}, "needs a name"),
        ([{"name": "A", "exclude": [{"run": "C1", "reason": " "}]}], {}, "needs a reason"),
        ([{"name": "A", "quantitation": "internal"}], {}, "needs an internal_standard"),
        ([{"name": "A", "model": "quadratic", "coefficients": [0, 1]}], {}, "has 3 coefficients"),
        ([{"name": "A", "coefficients": [5, 0]}], {}, "flat line"),
        ([{"name": "A", "concentration": 0}], {}, "greater than 0"),
        ([{"name": "A"}], {"levels": {"L1": -1}}, "greater than or equal to 0"),
        ([{"name": "A"}], {"levels": {"L1": float("inf")}}, "finite"),
        (WITH_IS, {"quantitation": "track_correction"}, "needs the limit is_deviation_max"),
        ([{"name": "A"}], {"quantitation": "track_correction"}, "one internal standard for the whole plate"),
    ],
)
def test_a_method_that_contradicts_itself_is_refused(compounds, settings, message):
    with pytest.raises(ValidationError, match=re.escape(message)):
        method_of(*compounds, **settings)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([injected("C9", "calibration", level="L9", A=5)], "run “C9”: the method has no level “L9” for A"),
        ([injected("C9", "calibration", A=5)], "concentration of A in this standard is unknown"),
        ([injected("C9", "calibration", nominals={"A": -1}, A=5)], "cannot be negative"),
        ([injected("S", A=5, Alpha=6)], "two different peaks for A, as “A” and “Alpha”"),
        ([injected("S", A=float("inf"))], "the area inf is not a usable number"),
        ([injected("S", A=5, dilution=0)], "dilution must be a usable number above zero"),
        ([injected("C1", A=5)], "two runs have this name"),
    ],
)
def test_peaks_that_no_result_can_rest_on_are_refused(runs, message):
    with pytest.raises(InputError, match=re.escape(message)):
        evaluate(method_of({"name": "A", "aliases": ["Alpha"]}), table_of(*LINE, *runs))


@pytest.mark.parametrize("context", [None, Context(calibration=table_of(*LINE))])
def test_heights_under_a_method_of_areas_are_not_taken_for_non_detects(context):
    with pytest.raises(InputError, match=r"day\.csv.*by area.*only its height"):
        evaluate(method_of(), PeakTable((Run("S"),), (Peak("S", "A", height=5, file="day.csv"),)), context)


def test_one_peak_with_only_a_height_is_warned_of():
    evaluation = evaluate(method_of(), table_of(*LINE, (Run("S"), [Peak("S", "A", height=5)])))
    assert result_of(evaluation, "S").status == "not_detected"
    assert "count as not detected: A." in evaluation.warnings[0]


def test_names_match_by_alias_case_and_spacing_and_strangers_are_listed():
    table = table_of(injected("S", **{"m+p-XYLENE ": 6, "Stranger": 1, "CO": 3, "Co": 8}))
    compounds = [{"name": "m,p-Xylene", "aliases": ["m+p-Xylene"]}, {"name": "Co"}, {"name": "Absent"}]
    evaluation = evaluate(method_of(*({**each, "coefficients": [2]} for each in compounds)), table)
    assert [each.concentration for each in evaluation.results] == [3, 4, None]
    assert evaluation.warnings[0].endswith("not evaluated: CO, Stranger.")
    assert evaluation.warnings[1].endswith("nowhere in the export: Absent.")


def test_a_nominal_comes_from_the_run_then_own_levels_then_the_amount_then_the_methods_levels():
    compounds = [
        {"name": "Stated", "levels": {"L1": 2}},
        {"name": "Own", "levels": {"L1": 2}, "concentration": 3},
        {"name": "Amount", "role": "surrogate", "concentration": 3},
        {"name": "Shared"},
    ]
    run = injected("C", "calibration", level="l1", nominals={"Stated": 1}, Stated=9, Own=9, Amount=9, Shared=9)
    evaluation = evaluate(method_of(*compounds, levels={"L1": 4}), table_of(run))
    assert [each.nominal for each in evaluation.results] == [1, 2, 3, 4]


def test_the_first_run_rule_wins_unless_a_person_relabelled_the_run():
    rules = [{"match": "ccv*", "type": "ccv", "level": "L1"}, {"match": "*", "type": "blank"}]
    runs = (Run("007.d", sample="CCV 1"), Run("008.d"), Run("CCV 2", type="lcs", relabelled=True))
    evaluation = evaluate(method_of(run=rules), PeakTable(runs, ()))
    assert [(run.type, run.level) for run in evaluation.runs] == [("ccv", "L1"), ("blank", None), ("lcs", None)]


def test_runs_are_ordered_by_time_across_zones():
    runs = (
        Run("Noon UTC", acquired=datetime(2026, 7, 1, 12, tzinfo=UTC)),
        Run("One", acquired=datetime(2026, 7, 1, 13)),
    )
    evaluation = evaluate(method_of(), PeakTable(runs, ()), Context(time_zone="Europe/Berlin"))
    assert [run.name for run in evaluation.runs] == ["One", "Noon UTC"]


def test_a_compound_that_names_no_is_in_a_method_by_is_is_external_and_warned_of():
    evaluation = evaluate(method_of(quantitation="internal"), table_of(*LINE, injected("S", A=15)))
    assert result_of(evaluation, "S").concentration == approx(1.5)
    assert "by external standard" in evaluation.warnings[0]
