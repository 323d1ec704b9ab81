"""What an amended report says otherwise than the one that it replaces."""

from labcal.presentation.batch import Evaluated
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.tables import draw_table
from labcal.review.amended import differences


def section(record: BatchRecord, before: Evaluated, after: Evaluated) -> Section:
    found = differences(record.replaces, before, after)

    def draw(sheet: Sheet) -> None:
        sheet.text(f"Reason: {record.amendment}")
        sheet.text(found.summary)
        draw_table(sheet, found.results)
        draw_table(sheet, found.curves)

    return Section(f"Changes from {record.replaces}", draw)
