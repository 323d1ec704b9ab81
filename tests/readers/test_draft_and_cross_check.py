"""The vendor is played by numpy's least squares, which shares no code with the engine's fitting."""

import random

import numpy as np
import pytest
from msgspec.structs import replace

from labcal.engine import Context, Method, evaluate
from labcal.engine.peaks import Peak, StatedCompound
from labcal.readers.drafts.cross_check import cross_check
from labcal.readers.drafts.draft import Match, draft
from labcal.readers.drafts.notes import Inferred, Read, Unknown
from tests.support.exports import MASSHUNTER, enviroquant, table_of

LEVELS = [1, 2, 5, 10, 20, 50, 100, 200]
SAMPLES = [3, 8, 15, 30, 60, 90, 150]
WEIGHTS = {"none": lambda x, y: x**0, "1/x": lambda x, y: 1 / x, "1/x2": lambda x, y: x**-2, "1/y": lambda x, y: 1 / y}


def export(degree=1, weighting="1/x", forced=False, left_out=(), seed=0, change=lambda run, result: result):
    """Whole-number areas, and results to four decimals that come from the areas before they were rounded."""
    chance = random.Random(seed)
    true = np.array(LEVELS + SAMPLES, dtype=float)
    is_areas = np.array([chance.uniform(45_000, 55_000) for _ in true])
    ratios = (0.01 + 0.1 * true - 0.00008 * true**2) * [chance.gauss(1, 0.04) for _ in true]
    used = [n for n in range(len(LEVELS)) if n not in left_out]
    x, y = true[used], ratios[used]
    root = np.sqrt(WEIGHTS[weighting](x, y))
    fitted = np.linalg.lstsq(x[:, None] ** np.arange(forced, degree + 1) * root[:, None], y * root)[0]
    curve = np.polynomial.Polynomial([0] * forced + list(fitted))
    lines = ["run,type,level,compound,area,nominal,reported,role,internal standard"]
    for n, (ratio, is_area) in enumerate(zip(ratios, is_areas, strict=True)):
        run = f"C{n},calibration,L{n}" if n < len(LEVELS) else f"S{n},sample,"
        result = change(run.split(",")[0], min((curve - ratio).roots().real, key=lambda root: abs(root - true[n])))
        lines.append(f"{run},A,{ratio * is_area:.0f},{LEVELS[n] if n < len(LEVELS) else ''},{result:.4f},,A-d5")
        lines.append(f"{run},A-d5,{is_area:.0f},10,,internal_standard,")
    return table_of("\n".join([*lines, ""]))


@pytest.mark.parametrize("seed", range(16))
def test_the_vendors_curve_and_exclusions_are_recovered(seed):
    chance = random.Random(seed)
    degree, weighting, forced = chance.choice([1, 2]), chance.choice(list(WEIGHTS)), chance.random() < 0.3
    left_out = sorted(chance.sample(range(len(LEVELS)), chance.choice([0, 1, 2])))
    table = export(degree, weighting, forced, left_out, seed)
    method = draft(table).method
    if (degree, forced) == (1, True) and set(left_out) - {0, 7}:  # one slope cannot single out an inner standard
        assert method.compound[0].exclude == ()
        return
    found = {result.run: result for result in evaluate(method, table).results}
    assert all(result.concentration == pytest.approx(result.reported, rel=2e-3, abs=2e-3) for result in found.values())
    if weighting != "none":  # unweighted, the lowest standards hardly bear on the curve
        assert [each.run for each in method.compound[0].exclude] == [f"C{n}" for n in left_out]
        average = (degree, weighting, forced) == (1, "1/x2", True)
        model = "average_rf" if average else ["linear", "quadratic"][degree - 1]
        assert (method.curve.model, method.curve.weighting) == (model, "none" if average else weighting)


def of_kind(drafted, kind):
    return [note for note in drafted.notes if isinstance(note, kind)]


@pytest.mark.parametrize("decimals", [1, 2, 4])
def test_last_weeks_mean_rf_is_no_evidence_that_a_standard_was_left_out(decimals):
    chance, rows = random.Random(decimals), ["run,type,compound,area,nominal,reported"]
    for compound in "ABCDEF":
        rows += [f"C{x},calibration,{compound},{x * chance.gauss(4000, 200):.0f},{x}," for x in LEVELS]
        old = chance.gauss(4000, 60)
        rows += [f"S{x},sample,{compound},{4000 * x},,{4000 * x / old:.{decimals}f}" for x in SAMPLES]
    table = table_of("\n".join([*rows, ""]))
    method = draft(table).method
    assert [compound.exclude for compound in method.compound] == [()] * 6
    assert not any(
        "leaves out" in d.explanation for d in cross_check(method, table, None, evaluate(method, table)).differences
    )


def test_a_draft_tells_what_it_read_from_what_it_inferred():
    drafted = draft(export(left_out=[7]))
    assert "The concentrations in 8 standards." in of_kind(drafted, Read)
    assert any(note.startswith("A leaves out C7: only that gives 15 of") for note in of_kind(drafted, Inferred))
    assert of_kind(drafted, Unknown) == ["The export names no unit."]


