"""The pieces of a report's first page."""

from collections.abc import Sequence
from dataclasses import replace

from labcal.presentation.tones import COLOURS, SYMBOLS, Tone
from labcal.reports.pdf.sheet import Sheet
from labcal.reports.pdf.style import BODY, BOLD, MUTED, SMALL, TINTS, Style

Facts = Sequence[tuple[str, str]]
LABEL_WIDTH = 82.0


def draw_title(sheet: Sheet, title: str, subtitle: str) -> None:
    sheet.bookmark("Summary")
    sheet.text(title, Style(BOLD, 17), after=0)
    sheet.text(subtitle, Style(size=11, colour=MUTED), after=8)


def draw_banner(sheet: Sheet, tone: Tone, headline: str, text: str) -> None:
    """A verdict, or another thing that no reader may miss."""
    style = Style(BOLD, 11, COLOURS[tone])
    lines = [(line, style) for line in style.wrap(f"{SYMBOLS[tone]} {headline}", sheet.width - 20)]
    lines += [(line, BODY) for line in BODY.wrap(text, sheet.width - 20)]
    for place, (line, line_style) in enumerate(lines):
        above, below = 5 if place == 0 else 0, 5 if place == len(lines) - 1 else 0
        height = above + line_style.leading + below
        sheet.need(height)
        with sheet.pen() as pen:
            pen.box(sheet.left, sheet.y - height - 0.3, sheet.width, height + 0.3, TINTS[tone])
            pen.box(sheet.left, sheet.y - height - 0.3, 3, height + 0.3, COLOURS[tone])
            pen.text(sheet.left + 11, sheet.y - above - line_style.size, line, line_style)
        sheet.y -= height
    sheet.y -= 8


def draw_facts(sheet: Sheet, facts: Facts, *, across: int = 2, gap: float = 2) -> None:
    """Labelled values, read down each column. Those without a value are left out."""
    facts = [fact for fact in facts if fact[1]]
    rows, width = -(-len(facts) // across), sheet.width / across
    # Lists that stand under each other are in line. Side by side, the values need the room.
    indent = LABEL_WIDTH if across == 1 else min(LABEL_WIDTH, max(SMALL.width(label) for label, _ in facts) + 10)
    for row in range(rows):
        wrapped = [
            (SMALL.wrap(label, indent - 6), BODY.wrap(value, width - indent - 12)) for label, value in facts[row::rows]
        ]
        for line in range(max(len(lines) for pair in wrapped for lines in pair)):
            sheet.need(BODY.leading)
            with sheet.pen() as pen:
                for column, (labels, values) in enumerate(wrapped):
                    x, y = sheet.left + column * width, sheet.y - BODY.size
                    pen.text(x, y, "".join(labels[line : line + 1]), SMALL)
                    pen.text(x + indent, y, "".join(values[line : line + 1]), BODY)
            sheet.y -= BODY.leading
        sheet.y -= gap
    sheet.y -= 4


def draw_item(sheet: Sheet, tone: Tone, headline: str, text: str, remarks: Sequence[str] = ()) -> None:
    """A finding or a question, with what people wrote about it."""
    sheet.need(3 * BODY.leading)
    with sheet.pen() as pen:
        pen.text(sheet.left, sheet.y - BODY.size, SYMBOLS[tone], replace(BODY, colour=COLOURS[tone]))
    if headline:
        sheet.text(headline, replace(BODY, face=BOLD), after=0, indent=12)
    if text:
        sheet.text(text, replace(BODY, size=7.5), after=0, indent=12)
    for remark in remarks:
        sheet.text(remark, Style(size=7.5, colour=COLOURS["info"]), after=0, indent=22)
    sheet.y -= 4
