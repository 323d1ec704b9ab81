"""The batch is that of tests/support/batches.py: benzene's RF is 1 and toluene's 0.5, at 1, 2, 5, 10 and 20 µg/L."""

import pytest
from msgspec.structs import replace

from labcal.engine import Method, evaluate
from labcal.engine.context import Context
from labcal.engine.results import Result
from labcal.presentation import calibration, curves, qualifiers, quality, results, sequence, techniques
from labcal.presentation.batch import Evaluated
from labcal.presentation.text import equation, interval, number
from labcal.readers import File, read
from tests.support.batches import LEVELS, aromatics, days_work, injection, peak_table, standards


def table_of(*rows):
    return read([File("export.csv", peak_table(*rows))]).table


def evaluated(*rows, context=None, **settings):
    method, peaks, context = aromatics(**settings), table_of(*rows), context or Context()
    return Evaluated(method, peaks, context, evaluate(method, peaks, context))


def row(table, name):
    found = next(cells for cells in table.rows if cells[0].text == name)
    return {column.title.partition("\n")[0]: cell.marked for column, cell in zip(table.columns, found, strict=True)}


def value_at(axis, position):
    """Reads a position off the axis as a person would, from its first and last tick."""
    first, last = axis.ticks[0], axis.ticks[-1]
    low, high = (float(tick.text.replace("k", "e3")) for tick in (first, last))
    return low + (position - first.at) / (last.at - first.at) * (high - low)


def test_numbers_keep_their_figures_and_never_lose_a_digit_before_the_point():
    assert [number(value) for value in (0.5, 123456.7, 0.00012345, None)] == ["0.5000", "123457", "0.0001234", "–"]


def test_a_narrow_interval_gets_the_figures_that_tell_its_ends_apart():
    ends = [(400.2, 431.0), (10.012, 10.034), (-0.21, 0.53)]
    assert list(map(interval, ends)) == ["400 to 431", "10.012 to 10.034", "-0.210 to 0.530"]


def test_the_rf_table_has_a_column_for_each_level_and_marks_a_failing_rsd():
    # RFs of 1, 1, 1, 1 and 1.5: the mean is 1.1, the sd √0.05, the RSD 20.3 %.
    benzene = row(calibration.response_factors(evaluated(standards(top_benzene=1.5))), "Benzene")
    assert (benzene["L1"], benzene["L5"], benzene["Mean RF"], benzene["RSD %"]) == ("1.000", "1.500", "1.100", "✕ 20.3")


def test_an_excluded_standard_is_in_brackets_and_listed_with_its_reason():
    compounds = [c.model_dump() for c in aromatics().compound]
    compounds[1]["exclude"] = [{"run": "CAL-L5", "reason": "saturated"}]
    batch = evaluated(standards(top_benzene=1.5), compound=compounds)
    assert row(calibration.response_factors(batch), "Benzene")["L5"] == "(1.500)"
    assert "saturated" in row(calibration.left_out(batch), "Benzene")["Why"]
    changes = [dot.ref.change for dot in curves.curve_figure(batch, batch.curves["Benzene"]).dots]
    assert changes == ["exclude"] * 4 + ["restore"]


def test_the_equation_is_written_with_its_signs():
    batch = evaluated(standards(top_benzene=1.5), curve={"model": "linear"})
    # x = C / 50 and y = x but for the last point, 0.6: Sxy = 0.14608 and Sxx = 0.09648.
    assert equation(batch.curves["Benzene"]) == "y = -0.0381426 + 1.51410·x"


def test_the_ccv_table_gives_the_ccvs_own_response_factor():
    (table,) = quality.verifications(evaluated(standards(), days_work(ccv=6.5)))
    benzene = row(table, "Benzene")
    assert (benzene["Mean RF"], benzene["CCV RF"], benzene["Difference %"]) == ("1.000", "1.300", "✕ +30.0")


def test_a_failure_in_another_batchs_run_is_not_shown_on_a_run_of_the_same_name():
    earlier = table_of(standards(), injection("X", "icv", "2026-03-02T09:00", 9, level="L3"))
    today = injection("X", "sample", "2026-03-02T11:00", 2)
    batch = evaluated(today, context=Context(calibration=earlier), limits={"icv_max": 30})
    assert any(check.id == "icv.difference" and check.outcome == "fail" for check in batch.evaluation.checks)
    assert row(sequence.runs(batch), "X")["Failed in this run"] == ""
    assert "Found (µg/L)" not in row(quality.verifications(batch)[0], "Benzene")


def test_a_daily_batch_marks_the_refits_of_its_calibration():
    context = Context(calibration=table_of(standards(top_benzene=1.5)))
    batch = evaluated(days_work(), context=context, limits={"refit_max": 30})
    assert row(calibration.response_factors(batch), "Benzene")["L5"] == "✕ 1.500"  # read back as 1.5 / 1.1


def test_a_sample_is_drawn_on_the_curve_where_it_was_read():
    batch = evaluated(standards(), days_work(found=8))
    figure = curves.curve_figure(batch, batch.curves["Benzene"])
    dot = next(dot for dot in figure.dots if dot.ref and dot.ref.run == "S1")
    assert (value_at(figure.x, dot.x), value_at(figure.y, dot.y)) == pytest.approx((8 / 50, 8 / 50))


def test_a_sample_far_above_the_range_is_counted_and_not_drawn():
    batch = evaluated(standards(), days_work(found=800))
    assert "1 result lies too far" in curves.curve_figure(batch, batch.curves["Benzene"]).note


