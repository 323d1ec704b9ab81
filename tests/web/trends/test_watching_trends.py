import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from labcal.calibrations import trends
from labcal.methods.instruments import add_instrument
from labcal.review.workflow import withdraw
from tests.support.batches import days_work, injection, standards


def values(batch, kind, compound="Benzene"):
    chart = trends.charts(batch.method_version.method, batch.instrument, kind, 25)[compound]
    return pytest.approx([point.value for point in chart.points])


def test_charts_hold_each_batchs_figures_in_time_order_and_mark_a_recalibration(client, auditor, import_rows):
    import_rows(standards(), days_work(ccv=5.5))
    import_rows(standards("2026-03-04", gain=1.25), days_work("2026-03-04", ccv=7.75))
    batch = import_rows(days_work("2026-03-03", ccv=4.5))
    assert values(batch, "ccv") == [10, -10, 24]
    assert values(batch, "rf") == [1, 1.25]
    assert values(batch, "is", "Fluorobenzene") == [100000] * 3

    client.force_login(auditor)
    page = client.get(reverse("trends"), {"compound": "Benzene"})
    assert [(dot.shape, "Outside the method's limits" in dot.label) for dot in page.context["chart"].dots] == [
        ("ring", False),
        ("ring", False),
        ("triangle", True),
    ]
    assert "Recalibration" in page.text


def test_recoveries_are_kept_without_a_limit_and_a_vanished_spike_counts_as_zero(import_rows):
    spikes = [
        *injection("LCS", "lcs", "2026-03-02T12:00", 9, 0, nominal=10),
        *injection("MS", "ms", "2026-03-02T12:30", 16, 14, nominal=10, parent="S1"),
    ]
    batch = import_rows(standards(), days_work(), spikes)
    assert (values(batch, "lcs"), values(batch, "lcs", "Toluene"), values(batch, "ms")) == ([90], [0], [80])


def test_a_withdrawn_batch_leaves_the_charts(analyst, import_rows):
    kept = import_rows(standards(), days_work(ccv=5.5))
    withdraw(analyst, import_rows(days_work("2026-03-03", ccv=1)), "Wrong vial")
    assert values(kept, "ccv") == [10]


def test_the_queries_do_not_grow_with_the_batches(client, auditor, import_rows):
    client.force_login(auditor)

    def queries():
        client.get(reverse("trends"))
        with CaptureQueriesContext(connection) as captured:
            assert "Control charts" in client.get(reverse("trends")).text
        return len(captured)

    import_rows(standards(), days_work())
    few = queries()
    for day in (3, 4):
        import_rows(days_work(f"2026-03-0{day}"))
    assert queries() == few


def test_the_page_opens_on_an_instrument_that_has_something_to_chart(client, admin, import_rows):
    import_rows(standards(), days_work())
    import_rows(standards("2026-03-05"), on=add_instrument(admin, "Only calibrated"))
    client.force_login(admin)
    assert "CCV difference (%) of Benzene" in client.get(reverse("trends")).text


def test_an_empty_lab_and_a_bad_address_get_a_page_that_says_so(client, analyst, import_rows):
    client.force_login(analyst)
    assert "No batches yet" in client.get(reverse("trends")).text
    import_rows(standards(), days_work())
    assert "Nothing to chart" in client.get(reverse("trends"), {"kind": "surrogate"}).text
    assert "Select a valid choice" in client.get(reverse("trends"), {"method": "9" * 30, "kind": "x"}).text
