from typing import Any

from django import template

from labcal.jobs.queue import may_cancel
from labcal.web.jobs.panel import panel

register = template.Library()
register.filter("may_cancel", may_cancel)


@register.simple_tag(takes_context=True)
def job_panel(context: template.Context, subject: str) -> dict[str, Any]:
    return panel(subject, since=context["request"].began)
