"""The pages of a report: a cursor that runs down them, and the furniture that ISO/IEC 17025 wants on each."""

import io
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PIL import Image
from reportlab import rl_config
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from labcal import __version__
from labcal.audit.progress import Progress
from labcal.presentation.tones import COLOURS
from labcal.reports.pdf.fonts import font
from labcal.reports.pdf.pen import Pen
from labcal.reports.pdf.style import ACCENT, BODY, BOLD, MUTED, RULE, SMALL, Style

MARGIN = 42.0
LAB_NAME = Style(BOLD, 9)
SECTION = Style(BOLD, 12, ACCENT)
SUBSECTION = Style(BOLD, 9)

rl_config.useA85 = 0  # it would only make the file larger, and slowly
_saving = threading.Lock()  # a reportlab font keeps one read position, which embedding moves


@dataclass(frozen=True)
class Letterhead:
    """Whose report it is, and on what paper."""

    name: str
    address: str = ""
    logo: bytes | None = None
    paper: str = "a4"


class Sheet:
    """Content flows from `y` downwards, between `left` and `left + width`."""

    def __init__(self, lab: Letterhead, title: str, number: str | None) -> None:
        """A report without a number is a draft."""
        self.lab, self.title, self.number = lab, title, number
        self.upright: tuple[float, float] = LETTER if lab.paper.lower() == "letter" else A4
        self.left, self.bottom = MARGIN, MARGIN + 12
        self.output = io.BytesIO()
        # Naming a font here keeps Helvetica, which is not embedded, out of the file.
        first = font(BODY.face).fontName
        self.canvas = Canvas(self.output, self.upright, initialFontName=first, lang="en")  # type: ignore[arg-type]
        self.page = self.bookmarks = 0
        self.section = ""
        self.late: list[tuple[str, Callable[[Pen], None]]] = []
        self.landscape = False
        self._tops: dict[bool, float] = {}
        self.new_page()

    @property
    def room(self) -> float:
        return self.y - self.bottom

    def pen(self) -> Pen:
        return Pen(self.canvas)

    def need(self, height: float) -> None:
        """Turn the page unless this much fits on it."""
        if height > self.room and self.y < self.top:
            self.new_page()

    def new_page(self, *, landscape: bool | None = None) -> None:
        """It lies as the last one did, unless `landscape` says."""
        if self.page:
            self._end_page()
        self.landscape = self.landscape if landscape is None else landscape
        self.page_width, self.page_height = self.upright[::-1] if self.landscape else self.upright
        self.canvas.setPageSize((self.page_width, self.page_height))
        self.width = self.page_width - 2 * MARGIN
        letterhead = "landscape" if self.landscape else "upright"
        if self.landscape not in self._tops:
            self._tops[self.landscape] = self._draw_letterhead(letterhead)
        self.page += 1
        self.top = self.y = self._tops[self.landscape]
        self.canvas.doForm(letterhead)
        self.later(partial(self._draw_footer, page=self.page, section=self.section, width=self.width))

    def later(self, draw: Callable[[Pen], None]) -> None:
        """Draw on this page what is known only at the end, such as the number of pages."""
        self.late.append((f"late{len(self.late)}", draw))
        self.canvas.doForm(self.late[-1][0])

    def text(self, text: str, style: Style = BODY, *, after: float = 5, indent: float = 0) -> None:
        for line in style.wrap(text, self.width - indent):
            self.need(style.leading)
            with self.pen() as pen:
                pen.text(self.left + indent, self.y - style.size, line, style)
            self.y -= style.leading
        self.y -= after

    def heading(self, title: str, *, keep: float = 50) -> None:
        """Starts a section. Its heading stays with the next `keep` points of content."""
        self.section = title
        self._make_room(keep + SECTION.leading, 10)
        self.bookmark(title)
        self.text(title, SECTION, after=3)

    def subheading(self, title: str, *, keep: float = 40, bookmark: bool = True) -> None:
        self._make_room(keep + SUBSECTION.leading * len(SUBSECTION.wrap(title, self.width)) + 3, 3)
        if bookmark:
            self.bookmark(title, 1)
        self.text(title, SUBSECTION, after=3)

    def bookmark(self, title: str, level: int = 0) -> None:
        self.bookmarks += 1
        self.canvas.bookmarkHorizontalAbsolute(f"place{self.bookmarks}", self.y + 6)
        self.canvas.addOutlineEntry(" ".join(title.split()), f"place{self.bookmarks}", level, closed=True)

    def finish(self) -> bytes:
        y = max(self.y - 18, self.bottom - 10)  # above the footer there is always a line's room
        with self.pen() as pen:
            end = f"— End of report {self.number} —" if self.number else "— End of draft —"
            pen.text(self.page_width / 2, y, end, Style(BOLD, 8, MUTED), "centre")
        self._end_page()
        for name, draw in self.late:
            self.canvas.beginForm(name, 0, 0, max(self.upright), max(self.upright))
            with self.pen() as pen:
                draw(pen)
            self.canvas.endForm()
        self.canvas.setTitle(f"{self.number or 'DRAFT'} {self.title}")
        self.canvas.setAuthor(self.lab.name)
        self.canvas.setSubject(self.title)
        self.canvas.setCreator(f"labcal {__version__}")
        self.canvas.showOutline()
        with _saving:
            self.canvas.save()
        return self.output.getvalue()

    def _make_room(self, height: float, above: float) -> None:
        self.need(height + above)
        if self.y < self.top:
            self.y -= above

    def _end_page(self) -> None:
        if not self.number:
            self.canvas.saveState()
            self.canvas.setFillAlpha(0.09)
            self.canvas.translate(self.page_width / 2, self.page_height / 2)
            self.canvas.rotate(50)
            with self.pen() as pen:
                pen.text(0, -45, "DRAFT", Style(BOLD, 130, COLOURS["fail"]), "centre")
            self.canvas.restoreState()
        self.canvas.showPage()

    def _draw_letterhead(self, name: str) -> float:
        """Draws what every page shares, once, and returns where the content starts."""
        self.canvas.beginForm(name)
        top, right = self.page_height - MARGIN + 12, self.left + self.width
        x = self.left + self._draw_logo(top)
        room = self.left + self.width * 0.62 - x
        address = ", ".join(line.strip().rstrip(",") for line in self.lab.address.splitlines() if line.strip())
        lines = [(line, LAB_NAME) for line in LAB_NAME.wrap(self.lab.name, room)[:8]]
        lines += [(line, SMALL) for line in SMALL.wrap(address, room)[:10]]
        with self.pen() as pen:
            y = top
            for line, style in lines:
                pen.text(x, y - style.size, line, style)
                y -= style.leading
            y = min(y, top - 26) - 4
            mark = LAB_NAME if self.number else replace(LAB_NAME, colour=COLOURS["fail"])
            pen.text(right, top - 9, f"Report {self.number}" if self.number else "DRAFT – not approved", mark, "right")
            pen.text(right, top - 19, SMALL.shorten(self.title, self.width * 0.36), SMALL, "right")
            pen.line([(self.left, y), (right, y)], ACCENT, 0.8)
        self.canvas.endForm()
        return float(y) - 12

    def _draw_logo(self, top: float) -> float:
        if not self.lab.logo:
            return 0
        image = Image.open(io.BytesIO(self.lab.logo)).convert("RGBA")
        image.thumbnail((900, 260))
        scale = min(90 / image.width, 26 / image.height)
        width, height = image.width * scale, image.height * scale
        self.canvas.drawImage(ImageReader(image), self.left, top - height, width, height, mask="auto")
        return width + 8

    def _draw_footer(self, pen: Pen, page: int, section: str, width: float) -> None:
        y, right = MARGIN - 2, self.left + width
        pen.line([(self.left, y), (right, y)], RULE)
        note = (
            "Signed digitally. Check it with labcal verify." if self.number else "DRAFT – not signed, not for release"
        )
        pen.text(self.left, y - 10, note, SMALL)
        pen.text(right, y - 10, f"Page {page} of {self.page}", replace(SMALL, colour=BODY.colour), "right")
        pen.text(right - 90, y - 10, SMALL.shorten(section, width / 2 - 60), SMALL, "right")


