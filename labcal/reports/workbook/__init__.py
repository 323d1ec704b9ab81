"""A batch as a spreadsheet whose formulas redo labcal's arithmetic from the raw responses. Free of Django."""

from labcal.reports.workbook.writing import workbook

__all__ = ["workbook"]
