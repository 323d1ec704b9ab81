import pytest

from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Exclude
from labcal.review import proposals, remarks, workflow
from labcal.review.workflow import submit
from tests.support.audit import PASSWORD
from tests.support.batches import days_work, evaluation_of, standards
from tests.support.pages import field_of, links_of, text_of


@pytest.fixture
def faulty(analyst, import_rows):
    """Its CCV reads benzene 30 % high."""
    batch = import_rows(standards(), days_work(ccv=6.5))
    workflow.submit(analyst, batch)
    return batch


def signature(page, user, password=PASSWORD):
    return {"seen": field_of(page, "seen"), "username": user.username, "password": password}


def answer(page, **fields):
    return {"key": field_of(page, "key"), "evaluation": field_of(page, "evaluation"), **fields}


def status(batch):
    batch.refresh_from_db()
    return batch.status


def test_a_clean_batch_is_signed_from_the_page_that_it_opens_on(visit, reviewer, submitted_batch):
    page = visit(reviewer, "batch", submitted_batch.pk)
    assert "Accepted: no check failed" in text_of(page)
    visit(reviewer, "batch-approve", submitted_batch.pk, post=signature(page, reviewer))
    assert status(submitted_batch) == "approved"
    assert "Approval by Test Reviewer" in text_of(visit(reviewer, "batch-results", submitted_batch.pk))


def test_a_wrong_password_signs_nothing_and_keeps_the_user_name(visit, reviewer, submitted_batch):
    page = visit(reviewer, "batch", submitted_batch.pk)
    page = visit(reviewer, "batch-approve", submitted_batch.pk, post=signature(page, reviewer, "guess"))
    assert status(submitted_batch) == "submitted"
    assert 'role="alert"' in page.content.decode()
    assert field_of(page, "username") == "reviewer"


def test_a_rejected_batch_offers_no_signature_until_its_deviation_is_written(visit, reviewer, faulty):
    page = visit(reviewer, "batch", faulty.pk)
    assert "+30.0 %" in text_of(page)
    assert "Sign and approve" not in text_of(page)
    page = visit(
        reviewer, "batch-deviation", faulty.pk, post=answer(page, cause="Drift", effect="Screening data <only>")
    )
    assert "Screening data <only>" in text_of(page)
    visit(reviewer, "batch-approve", faulty.pk, post=signature(page, reviewer))
    assert status(faulty) == "approved"


def test_a_finding_sent_back_returns_the_batch_with_the_comment(visit, analyst, reviewer, faulty):
    page = visit(reviewer, "batch", faulty.pk)
    visit(reviewer, "batch-decide", faulty.pk, post=answer(page, decision="back", text="Rerun the CCV"))
    assert status(faulty) == "returned"
    page = visit(analyst, "batch", faulty.pk)
    assert "Returned Rerun the CCV" in text_of(page)
    assert "#item-1" in links_of(page)


def test_what_was_typed_survives_when_a_colleague_has_moved_the_batch_on(visit, reviewer, approved_batch):
    text = text_of(visit(reviewer, "batch-return", approved_batch.pk, post={"text": "A long, careful note"}))
    assert "so you cannot return it" in text
    assert "What you typed was not saved: A long, careful note" in text


def test_a_change_that_cleared_a_failure_is_put_on_top(visit, analyst, reviewer, import_rows, run_jobs):
    batch = import_rows(standards(top_benzene=1.5), days_work())
    change_batch(analyst, batch, Exclude("Benzene", "CAL-L5"), "Saturated")
    change_batch(analyst, batch, Exclude("Toluene", "CAL-L1"), "Noisy")
    run_jobs()
    text = text_of(visit(reviewer, "batch", batch.pk))
    assert "1 to look at closely" in text
    assert text.index("Reason: Saturated") < text.index("Reason: Noisy")


def test_numbers_that_await_recalculation_are_not_offered_for_signing(visit, analyst, reviewer, submitted_batch):
    change_batch(analyst, submitted_batch, Exclude("Benzene", "CAL-L5"), "Saturated")
    for name in ("batch", "batch-results"):
        text = text_of(visit(reviewer, name, submitted_batch.pk))
        assert "being recalculated" in text
        assert "Sign and approve" not in text


def test_the_analyst_takes_a_reviewers_proposal(visit, analyst, reviewer, submitted_batch):
    proposals.propose(reviewer, submitted_batch, Exclude("Benzene", "CAL-L5"), "Saturated")
    page = visit(analyst, "batch", submitted_batch.pk)
    visit(analyst, "batch-proposal", submitted_batch.pk, post={"key": field_of(page, "key"), "decision": "take"})
    assert [(e.compound, e.run) for e in submitted_batch.exclusions.all()] == [("Benzene", "CAL-L5")]


