from datetime import date

import pytest

from labcal.engine.studies import control_limits, mdl

SPIKES = [0.9, 1.1, 0.9, 1.1, 0.9, 1.1, 1.0]  # an sd of 0.1
T = 3.143  # for seven results, as Appendix B prints it
UNIT = control_limits.Spread(20, 0, 1)


def measured(values, batches=3, days=3):
    return [mdl.Measured(v, f"B{n % batches}", date(2026, 1, 1 + n % days)) for n, v in enumerate(values)]


@pytest.mark.parametrize(
    ("blanks", "expected"),
    [
        ([None] * 7, 0.1 * T),
        ([None] * 5 + [0.2, 0.1], 0.1 * T),
        ([None] * 5 + [0.5, 0.1], 0.5),
        ([value - 0.8 for value in SPIKES], 0.2 + 0.1 * T),
        ([2 * (value - 1.5) for value in SPIKES], 0.2 * T),  # a negative mean counts as zero
        ([None] * 96 + [1, 2, 3], 3),
        ([None] * 97 + [1, 2, 3], 2),
        ([None] * 159 + [1.5, 1.7, 1.9, 5, 10], 1.9),  # rank 162 of 164
        ([None] * 199 + [9], 0.1 * T),
    ],
)
def test_the_mdl_is_the_larger_of_the_spikes_and_the_blanks_figures(blanks, expected):
    assert mdl.study(measured(SPIKES), measured(blanks)).mdl == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("spikes", "blanks", "lacks"),
    [
        (measured(SPIKES[:6]), measured([None] * 7), "7 spikes (has 6)"),
        (measured(SPIKES), measured([None] * 6), "7 blanks (has 6)"),
        (measured(SPIKES, batches=2), measured([None] * 7), "spikes from 3 batches (has 2)"),
        (measured(SPIKES), measured([None] * 7, days=2), "blanks on 3 dates (has 2)"),
        (measured([*SPIKES, None]), measured([None] * 7), "spike higher"),
        (measured([1.0] * 7), measured([None] * 7), "differ"),
    ],
)
def test_a_study_that_lacks_something_gives_no_mdl(spikes, blanks, lacks):
    study = mdl.study(spikes, blanks)
    assert study.mdl is None
    assert lacks in " ".join(study.lacks)


@pytest.mark.parametrize(("ratio", "stays"), [(0.49, False), (0.5, True), (2, True), (2.01, False)])
def test_the_old_mdl_may_stay_within_a_factor_of_two(ratio, stays):
    spikes, blanks = measured(SPIKES), measured([None] * 7)
    assert mdl.study(spikes, blanks, mdl.study(spikes, blanks).mdl / ratio).may_stay == stays


@pytest.mark.parametrize(("exceeding", "stays"), [(2, True), (3, False)])
def test_the_old_mdl_goes_once_three_percent_of_blanks_exceed_it(exceeding, stays):
    blanks = measured([0.4] * exceeding + [None] * (100 - exceeding))
    assert mdl.study(measured(SPIKES), blanks, 0.3).may_stay == stays


def test_own_limits_need_twenty_recoveries_and_stop_at_ten_percent():
    sd = 10 * (20 / 19) ** 0.5
    assert control_limits.recovery_limits([90, 110] * 10) == pytest.approx((100 - 3 * sd, 100 + 3 * sd))
    assert control_limits.recovery_limits([20, 40] * 10) == pytest.approx((10, 30 + 3 * sd))
    assert control_limits.recovery_limits([90, 110] * 9 + [100]) is None


@pytest.mark.parametrize(
    ("values", "rules"),
    [
        ([3], []), ([3.01], ["Beyond a control limit"]), ([-3.01], ["Beyond a control limit"]),
        ([2.1, 0, 2.1], ["2 of 3"]), ([2.1, 0, 2], []), ([-2.1, 0, 2.1], []), ([2.1, 0, 0, 2.1], []),
        ([1.1, 1.1, 0, 1.1, 1.1], ["4 of 5"]), ([1.1, 0, 0, 1.1, 1.1], []),
        ([0.1] * 8, ["8 in a row"]), ([0.1] * 7, []),
        ([0.5, 0.3, 0.1, -0.1, -0.3, -0.5], ["6 in a row"]), ([0.3, 0.3, 0.1, -0.1, -0.3, -0.5], []),
    ],
)  # fmt: skip
def test_a_run_rule_is_broken_by_the_result_that_completes_it(values, rules):
    *earlier, last = control_limits.broken_rules(values, UNIT)
    assert not any(earlier)
    assert len(last) == len(rules)
    assert all(text.startswith(rule) for text, rule in zip(last, rules, strict=True))
