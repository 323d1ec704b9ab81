"""Filters and tags that give times, numbers and states one look on every page."""

import re
from datetime import date, datetime

from django import template
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from labcal.presentation.figure import Figure
from labcal.presentation.table import Cell, Table
from labcal.presentation.text import NOTHING, moment, number
from labcal.presentation.tones import SYMBOLS, Tone, state_name, tone_of
from labcal.web.drawing import explained, figure_html, linked, table_html

register = template.Library()
register.filter(explained)


@register.filter
def when(value: datetime | date | None) -> str:
    """A time with its zone; a date as it is."""
    if isinstance(value, datetime):
        local = timezone.localtime(value) if timezone.is_aware(value) else value
        return format_html('<time datetime="{}">{}</time>', local.isoformat(timespec="seconds"), moment(local))
    return value.isoformat() if value else NOTHING


@register.filter
def num(value: float | str | None, figures: int = 4) -> str:
    # A template hands over "" for a variable that it cannot find.
    return NOTHING if isinstance(value, str) else number(value, figures)


@register.filter
def sentences(text: str) -> SafeString:
    """Each on a line of its own, for the eye to run down. A number keeps its sign and its per cent."""
    unbroken = re.sub(r"(?<=[±≤≥<>]) (?=\d)|(?<=\d) (?=%)", "\N{NO-BREAK SPACE}", text)
    return format_html_join(SafeString("<br> "), "{}", zip(re.split(r"(?<=\.) (?=[A-Z][a-zA-Z]|r² )", unbroken)))


@register.simple_tag
def badge(state: str, label: str = "", tone: Tone | None = None) -> SafeString:
    """A verdict or status as a word with a symbol, so that colour is never the only sign."""
    tone = tone or tone_of(state)
    return format_html(
        '<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>',
        tone,
        SYMBOLS[tone],
        label or state_name(str(state)),
    )


@register.simple_tag(takes_context=True)
def nav_link(context: template.Context, url: str, label: str, exact: bool = False) -> str:
    """A link that marks itself as current on its own page and, unless exact, on those below it."""
    if not url:
        return ""
    request = context.get("request")
    here, there = request.path if request else "", url.partition("?")[0]
    current = here == there or (not exact and there != "/" and here.startswith(there.rstrip("/") + "/"))
    pattern = '<a href="{}" aria-current="page">{}</a>' if current else '<a href="{}">{}</a>'
    return format_html(pattern, url, label)


@register.simple_tag(takes_context=True)
def cell(context: template.Context, shown: Cell) -> str:
    """A cell outside a table."""
    content = SafeString(linked(shown.marked, shown.ref, context.get("linker")))
    return content if shown.tone == "plain" else format_html('<span class="badge {}">{}</span>', shown.tone, content)


@register.simple_tag(takes_context=True)
def table(context: template.Context, shown: Table | None, caption: bool = True) -> str:
    """Cells become links where the page has a `linker`."""
    return table_html(shown, context.get("linker"), caption=caption) if shown and shown.rows else ""


@register.simple_tag(takes_context=True)
def figure(context: template.Context, shown: Figure | None, width: int = 760, height: int = 320) -> str:
    """Give about the size in pixels at which it will be seen, so that its text comes out at the usual size."""
    return figure_html(shown, context.get("linker"), width, height) if shown else ""
