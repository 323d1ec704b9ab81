"""A deliverable's rows, its check and its bytes, whatever its format."""

from labcal.audit.trail import Refused
from labcal.orders.content import Content
from labcal.orders.deliverables import equis, own
from labcal.orders.deliverables.grid import Codes, Faults, Grid
from labcal.orders.models import Layout

ENDINGS = {"equis": "zip", "csv": "csv", "xlsx": "xlsx"}


def checked_grids(layout: Layout, content: Content) -> tuple[list[Grid], list[str]]:
    """The rows of each of its files, and what is wrong with them."""
    faults = Faults()
    if layout.format == Layout.Format.EQUIS:
        return equis.grids(content, Codes(layout.field_codes), faults), faults.sentences()
    return [own.grid(layout, content, faults)], faults.sentences()


def faults_of(layout: Layout, content: Content) -> list[str]:
    return checked_grids(layout, content)[1]


def file_of(layout: Layout, content: Content) -> bytes:
    """Refuses one that fails its check."""
    grids, faults = checked_grids(layout, content)
    if faults:
        raise Refused(f"The deliverable “{layout}” of {content.number} was not issued. {' '.join(faults)}")
    if layout.format == Layout.Format.EQUIS:
        return equis.as_zip(grids)
    return (own.as_csv if layout.format == Layout.Format.CSV else own.as_xlsx)(layout, grids[0])