MIXED = "run,type,compound,area,nominal,reported,unit\n" + "".join(
    f"{run},{name},{100 * x},{x * size if 'cal' in run else ''},{x * size},{unit}\n"
    for run, x in (("C1,calibration", 1), ("C2,calibration", 2), ("C3,calibration", 5), ("S,sample", 3))
    for name, size, unit in (("A", 1, "mg/L"), ("B", 1, "mg/L"), ("C", 1000, "µg/L"), ("D", 1, "%"))
)


def test_mixed_units_are_brought_into_one_and_a_draft_counts_as_its_batch_does():
    drafted = draft(table := table_of(MIXED))
    method = drafted.method
    assert (method.unit, list(method.levels.values())) == ("mg/L", [1, 2, 5])
    assert [(each.name, each.levels) for each in method.compound] == [("A", {}), ("B", {}), ("C", {})]
    assert "A method has one unit, so it leaves out D." in of_kind(drafted, Unknown)
    check = cross_check(method, table, None, evaluate(method, table))
    assert (check.reproduced, check.compared) == (12, 12) and any(check.statement in note for note in drafted.notes)


def test_the_cross_check_holds_each_column_against_the_softwares_own():
    found = {"C1,calibration": (1, 1), "C2,calibration": (2, 2), "S1,sample": (1.8, 1.2), "S2,sample": (1.5, 0)}
    rows = [
        f"{run},{name},{1000 * x:g},{x if 'cal' in run else ''},{x:.3f}\n"
        for run, pair in found.items()
        for name, x in zip(("A", "A #2"), pair, strict=True)
    ]
    table = table_of("run,type,compound,area,nominal,reported\n" + "".join(rows))
    method = Method(name="M", compound=[{"name": "A", "confirmed_by": "A #2"}, {"name": "A #2"}])
    check = cross_check(method, table, None, evaluate(method, table))
    assert (check.compared, check.differences) == (7, ())


def test_a_draft_has_the_compounds_pairs_and_levels():
    method = draft(export()).method
    assert [(each.name, each.role, each.internal_standard, each.concentration) for each in method.compound] == [
        ("A", "target", "A-d5", None),
        ("A-d5", "internal_standard", None, 10),
    ]
    assert list(method.levels.values()) == LEVELS


def test_a_draft_says_plainly_where_nothing_reproduces_the_results():
    drafted = draft(export(change=lambda run, result: result * 1.07 + 0.3))
    assert any("accounts for the software's results for A." in note for note in of_kind(drafted, Unknown))
    assert drafted.method.compound[0].exclude == ()


def test_levels_implied_by_accuracy_are_proposed_with_a_caution():
    drafted = draft(table_of(MASSHUNTER))
    assert drafted.method.levels == {"A": 1, "B": 5, "C": 20}
    assert any("Accuracy" in note for note in drafted.notes)


def test_standards_that_no_type_marks_are_found_by_name_and_result():
    reports = [enviroquant(f"V{n}.D", f"ICAL {n} ppb", 4000 * n, f"{n:.2f}") for n in (2, 10, 50)]
    method = draft(table_of(*reports, enviroquant("V7.D", "CCV std 10"))).method
    assert [(rule.match, rule.type, rule.level) for rule in method.run] == [
        ("ICAL 2 ppb", "calibration", "L1"), ("ICAL 10 ppb", "calibration", "L2"), ("ICAL 50 ppb", "calibration", "L3"),
    ]  # fmt: skip
    assert method.levels == {"L1": 2, "L2": 10, "L3": 50}


def checked(table):
    compounds = [{"name": "A", "internal_standard": "A-d5"}, {"name": "A-d5", "role": "internal_standard"}]
    method = Method.model_validate({"name": "M", "curve": {"weighting": "1/x"}, "compound": compounds})
    return cross_check(method, table, None, evaluate(method, table))


@pytest.mark.parametrize("seed", range(5))
def test_results_within_the_exports_rounding_are_reproduced(seed):
    check = checked(export(seed=seed))
    assert (check.compared, check.reproduced, check.differences) == (15, 15, ())


def test_a_tenth_of_a_percent_is_beyond_rounding():
    (difference,) = checked(export(change=lambda run, result: result * 1.001 if run == "S12" else result)).differences
    assert (difference.run, difference.cause, difference.harmless) == ("S12", "unknown", False)
    assert difference.percent == pytest.approx(-0.1, abs=0.01)


@pytest.mark.parametrize(
    ("vendor", "cause", "words", "harmless"),
    [
        ({"degree": 2}, "curve", "is quadratic, weighted 1/x, where labcal's is linear", False),
        ({"left_out": [7]}, "exclusion", "leaves out C7", False),
        ({"change": lambda run, result: result * 5 if run == "S9" else result}, "dilution", "5 times", False),
        (
            {"change": lambda run, result: result * 1.1 if run[0] == "C" else result},
            "previous_curve",
            "Only standards",
            True,
        ),
    ],
)
def test_a_difference_gets_its_likely_cause(vendor, cause, words, harmless):
    differences = checked(export(**vendor)).differences
    assert {(each.cause, each.harmless) for each in differences} == {(cause, harmless)}
    assert words in differences[0].explanation


