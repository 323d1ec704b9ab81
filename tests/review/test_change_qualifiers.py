"""Well 1 (run S1) holds 8 µg/L of benzene and 4 of toluene. Well 2 has no toluene, whose LLOQ is 1."""

import csv
import io

import pytest

from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.reports.models import Report
from labcal.review.approval import RecordChanged, approve
from labcal.review.manifest import as_seen, manifest
from labcal.review.qualifiers import change_qualifiers
from labcal.review.reported import as_reviewed, as_signed
from labcal.review.workflow import amend, submit
from tests.support.audit import credentials
from tests.support.batches import evaluation_of, sign_off
from tests.support.pages import field_of, text_of
from tests.support.reports import package_of, pages_of, verified

BENZENE, TOLUENE, ABSENT = ("S1", "Benzene"), ("S1", "Toluene"), ("S2", "Toluene")


def text(batch, run, compound):
    return batch.reported(batch.results[run][compound]).text


def test_page_pdf_csv_and_api_show_labcals_qualifier_and_the_reviewers(visit, reviewer, submitted_batch, run_jobs):
    from labcal.api.results import _rows

    batch, address = submitted_batch, f"/batches/{submitted_batch.pk}/qualifiers/?run=S1"
    form = {"results": '["S1", "Benzene"]', "add": "J", "evaluation": field_of(visit(reviewer, address), "evaluation")}
    refused = visit(reviewer, address, post=form | {"reason": "."})
    assert "would tell a reader nothing" in text_of(refused) and b" checked> Benzene" in refused.content
    page = visit(reviewer, address, post=form | {"reason": "Headspace in the vial"})
    both = "Benzene 8.00 µg/L 8.00 µg/L J Headspace in the vial (Test Reviewer)"
    assert both in text_of(page)

    approval = sign_off(reviewer, batch)
    run_jobs()
    (signed,) = approval.signature.contents["qualifiers"]
    assert (signed["result"], signed["calculated"], signed["qualifiers"]) == ("8.00 µg/L", [], ["J"])
    assert "8.00 J †" in text_of(visit(reviewer, "batch-results", batch.pk))
    assert both in " ".join(pages_of(Report.objects.get(kind="batch").file.read()))
    rows = csv.DictReader(io.StringIO(visit(reviewer, "batch-csv", batch.pk, run="S1").content.decode("utf-8-sig")))
    wanted = {"result": "8.00", "qualifiers": "J", "labcal_qualifiers": "", "qualifier_reason": "Headspace in the vial"}
    assert wanted.items() <= next(rows).items()
    row = next(row for row in _rows(as_signed(approval)) if (row["run"], row["compound"]) == BENZENE)
    assert (row["text"], row["labcal_qualifiers"]) == ("8.00 J", ())
    assert not verified(package_of(batch=batch.pk)).faults


def test_qualifiers_are_added_changed_and_removed(analyst, reviewer, submitted_batch, without_reports, run_jobs):
    batch = submitted_batch

    def change(result, **how):
        change_qualifiers(reviewer, batch, [result], "Seen in the trip blank", **how)
        return text(as_reviewed(evaluation_of(batch)), *result)

    seen = as_seen(evaluation_of(batch))
    assert change(TOLUENE, add="U") == "< 4.00 U"  # never a limit below what was found
    assert change(ABSENT, add="UJ", remove="U") == "< 1.00 UJ"
    with pytest.raises(RecordChanged, match="Qualifiers of Toluene in S1, by Test Reviewer: U"):
        approve(reviewer, batch, credentials(reviewer), seen)
    assert (change(TOLUENE, remove="U"), change(ABSENT, restore=True)) == ("4.00", "< 1.00 U")
    assert "qualifiers" not in manifest(evaluation_of(batch))

    refusals = {
        "keeps U or UJ": {"remove": "U"},
        "both U and UJ": {"add": "UJ"},
        "has no qualifier X": {"add": "X"},
        "would change no": {"add": "U"},
        "was recalculated": {"add": "R", "seen": 0},
    }
    for words, how in refusals.items():
        with pytest.raises(Refused, match=words):
            change(ABSENT, **how)
    with pytest.raises(Forbidden):
        change_qualifiers(analyst, batch, [BENZENE], "Headspace in the vial", add="J")

    change(BENZENE, add="R")
    change(("S2", "Benzene"), add="J")
    approval = sign_off(reviewer, batch)
    with pytest.raises(Refused, match="is approved"):
        change(BENZENE, remove="R")
    amend(analyst, batch, "Diluted")
    change_batch(analyst, batch, edits.Dilute("S1", 2), "Diluted")
    run_jobs()
    submit(analyst, batch)
    now = as_reviewed(evaluation_of(batch))
    assert (text(now, *BENZENE), text(now, "S2", "Benzene")) == ("16.0 D", "3.00 J")  # the first has lapsed
    assert text(as_signed(approval), *BENZENE) == "8.00 R"
