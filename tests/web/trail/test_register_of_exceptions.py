import csv
import io

from django.urls import reverse

from labcal.accounts import users
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.methods.instruments import add_instrument
from tests.support.audit import last_event, make_user
from tests.support.batches import days_work, standards
from tests.support.pages import text_of

SINCE = {"first_day": "2026-01-01"}


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_exceptions_are_counted_by_analyst_filtered_and_exported(visit, admin, analyst, auditor, import_rows):
    other, second = make_user("other", "analyst", "Other Analyst"), add_instrument(admin, "GCMS-2")
    first = import_rows(standards(), days_work())  # 8 runs
    import_rows(standards("2026-04-02"), user=other, on=second)
    for edit in (edits.Exclude(None, "CAL-L5"), edits.Restore("Toluene", "CAL-L5"), edits.Void("S2", True)):
        change_batch(analyst, first, edit, "=Septum cracked")

    listed = rows_of(visit(auditor, "exceptions-export", **SINCE))
    assert sorted((row["Exception"], row["Run"], row["Compound"], row["Since then"]) for row in listed) == [
        ("Excluded standard", "CAL-L5", "Benzene", ""),
        ("Excluded standard", "CAL-L5", "Toluene", "Restored"),
        ("Voided run", "S2", "", ""),
    ]
    assert {row["Reason"] for row in listed} == {"'=Septum cracked"}
    assert last_event("downloaded").data["filter"] == "Batches run from: 2026-01-01"
    rates = rows_of(visit(auditor, "exceptions-export", rates=1, **SINCE))
    assert [(row["Analyst"], float(row["Excluded standards per 100 runs"])) for row in rates] == [
        ("Other Analyst", 0),
        ("Test Analyst", 25),
        ("All analysts", 15.38),  # 2 in 13
    ]
    for narrowed in ({"analyst": other.pk}, {"instrument": second.pk}, {"first_day": "2026-04-01"}):
        assert "These batches have none" in visit(auditor, "exceptions", **SINCE | narrowed).text
    assert len(rows_of(visit(auditor, "exceptions-export", exception="void", **SINCE))) == 1
    assert visit(auditor, "exceptions-export", last_day="2025-01-01", **SINCE).status_code == 400


def test_an_auditor_sees_the_users_and_the_history_of_their_roles(visit, admin, analyst, auditor):
    now = {"full_name": analyst.full_name, "email": analyst.email, "seen": users.state_of(analyst)}
    users.change_user(admin, analyst, roles=["analyst", "reviewer"], reason="Trained in March", **now)
    page = visit(auditor, "roles")
    assert "Test Analyst Analyst → Analyst, reviewer" in text_of(page)
    assert "Test Administrator Trained in March" in text_of(page)
    assert reverse("user", args=[analyst.pk]) not in page.text