def test_the_analyst_submits_comments_and_withdraws(visit, analyst, evaluated_batch):
    visit(analyst, "batch-submit", evaluated_batch.pk, post={"text": ""})
    assert status(evaluated_batch) == "submitted"
    assert "Wrong vial" in text_of(visit(analyst, "batch-comment", evaluated_batch.pk, post={"text": "Wrong vial"}))
    visit(analyst, "batch-withdraw", evaluated_batch.pk, post={"text": "Wrong vial"})
    assert "Its results are not to be used" in text_of(visit(analyst, "batch-results", evaluated_batch.pk))


def test_an_approved_batch_is_opened_for_amendment(visit, analyst, approved_batch):
    visit(analyst, "batch-amend", approved_batch.pk, post={"text": "The dilution was wrong"})
    assert status(approved_batch) == "amending"


def test_a_reviewer_lets_a_report_stand_only_for_the_mark_shown(
    visit, analyst, reviewer, import_rows, release, run_jobs, without_reports
):
    calibration = import_rows(standards(top_benzene=1.25))
    daily = import_rows(days_work("2026-03-03"))
    for batch in (calibration, daily):
        release(batch)
    workflow.amend(analyst, calibration, "Saturated")
    change_batch(analyst, calibration, Exclude("Benzene", "CAL-L5"), "Saturated")
    run_jobs()
    form = {"text": "5 % changes no decision", "seen": field_of(visit(reviewer, "batch", daily.pk), "seen")}
    assert "Another change" in text_of(visit(reviewer, "batch-dismiss", daily.pk, post=form | {"seen": "An older one"}))
    assert "the report stands" in text_of(visit(reviewer, "batch-dismiss", daily.pk, post=form))


def test_a_batch_without_a_calibration_says_why_on_every_tab(visit, analyst, import_rows):
    batch = import_rows(days_work())
    assert "had no calibration for this method" in text_of(visit(analyst, "batch", batch.pk))
    assert visit(analyst, "batch-results", batch.pk).url == f"/batches/{batch.pk}/"


def test_a_past_evaluation_opens_as_it_was_and_offers_no_change(visit, analyst, import_rows, run_jobs):
    batch = import_rows(standards(top_benzene=1.5), days_work(found=11))
    before = evaluation_of(batch).pk
    change_batch(analyst, batch, Exclude("Benzene", "CAL-L5"), "Saturated")
    run_jobs()
    # The mean RF was 1.1, and is now 1.
    assert "10.0 R" in text_of(visit(analyst, "batch-results", batch.pk, evaluation=before))
    assert "11.0 E" in text_of(visit(analyst, "batch-results", batch.pk))
    for name in ("batch", "batch-calibration", "compound", "batch-sequence", "batch-qc", "batch-checks"):
        page = visit(analyst, name, batch.pk, evaluation=before)
        assert "Not the current calculation" in text_of(page)
        assert page.content.count(b'method="post"') == 1  # logging out
        leaving = {link for link in links_of(page) if "/batches/" in link and f"evaluation={before}" not in link}
        assert leaving <= {"/batches/", f"/batches/{batch.pk}/", f"/batches/{batch.pk}/history/"}


def test_an_evaluation_opens_only_under_its_own_batch(visit, analyst, evaluated_batch, import_rows):
    other = import_rows(days_work("2026-03-03"), name="other.csv")
    for asked in (evaluation_of(other).pk, "x", "9" * 30):
        assert visit(analyst, "batch", evaluated_batch.pk, evaluation=asked).status_code == 404


def test_the_queue_goes_on_from_the_batch_on_show_and_then_round(visit, analyst, reviewer, import_rows):
    first, second, third = (import_rows(standards(f"2026-03-0{day}"), name=f"{day}.csv") for day in (1, 2, 3))
    for batch in (first, second, third):
        workflow.submit(analyst, batch)
    workflow.return_batch(reviewer, second, "Look at the blank")

    pages = [visit(reviewer, "batch", batch.pk) for batch in (first, second, third)]
    assert [page.context["next_batch"] for page in pages] == [third.pk, third.pk, first.pk]
    assert "Next batch (2 waiting)" in text_of(pages[1])


def test_what_no_longer_counts_stays_on_the_page(visit, analyst, reviewer, import_rows, run_jobs):
    batch = import_rows(standards(top_benzene=2), days_work())
    submit(analyst, batch)
    key = evaluation_of(batch).snapshot.result.findings[0].key
    remarks.write_deviation(reviewer, batch, key, "The detector saturated", "For screening only")
    remarks.decide(reviewer, batch, key, accept=False, text="Try it without the lowest")
    change_batch(analyst, batch, Exclude("Benzene", "CAL-L1"), "As asked")
    run_jobs()
    submit(analyst, batch)
    text = text_of(visit(reviewer, "batch", batch.pk))
    assert "Finding returned to the analyst" in text and "Try it without the lowest" in text
    assert "Deviation lapsed Cause: The detector saturated" in text
