"""An instrument, and methods taken through approval."""

from datetime import date

import pytest

LONG_AGO = date(2000, 1, 1)


def volatiles(**settings):
    """A small invented method: two targets, a surrogate and their internal standard."""
    from labcal.engine.method import Method

    compounds = [
        {"name": "Benzene", "internal_standard": "Fluorobenzene"},
        {"name": "Fluorobenzene", "role": "internal_standard", "concentration": 50},
        {"name": "Toluene", "internal_standard": "Fluorobenzene", "model": "quadratic", "limits": {"ccv_max": 30}},
        {"name": "Toluene-d8", "role": "surrogate", "internal_standard": "Fluorobenzene", "concentration": 25},
    ]
    usual = {"name": "Volatiles", "unit": "µg/L", "levels": {"L1": 1, "L2": 5, "L3": 20}, "compound": compounds}
    return Method.model_validate(usual | settings)


def every_setting():
    """A method with a setting of each type, and names that markup, TOML and a spreadsheet would trip over."""
    odd = {
        "name": 'PE 18:1;O2 <b>"R&D"</b>',
        "aliases": ["PE(18:1;O2)", "=SUM(A1)"],
        "cas": "71-43-2",
        "model": "power",
        "coefficients": [1e16, 0.1 + 0.2],
        "response": "height",
        "min_rf": 0,
        "mdl": 1.234,
        "levels": {"Top": 1e-7, "L2": 7},
        "limits": {"lcs_recovery": [60, 140], "fit_either": False, "skip": ["ical.r2"]},
        "exclude": [{"run": "CAL-1", "reason": "x = 0 here"}],
    }
    return volatiles(
        criteria="sw846-8260d",
        date_order="dmy",
        quantitation="internal",
        curve={"model": "quadratic", "origin": "force", "weighting": "1/x2"},
        levels={"L3": 20, "L1": 1, "L2": 5},
        limits={"rsd_max": 15, "min_levels": 6, "is_area": [40, 160], "models": ["power", "linear"], "tune": "dftpp"},
        reporting={"unit": "mg/L", "significant_figures": 2, "qualifiers": {"U": "ND"}},
        run=[{"match": "CCV*", "type": "ccv", "level": "L2"}, {"match": "MB?", "type": "blank"}],
        compound=[*volatiles().compound, odd],
    )


def approve(user, version, effective=LONG_AGO):
    from labcal.methods.versions import approve_version, shown_hash
    from tests.support.audit import credentials

    approve_version(user, version, credentials(user), effective, shown_hash(version))
    return version


@pytest.fixture
def instrument(admin):
    from labcal.methods.instruments import add_instrument

    return add_instrument(admin, "GCMS-1")


@pytest.fixture
def approved_method(admin, reviewer):
    """Call it with an engine method. One with the name of an earlier method becomes that method's next version."""
    from labcal.methods.confirmation import confirm_limits, has_unchecked_limits, preset_hash
    from labcal.methods.models import Method
    from labcal.methods.versions import create_method, save_draft

    def make(engine_method, *, second_approver=False, effective=LONG_AGO):
        if method := Method.objects.filter(name=engine_method.name).first():
            version = save_draft(admin, method, engine_method, "Revised", second_approver=second_approver)
        else:
            version = create_method(admin, engine_method, "New method", second_approver=second_approver)
        if has_unchecked_limits(engine_method):
            confirm_limits(admin, version, "the lab's copy", preset_hash(engine_method))
        return approve(reviewer, version, effective)

    return make
