import re
from pathlib import Path

import pytest

from labcal.engine.errors import InputError
from labcal.engine.method import Compound, CurveSettings, Exclusion, Method, RunRule
from labcal.engine.presets import loading
from labcal.readers.method_file import dump_method, load_method

METHOD = """\
name = "Solvents"
unit = "µg/L"

[curve]
weighting = "1/x2"

[levels]
L1 = 0.5
L2 = 2000

[limits]
rsd_max = 15

[[compound]]
name = "Toluene-d8"
role = "internal_standard"

[[compound]]
name = "Benzene"
internal_standard = "Toluene-d8"
levels = { L1 = 1.5, L2 = 4 }
exclude = [{ run = "CAL-1", reason = "Leak" }]
"""


def load(text):
    return load_method(text.encode() if isinstance(text, str) else text, "method.toml")


def test_a_method_is_loaded():
    method = load(METHOD)
    assert (method.unit, method.curve.weighting, method.levels, method.limits.rsd_max) == (
        "µg/L",
        "1/x2",
        {"L1": 0.5, "L2": 2000},
        15,
    )
    assert method.compound[1].exclude[0].reason == "Leak"


SAVED = {
    "with a byte-order mark": METHOD.encode("utf-8-sig"),
    "UTF-16": METHOD.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": METHOD.encode("cp1252"),
    "decimal commas": METHOD.replace("0.5", "0,5").replace("1.5", "1,5").replace("2000", "2.000,0"),
    "numbers as text": METHOD.replace("0.5", '"0,5"').replace("= 15", '= "15 %"'),
    "curly quotes": METHOD.replace('"Solvents"', "“Solvents”").replace("unit =", "unit\u00a0="),
    "capitals": METHOD.replace("rsd_max", "RSD_Max").replace("1/x2", " 1/X^2").replace("[curve]", "[Curve]"),
    "an IS in another case": METHOD.replace('standard = "Toluene-d8"', 'standard = "toluene-D8 "'),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_method_loads_the_same_however_it_was_saved(way):
    assert load(SAVED[way]) == load(METHOD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rsd_max", "rsd_mx", "line 12, limits, rsd_mx: 'rsd_mx' is not a known key. The nearest is rsd_max."),
        (
            "levels = {",
            "levls = {",
            "line 21, compound Benzene, levls: 'levls' is not a known key. The nearest is levels.",
        ),
        ('"1/x2"', '"1/z"', "line 5, curve, weighting: '1/z' is not one of none, 1/x"),
        (', reason = "Leak"', "", "compound Benzene, exclude 1: the key reason is missing."),
        ("2000", "2,000", "line 9, levels, L2: '2,000' could be 2.000 or 2000."),
        ("= 15", "= true", "rsd_max: this must be a number."),
        ("= 15", "= nan", "rsd_max"),
        ("L2 = 2000", "L1 = 2", "line 9, column 9: this is not valid TOML: this key or table is given twice."),
        ('standard = "Toluene-d8"', 'standard = "Xylene"', "“Xylene” is not a compound of the method"),
    ],
)
def test_a_mistake_is_refused_with_its_place(old, new, message):
    with pytest.raises(InputError, match=r"^method\.toml") as refusal:
        load(METHOD.replace(old, new))
    assert message in str(refusal.value)


def test_a_level_may_be_named_after_its_concentration():
    assert load('name = "M"\n[levels]\n0.5 = 0.5\n1 = 1\n').levels == {"0.5": 0.5, "1": 1}


@pytest.mark.parametrize("criteria", ["none", "sw846-8260d"])
def test_a_saved_method_loads_as_it_was(criteria):
    awkward = {"name": 'A "B" \\ \n\t漢', "criteria": criteria, "levels": {"L 1.5": 1e-7, "top": 1e22}}
    method = loading.freeze(load(METHOD).model_copy(update=awkward))
    assert load(dump_method(method)) == method


def test_the_manual_has_every_key_and_its_example_loads():
    page = (Path(__file__).parents[2] / "docs/method-file.md").read_text(encoding="utf-8")
    keys = {key for part in (Method, Compound, CurveSettings, RunRule, Exclusion) for key in part.model_fields}
    assert {key for key in keys if not re.search(rf"`\[*{key}\]*`", page)} == set()
    assert load_method(page.split("```")[1].removeprefix("toml").encode(), "example").compound[1].name == "Styrene"
