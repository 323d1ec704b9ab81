from django import template

from labcal.jobs.queue import may_cancel
from labcal.web.jobs.panel import panel

register = template.Library()
register.simple_tag(panel, name="job_panel")
register.filter("may_cancel", may_cancel)
