from tests.support.batches import days_work, standards
from tests.support.pages import text_of


def test_batches_are_filtered_by_verdict_day_and_number(visit, auditor, import_rows):
    first = import_rows(standards(), days_work())
    second = import_rows(days_work("2026-03-03", ccv=9), name="daily.csv")

    def listed(page="batches", **query):
        return [batch.pk for batch in visit(auditor, page, **query).context["batches"]]

    assert listed() == [second.pk, first.pk]
    assert listed(verdict="rejected") == listed(first="2026-03-03") == listed(q=second.number) == [second.pk]
    assert listed(last="2026-03-02") == listed("calibrations") == [first.pk]
    assert listed(first="0001-01-01", last="9999-12-31", page_size="x") == [second.pk, first.pk]


def test_a_filter_that_cannot_be_read_is_pointed_out(visit, auditor, evaluated_batch):
    assert "Enter a valid date" in text_of(visit(auditor, "batches", first="soon"))


def test_case_is_overlooked_in_any_alphabet(visit, auditor, import_rows):
    batch = import_rows(standards(), name="Скважины.csv")
    assert visit(auditor, "batches", q="СКВАЖ").context["batches"] == [batch]
