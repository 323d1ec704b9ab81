from typing import Any

from django import template

from labcal.web.entries import Entries, record_behind

register = template.Library()


@register.inclusion_tag("parts/way_back.html", takes_context=True)
def way_back(context: template.Context, entries: Entries | None = None) -> dict[str, Any]:
    """For a page that stands in place of a form: what was typed, a button that sends it again, and its record."""
    request = context.get("request")
    if request is None:
        return {}
    entries = entries or Entries.of(request)
    record = record_behind(entries.address if entries else request.path) if request.user.is_authenticated else None
    return {"entries": entries, "record": record}