def test_the_window_of_the_clock_ends_twelve_hours_after_the_ccv():
    late = injection("S3", "sample", "2026-03-02T23:00", 2)
    figure = sequence.timeline(evaluated(standards(), days_work(), late, limits={"clock_hours": 12}))
    (end,) = [line for line in figure.lines if line.tone == "fail"]
    assert value_at(figure.x, end.path[0][0]) == pytest.approx(14)  # the CCV came 2 h after the first standard
    assert [dot.label.partition(":")[0] for dot in figure.dots if dot.shape == "cross"] == ["S3"]


def test_the_limits_of_an_internal_standard_are_drawn_as_responses():
    batch = evaluated(standards(), days_work(), limits={"is_area": [50, 200]})
    figure = sequence.internal_standard_figure(batch, "Fluorobenzene")
    assert [value_at(figure.y, line.path[0][1]) for line in figure.lines] == pytest.approx([50_000, 200_000])
    assert "100000 (limits 50000 to 200000)" in sequence.internal_standard(batch, "Fluorobenzene").note


def test_results_are_shown_as_they_are_reported():
    table = results.grid(evaluated(standards(), days_work(found=30)), ["S1", "S2"], ["Benzene", "Toluene"])
    assert [[cell.marked for cell in cells[1:]] for cells in table.rows] == [["▲ 30.0 E", "3.00"], ["4.00", "< 1.00 U"]]


def test_results_in_different_units_are_never_put_under_one_unit():
    peaks = table_of(standards(), days_work(found=8))
    soil = {"sample_amount": 5.0, "extract_volume": 5.0, "moisture": 20.0}
    peaks = replace(peaks, runs=tuple(replace(run, **soil) if run.name == "S1" else run for run in peaks.runs))
    method = aromatics(reporting={"amount_unit": "g"})
    batch = Evaluated(method, peaks, Context(), evaluate(method, peaks))
    table = results.grid(batch, ["CCV", "S1", "S2"], ["Benzene"])
    assert table.title == "Results"
    assert [column.title for column in table.columns[1:3]] == ["CCV\nµg/L", "Well 1\nS1, µg/kg dry"]
    # 8 µg/L in 5 mL from 5 g that is 80 % solids. S2 was not weighed, so it has a peak and no result.
    assert [cell.marked for cell in table.rows[0][1:3]] == ["5.00", "10.0"]
    assert table.rows[0][3].tone == "fail"
    assert row(results.of_compound(batch, "Benzene"), "Well 1 (S1)")["Result"] == "10.0 (µg/kg dry)"


def test_a_level_is_headed_by_a_concentration_only_where_most_compounds_share_it():
    def heading(**settings):
        return calibration.response_factors(evaluated(standards(), **settings)).columns[1].title

    compounds = [compound.model_dump() for compound in aromatics().compound]
    compounds[2]["levels"] = {level: 3 * value for level, value in LEVELS.items()}
    assert (heading(), heading(compound=compounds)) == ("L1\n1 µg/L", "L1")


def test_a_plate_shows_its_allowed_deviation_around_the_mean():
    batch = evaluated(standards(), days_work(), quantitation="track_correction", limits={"is_deviation_max": 10})
    figure = sequence.internal_standard_figure(batch, "Fluorobenzene")
    assert [value_at(figure.y, line.path[0][1]) for line in figure.lines] == pytest.approx([90_000, 110_000])


def test_a_column_of_results_is_headed_by_what_tells_its_run_from_the_others():
    names = {"W1.d": ("W1", 1), "W1_x5.d": ("W1", 5), "W2_a.d": ("W2", 1), "W2_b.d": ("W2", 1), "007.d": ("W3", 1)}
    peaks = table_of(standards(), *(injection(name, "sample", "", 2, sample=names[name][0]) for name in names))
    runs = tuple(replace(run, dilution=names[run.name][1]) if run.name in names else run for run in peaks.runs)
    peaks = replace(peaks, runs=runs)
    table = results.grid(Evaluated(aromatics(), peaks, Context(), evaluate(aromatics(), peaks)), list(names), [])
    assert [column.title for column in table.columns[1:]] == ["W1", "W1\n×5", "W2\nW2_a.d", "W2\nW2_b.d", "W3\n007.d"]


def test_the_sample_of_a_standard_addition_is_not_listed_as_an_injection():
    series = [injection(f"A{added}", "addition", "", 2 + added, nominal=added, parent="Brine") for added in (0, 1, 2)]
    batch = evaluated(*series, curve={"model": "linear"})
    assert [cells[0].text for cells in sequence.runs(batch).rows] == ["A0", "A1", "A2"]
    assert row(techniques.additions(batch, "Benzene"), "Brine")["In the solution (µg/L)"] == "2.000"


def test_a_peak_that_cannot_be_quantified_still_counts_as_detected():
    without_is = [line for line in injection("S9", "sample", "2026-03-02T12:00", 8, 0) if "Fluorobenzene" not in line]
    line = row(results.detections(evaluated(standards(), without_is)), "S9")
    assert line["Detected"] == "1 of 2" and line["Highest result (µg/L)"].startswith("Benzene no IS")


def test_a_wide_range_and_a_perfect_fit_print_plainly():
    batch = evaluated(standards(), curve={"model": "quadratic"}, levels={k: v * 150_000 for k, v in LEVELS.items()})
    curve = batch.curves["Benzene"]
    assert calibration.calibrated_range(curve) == "150000 to 3000000"
    assert calibration.statistic(batch, replace(curve, rse=3.6e-14), "rse").text == "0"


def test_a_saturated_peak_counts_as_detected():
    saturated = Result("S", "A", None, "above_range", None, None, None, None, ("E",))
    assert qualifiers.reported(Method(name="M"), saturated, "").detected
