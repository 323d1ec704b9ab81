"""Where labcal does not reproduce the results of the instrument's software."""

from labcal.presentation.batch import compound_cell
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import exact, fixed, number
from labcal.readers.drafts.cross_check import CrossCheck


def differences(cross_check: CrossCheck) -> Table:
    rows = tuple(
        (
            compound_cell(each.compound),
            Cell(each.run),
            Cell(exact(each.reported)),
            Cell(number(each.concentration, 5), ref=Ref("result", each.compound, each.run)),
            Cell(fixed(each.percent, 2, signed=True)),
            Cell(each.explanation, "muted" if each.harmless else "plain"),
        )
        for each in cross_check.differences
    )
    columns = words("Compound", "Run") + numbers("Vendor", "labcal", "Difference %") + words("Likely cause")
    return Table("Differences from the vendor's results", columns, rows, cross_check.statement)