@dataclass(frozen=True)
class Section:
    """A part of a report that has a bookmark and a line in the contents."""

    title: str
    draw: Callable[[Sheet], None]
    keep: float = 90  # points that must follow its heading on the same page
    landscape: Callable[[float], bool] = lambda width: False  # whether an upright page is too narrow for it


def draw_sections(sheet: Sheet, sections: Sequence[Section], progress: Progress) -> None:
    """The table of contents, then the sections."""
    rows, step, column = (len(sections) + 1) // 2, BODY.leading + 1, sheet.width / 2 + 10
    sheet.heading("Contents", keep=rows * step)
    places = [(sheet.left + column * (n // rows), sheet.y - step * (n % rows + 1)) for n in range(len(sections))]
    titles = [f"{number}  {section.title}" for number, section in enumerate(sections, 1)]
    width, pages = sheet.width - column, list[int]()

    def draw_contents(pen: Pen) -> None:
        for (x, y), title, page in zip(places, titles, pages, strict=True):
            pen.text(x, y + 3, title, BODY)
            pen.line([(x + BODY.width(title) + 4, y + 3), (x + width - 22, y + 3)], MUTED, stroke="dotted")
            pen.text(x + width, y + 3, str(page), BODY, "right")

    sheet.later(draw_contents)
    for number, (x, y) in enumerate(places):
        sheet.canvas.linkAbsolute("", f"section{number}", (x, y, x + width, y + step), thickness=0)
    sheet.y -= rows * step + 6
    for number, (title, section) in enumerate(zip(titles, sections, strict=True)):
        progress(number, len(sections), section.title)
        landscape = section.landscape(sheet.upright[0] - 2 * MARGIN)
        if landscape != sheet.landscape or sheet.page == 1:  # the summary has its page to itself
            sheet.section = title
            sheet.new_page(landscape=landscape)
        sheet.heading(title, keep=section.keep)
        sheet.canvas.bookmarkHorizontalAbsolute(f"section{number}", sheet.y + 30)
        pages.append(sheet.page)
        section.draw(sheet)
