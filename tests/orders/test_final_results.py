from datetime import datetime

import pytest

from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Void
from labcal.engine.results import Result
from labcal.engine.rounding import shown
from labcal.orders.finals import choose_finals
from labcal.orders.ordering import edit_order
from labcal.orders.queues import needing_attention, stages
from labcal.presentation.totals import Term, summed
from labcal.review.qualifiers import change_qualifiers
from labcal.review.workflow import amend, submit
from tests.support.batches import evaluation_of, sign_off
from tests.support.orders import solvents, vial
from tests.support.page_forms import page_for


def texts(desk, order):
    return {compound: line.text for (_, compound), line in desk.finals(order).items()}


def test_a_dilution_in_a_later_batch_gives_what_was_above_the_range_and_the_total_follows(desk, analyst, reviewer):
    order = desk.order("W-1")
    assert desk.next(order).gathered.waiting == ["W-1 by Solvents by 8260: not in a batch yet."]
    first = desk.batch(vial("W-1", 8, 50, 3))
    rerun = desk.batch(vial("W-1 x10", 0.7, 4.8, 0, sample="w-1", dilution=10), day="2026-03-03", approved=False)
    assert stages([order])[0].status == "waiting"
    with pytest.raises(Refused, match=f"only from approved batches.*{rerun.number} is with the analyst"):
        desk.sign(order)
    desk.release(rerun)
    assert [(stage.order, stage.status) for stage in needing_attention()] == [(order, "ready")]
    # Neither run's own total is right: the first has 53 with an E, and the second 48.
    assert texts(desk, order) == {"Benzene": "8.00", "m,p-Xylene": "48.0 D", "o-Xylene": "3.00", "Xylenes": "51.0 D"}
    finals = desk.finals(order)
    diluted = finals["MW-1", "m,p-Xylene"]
    assert (diluted.limit, diluted.mdl, finals["MW-1", "Xylenes"].limit) == ("10.0", "2.00", "11.0")
    assert diluted.why == "In range here, and above the range in another run."

    analysis = order.analyses.get()
    page = page_for(analyst, f"/orders/{order.pk}/results/{analysis.pk}/")
    chosen = {"run of m,p-Xylene": f"{first.number} W-1"}
    refused = page.send(chosen, reason="no")
    assert "Say in words" in refused.text and refused.values("run of m,p-Xylene") == [f"{first.number} W-1"]
    assert "Chosen by Test Analyst: The dilution foamed" in refused.send(reason="The dilution foamed").text
    assert texts(desk, order)["Xylenes"] == "53.0 E"
    assert "changed while you had this page open" in page.send(chosen, reason="From a stale page").text
    assert "chose the one to report for m,p-Xylene: The dilution foamed." in desk.next(order).draft
    for user, runs, refusal in (
        (reviewer, {"Benzene": f"{rerun.number} W-1 x10"}, Forbidden),
        (analyst, {"Xylenes": f"{rerun.number} W-1 x10"}, Refused),
        (analyst, {"Benzene": "B-99999 W-1"}, Refused),
    ):
        with pytest.raises(refusal):
            choose_finals(user, analysis, runs, "For a good reason", seen=order.version)

    page_for(analyst, page.url).send(reason="The rerun alone", all_from=f"{rerun.number} W-1 x10")
    assert texts(desk, order)["Benzene"] == "7.00 J D"
    page_for(analyst, page.url).send(reason="The first alone", all_from=f"{first.number} W-1")
    amend(analyst, first, "The wrong vial")
    change_batch(analyst, first, Void("W-1"), "The wrong vial")
    desk.run_jobs()
    assert texts(desk, order) == {
        "Benzene": "7.00 J D",
        "m,p-Xylene": "48.0 D",
        "o-Xylene": "< 10.0 U",
        "Xylenes": "48.0 D",
    }
    assert "A choice has lapsed" in page_for(analyst, f"/orders/{order.pk}/").text


def test_a_reviewers_qualifier_on_a_part_reaches_the_total_and_the_narrative(desk, analyst, reviewer):
    order, batch = desk.order("W-1"), desk.batch(vial("W-1", 8, 5, 3), approved=False)
    submit(analyst, batch)
    change_qualifiers(reviewer, batch, [("W-1", "o-Xylene")], "Carried over", add="U")
    change_qualifiers(reviewer, batch, [("W-1", "Benzene")], "A coeluting peak", add="R")
    sign_off(reviewer, batch)
    assert texts(desk, order) == {"Benzene": "8.00 R", "m,p-Xylene": "5.00", "o-Xylene": "< 3.00 U", "Xylenes": "5.00"}
    assert "qualifier of Benzene in MW-1 from none to R: A coeluting peak." in desk.next(order).draft


