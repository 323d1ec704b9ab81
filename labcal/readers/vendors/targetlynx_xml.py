"""Waters TargetLynx: the XML export."""

from typing import TYPE_CHECKING

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet, TextSheet
from labcal.readers.tables.table import Cells
from labcal.readers.vendors.targetlynx import dilution_of, with_flags

if TYPE_CHECKING:
    from xml.parsers.expat import XMLParserType

# Element, then field and attribute.
_FIELDS = {
    "SAMPLE": {
        "run": "name", "sample": "desc", "type": "type", "acquired": "createdate", "time": "createtime",
        "factor_1": "dilutionfac", "factor_2": "extractvolume", "factor_3": "userdilutionfac", "divisor": "initamount",
    },
    "COMPOUND": {"compound": "name", "nominal": "stdconc"},
    "PEAK": {
        "area": "area", "height": "height", "rt": "foundrt", "reported": "analconc", "flags": "pkflags",
        "ion": "chromtrace", "start": "startrt", "end": "endrt", "baseline_start": "startht", "baseline_end": "endht",
    },
    "ISPEAK": {"is_area": "area", "is_height": "height", "is_rt": "foundrt"},
}  # fmt: skip
_DEEPEST = 50


def recognises(sheet: Sheet) -> bool:
    return (
        isinstance(sheet, TextSheet)
        and sheet.utf8[:500].lstrip().startswith(b"<")
        and b"<QUANDATASET" in sheet.utf8[:200_000]
    )


def read(sheets: list[Sheet], collector: Collector) -> None:
    from xml.parsers import expat

    sheet = sheets[0]
    assert isinstance(sheet, TextSheet)
    parser = expat.ParserCreate("utf-8")
    handler = _Handler(collector, parser)
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.StartDoctypeDeclHandler = handler.refuse_doctype  # entities can be declared nowhere else
    try:
        parser.Parse(sheet.utf8.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})."
        raise sheet.error(cause, error.lineno, str(error.offset + 1)) from None


class _Handler:
    def __init__(self, collector: Collector, parser: "XMLParserType") -> None:
        self.collector = collector
        self.parser = parser
        self.path: list[str] = []
        self.run = self.curve_of = ""
        self.cells: Cells = {}

    def refuse_doctype(self, *_: object) -> None:
        cause = "the XML declares a document type or entities, which TargetLynx never does."
        raise self.collector.sheet.error(cause, self.parser.CurrentLineNumber)

    def start(self, element: str, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber
        self.path.append(element)
        if len(self.path) > _DEEPEST:
            raise self.collector.sheet.error("the XML is nested too deeply.", line)
        cells = {
            field: text
            for field, name in _FIELDS.get(element, {}).items()
            if (text := attributes.get(name, "").strip())
        }
        if element == "SAMPLE":
            if not self.collector.options.as_first_release:
                cells |= dilution_of(self.collector, cells, line)
            self.run = self.collector.add_run(cells, line)
        elif element == "COMPOUND":
            self.cells, self.curve_of = cells, cells.get("compound", "")
        elif self.path[-4:] in (
            ["SAMPLELISTDATA", "SAMPLE", "COMPOUND", "PEAK"],
            ["SAMPLE", "COMPOUND", "PEAK", "ISPEAK"],
        ):
            self.cells |= cells
        elif element == "CURVE" and self.curve_of:
            self.collector.state_curve(
                self.curve_of, *(attributes.get(name, "") for name in ("type", "origin", "weighting"))
            )

    def end(self, element: str) -> None:
        if self.path[-2:] == ["SAMPLE", "COMPOUND"]:
            if not self.cells.get("reported", "").strip("0.,"):  # 0 stands for "not calculated"
                self.cells.pop("reported", None)
            self.collector.add(with_flags(self.cells), self.parser.CurrentLineNumber, run=self.run)
        self.path.pop()