def test_a_zero_printed_for_a_negative_result_is_harmless():
    rows = ["C1,calibration,A,300,1,1.0", "C2,calibration,A,400,2,2.0", "S,sample,A,100,,0.0", "N,sample,A,0,,0.0"]
    table = table_of("\n".join(["run,type,compound,area,nominal,reported", *rows, ""]))
    method = Method.model_validate({"name": "M", "compound": [{"name": "A"}]})
    check = cross_check(method, table, None, evaluate(method, table))
    assert (check.compared, check.reproduced, check.harmless) == (3, 2, 1)
    assert draft(table).matches == (Match("A", 3, 2),)
    assert check.differences[0].concentration == pytest.approx(-1)  # area = 200 + 100·C


def test_levels_that_differ_in_a_last_digit_are_named_as_the_cause():
    table = export()
    peaks = tuple(replace(peak, nominal=200.1) if peak.nominal == 200 else peak for peak in table.peaks)
    assert {each.cause for each in checked(replace(table, peaks=peaks)).differences} == {"levels"}


def test_the_is_is_found_from_the_results_even_where_the_levels_are_not_the_vendors():
    table = export(change=lambda run, result: result * 0.885 + 0.3)
    decoy = [Peak(run.name, "B-d3", 40_000 + 977 * (n * 7 % 11)) for n, run in enumerate(table.runs)]
    roles = tuple(StatedCompound(name, "internal_standard") for name in ("B-d3", "A-d5"))
    drafted = draft(replace(table, peaks=(*decoy, *table.peaks), compounds=roles))
    assert next(each.internal_standard for each in drafted.method.compound if each.name == "A") == "A-d5"
    assert drafted.matches[0].reproduced == 0


def test_a_single_result_proves_no_curve():
    rows = [f"C{x},calibration,A,{area},{x}," for x, area in ((1, 130), (2, 190), (5, 560), (10, 940), (20, 2100))]
    table = table_of("\n".join(["run,type,compound,area,nominal,reported", *rows, "S,sample,A,130,,1.0", ""]))
    assert draft(table).method.curve.model == "linear"
    assert draft(table).matches[0].reproduced == 0  # unweighted, the line reads 1.27; other kinds read 1.0 by chance


def test_the_last_digit_of_a_level_that_accuracy_hides_is_found_from_the_results():
    levels, areas = np.array([21, 105, 523, 2617]), np.array([20_411_900, 108_003_700, 511_220_300, 2_633_714_100])
    slope, intercept = np.polyfit(levels, areas, 1)
    rows = [
        f"C{level},Cal,L{level},{area},{(found := (area - intercept) / slope):.4f},{100 * found / level:.1f}\n"
        for level, area in zip(levels, areas, strict=True)
    ]
    table = table_of("Sample,,,A Results,,\nName,Type,Level,Area,Final Conc.,Accuracy\n" + "".join(rows))
    assert table.compounds[0].levels["L2617"] != 2617
    assert list(draft(table).method.compound[0].levels.values()) == [21, 105, 523, 2617]


def test_levels_from_names_allow_for_a_missing_point_and_for_a_compound_at_a_multiple():
    rows = [
        f"{name} cal,{compound},{level * times * 1000},{level * times * 1.02:.2f}"
        for name, level in (("05", 0.5), ("2", 2), ("10", 10))
        for compound, times in (("Benzene", 1), ("Toluene", 1), ("Acetone", 5))
    ]
    method, notes, _ = draft(table_of("\n".join(["run,compound,area,reported", *rows, ""])))
    assert any("put Acetone at a multiple" in note for note in notes)
    assert list(method.levels.values()) == [0.5, 2, 10]
    assert list(method.compound[2].levels.values()) == [2.5, 10, 50]


def test_a_result_of_absurd_size_is_a_difference_like_any_other():
    table = export()
    peaks = tuple(
        replace(peak, reported=1e-320) if (peak.run, peak.compound) == ("S9", "A") else peak for peak in table.peaks
    )
    assert [(each.run, each.cause) for each in checked(replace(table, peaks=peaks)).differences] == [("S9", "unknown")]


def test_a_draft_names_the_compounds_that_no_standard_holds():
    rows = "".join(f"S{n},calibration,Quinine,{100 * n},{n}\nS{n},calibration,Caffeine,ND,{n}\n" for n in (1, 2, 3))
    table = table_of(f"run,type,compound,area,nominal\n{rows}Tonic,,Quinine,150,\nTonic,,Caffeine,70,\n")
    assert any(note.startswith("No standard has a peak for Caffeine. ") for note in draft(table).notes)


def test_a_difference_too_large_for_a_percentage_has_none():
    table = table_of("run,compound,area,reported\nS,A,1e30,1e-290\n")
    method = Method(name="Known", compound=[{"name": "A", "model": "average_rf", "coefficients": [1]}])
    (difference,) = cross_check(method, table, Context(), evaluate(method, table)).differences
    assert (difference.concentration, difference.percent) == (1e30, None)