def test_a_second_column_never_goes_to_the_client_and_a_soils_limits_are_its_own(desk, approved_method):
    benzene, first, second, _, surrogate = (each.model_dump(exclude_defaults=True) for each in solvents().compound)
    compounds = [benzene, first | {"confirmed_by": "o-Xylene"}, second, surrogate]
    soil = {"amount_unit": "g", "extract_volume": 10, "unit": "µg/kg"}
    method = approved_method(solvents(name="Soils", compound=compounds, reporting=soil)).method
    order = desk.order("W-1", methods=[method])
    desk.batch(vial("W-1", 8, 5, 5, sample_amount=5, moisture=20), method=method)
    (run,) = desk.next(order).gathered.content.injections
    # 10 mL / 5 g / 0.8 is a factor of 2.5.
    assert [(line.compound, line.value, line.limit, line.mdl) for line in run.lines if not line.surrogate] == [
        ("Benzene", "20.0", "2.50", "0.500"),
        ("m,p-Xylene", "12.5", "2.50", "0.500"),
    ]
    assert (run.unit, run.basis) == ("µg/kg dry", "dry")


def test_an_orders_collection_dates_reach_the_holding_times_of_a_batch_imported_later(desk):
    order = desk.order("W-1", collected=datetime(2026, 2, 10))
    batch = desk.batch(vial("W-1", 8))
    (finding,) = evaluation_of(batch).snapshot.result.findings
    assert (finding.check, texts(desk, order)["Benzene"]) == ("holding.analysis", "8.00 J")
    assert "The time from collection to analysis of MW-1 was 20 d; the limit is ≤ 14 d." in desk.next(order).draft


def test_a_holding_time_that_an_approved_batch_could_not_know_of_stops_the_report(desk, analyst):
    batch = desk.batch(vial("W-1", 8))
    order = desk.order("W-1", collected=None)
    assert "could not be judged for MW-1" in desk.next(order).draft
    edit_order(analyst, order, desk.entry("W-1"), "From the chain of custody", seen=order.version)
    assert "Holding times were met." in desk.next(order).draft and "not judged" not in desk.next(order).draft
    edit_order(analyst, order, desk.entry("W-1", collected=datetime(2026, 2, 10)), "A slip", seen=order.version)
    with pytest.raises(Refused, match="the holding time of W-1 was not met"):
        desk.sign(order)

    amend(analyst, batch, "Collection dates")
    page_for(analyst, f"/orders/{order.pk}/").send(batch=batch.number)
    desk.run_jobs()
    desk.release(batch)
    assert desk.sign(order).content.injections[0].lines[0].text == "8.00 J"


def test_an_order_and_a_batch_that_cannot_both_be_right_are_not_reported(desk):
    order = desk.order("W-1", "W-2", received=datetime(2026, 3, 5))
    desk.batch(vial("W-1", 8, collected="2026-02-28"), vial("W-2"))
    found = " ".join(desk.next(order).obstacles(desk.reviewer))
    assert "W-1 was collected on 2026-03-01 09:30 by the order, and on 2026-02-28 by" in found
    assert "ran W-2 on 2026-03-02 09:00, before it was received on 2026-03-05" in found


@pytest.mark.parametrize(
    ("first", "second", "share", "expected"),
    [
        ((4, "J+"), (3, "D"), 0, "7.00 J+ D"),
        ((4, "J+"), (3, "J-"), 0, "7.00 J"),
        ((4, "P"), (None, "UJ"), 0.5, "4.50 P"),
        ((None, "U"), (None, "UJ"), 1, "< 2.00 UJ"),
        ((4, ""), (None, "E"), 0, "n.a. E"),
        ((4, "R"), (3, ""), 0, "7.00 R"),
    ],
)
def test_a_total_over_two_runs_has_the_qualifiers_of_its_parts(first, second, share, expected):
    method = solvents()

    def term(value, letters):
        result = Result(
            "W-1", "Part", None, "ok", value, None, None, None, tuple(letters.split()), final=value, final_limit=1
        )
        return Term(method, result, "µg/L")

    assert shown(summed(term(99, ""), [term(*first), term(*second)], share, ()), method) == expected
