"""Waters TargetLynx: the LIMS export. It has no headings, so its columns are known by their places."""

import math
import re
from collections import defaultdict
from statistics import median_low

from msgspec.structs import replace

from labcal.engine.peaks import Peak
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import shortest_within
from labcal.readers.files.sheets import Sheet
from labcal.readers.implied_amounts import note_deviation
from labcal.readers.tables.synonyms import key
from labcal.readers.tables.table import Cells, Columns, check_row_count
from labcal.readers.vendors.targetlynx import Amounts, with_flags

_PLACES = {
    "number": 0, "compound": 1, "rt": 3, "area": 5, "height": 6, "response": 7, "flags": 8, "reported": 9,
    "deviation": 12,
    "is_number": 13, "is_area": 14, "qualifier": 30, "ion_area": 34, "ion": 11, "start": 26, "end": 27,
}  # fmt: skip
_HEADINGS = [str(number) for number in range(1, 37)]
_DAY = re.compile(r"\d\d?[-./ ]\w+[-./ ]\d{2,4}|\d{4}-\d\d-\d\d")
_CURVE_OF = re.compile(r"compound \d+ name:\s*(.+)", re.IGNORECASE)
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d{1,3})?"
_EQUATION = re.compile(
    rf"calibration curve: (?:(?P<a>{_NUMBER}) \* x\^2 \+ )?(?P<b>{_NUMBER}) \* x(?: \+ (?P<c>{_NUMBER}))?",
    re.IGNORECASE,
)
_FACTOR = re.compile(rf"response factor: (?P<b>{_NUMBER})", re.IGNORECASE)
_AGREEMENT = 0.002
_CURVE = re.compile(r"curve type:\s*([^,]+)(?:,\s*origin:\s*([^,]+),\s*weighting:\s*([^,]+))?", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    return any(key(row[0]) == "limsexportfile" for _, row in sheet.head[:5]) and any(
        len(row) > 15 for _, row in sheet.head
    )


def read(sheets: list[Sheet], collector: Collector) -> None:
    sheet = collector.sheet
    check_row_count(sheet, 0, 1)
    columns = collector.columns = Columns(_HEADINGS, _PLACES)
    names: dict[str, str] = {}  # by number
    standards: dict[str, str] = {}  # the number of each compound's IS
    amounts = Amounts(collector)
    curves: dict[str, list[float]] = {}  # a, b and c of a·x² + b·x + c
    responses: list[tuple[Peak, float | None]] = []
    run = curve_of = ""
    width = 0
    for line, row in sheet.rows():
        text = ",".join(row).rstrip(",")
        if found := _CURVE_OF.fullmatch(text[:300]):
            run, curve_of = "", found[1]
        elif curve_of:
            if equation := _EQUATION.fullmatch(text[:200]) or _FACTOR.match(text[:200]):
                curves[curve_of] = [float(equation.groupdict().get(name) or 0) for name in "abc"]
            elif re.search(r"axis trans: (?!none)", text, re.IGNORECASE):
                curves.pop(curve_of, None)
            if curve := _CURVE.match(text):
                collector.state_curve(curve_of, *curve.groups(""))
        elif sample := _sample(row):
            run = collector.add_run(sample, line)
        elif run and row[0].isdigit():
            row = _name_joined(row)
            width = width or len(row)
            if len(row) <= _PLACES["is_area"] or (len(row) < width and not sheet.ends_cleanly):
                raise sheet.cut_off(f"this row has only {len(row)} cells", line)
            cells = with_flags(columns.cells(row))
            cells["is_number"] = cells.get("is_number", "0").removesuffix(".0")
            if cells["is_number"] != "0":
                amounts.note(run, cells["is_number"], cells, line)
                standards[cells.get("compound", "")] = cells["is_number"]
            cells.pop("is_area", None)  # the IS has a row of its own
            ions = (collector.ion(cells["qualifier"], line, cells.get("ion_area")),) if "qualifier" in cells else ()
            collector.add(cells, line, ions, run)
            responses.append((collector.order[-1], collector.aside(cells.get("response"), line)))
            names[cells["number"]] = collector.order[-1].compound
            note_deviation(collector, collector.order[-1], collector.loose(cells.get("deviation"), line))
        elif run:
            raise sheet.error("this line is neither a sample nor a compound.", line)
    if not curve_of:
        collector.warn("cut off", "the calibration curves that close this export are missing. Is the file cut off?")
    _pair(collector, names, standards, amounts)
    if not collector.options.as_first_release:
        _note_dilutions(collector, curves, responses)


def _note_dilutions(
    collector: Collector, curves: dict[str, list[float]], responses: list[tuple[Peak, float | None]]
) -> None:
    """The export has no factors, but each result is the curve's amount for the response times their product."""
    factors: dict[str, list[float]] = defaultdict(list)
    for peak, response in responses:
        a, b, c = curves.get(peak.compound, (0, 0, 0))
        # Close to the intercept, the printed digits no longer give the amount.
        if peak.reported and response and b > 0 and response - c > abs(c) / 20 and b * b + 4 * a * (response - c) > 0:
            amount = 2 * (response - c) / (b + math.sqrt(b * b + 4 * a * (response - c)))
            if amount > 0 and (peak.reported_step or 0) < peak.reported / 1000:
                factors[peak.run].append(peak.reported / amount)
    for run, found in factors.items():
        usual = median_low(found)
        if abs(usual - 1) > _AGREEMENT and 1e-9 < usual < 1e9:
            if 3 * sum(abs(each / usual - 1) < _AGREEMENT for each in found) > 2 * len(found):
                collector.runs[run]["dilution"] = shortest_within(usual, usual * _AGREEMENT / 4)
                collector.warn(
                    "dilution", "the export states no dilutions. They are worked out from its results and curves."
                )
            else:
                collector.warn("factors", f"the results of {run} do not follow from the curves. Was it diluted?")


def _sample(row: list[str]) -> Cells | None:
    """A sample's line starts with its file and its ID, and ends with its date and time."""
    filled = [cell for cell in row[1:] if cell]
    if len(filled) < 2 or ":" not in filled[-1] or not _DAY.fullmatch(filled[-2]):
        return None
    return {"run": row[0], "sample": row[1] if len(filled) > 2 else "", "acquired": filled[-2], "time": filled[-1]}


def _name_joined(row: list[str]) -> list[str]:
    """Names are not quoted, so `2,4-D` takes two cells. The scan number that follows is digits or nothing."""
    last = max(
        (at for at in range(2, min(len(row), 8)) if re.search(r"[A-Za-z]{2}|-[A-Za-z]", row[at]) and all(row[1:at])),
        default=1,
    )
    return [row[0], ",".join(row[1 : last + 1]), *row[last + 1 :]]


def _pair(collector: Collector, names: dict[str, str], standards: dict[str, str], amounts: Amounts) -> None:
    for compound, number in standards.items():
        if names.get(number, compound) != compound:
            collector.state(compound, internal_standard=names[number])
    for number in sorted(set(standards.values()) & set(names)):
        collector.state(names[number], role="internal_standard")
        peaks = collector.peaks[names[number]]
        peaks.update({run: replace(peak, nominal=amounts.of(run, number)) for run, peak in peaks.items()})
