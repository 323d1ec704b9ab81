from django import template

from labcal.engine.mdl import Study
from labcal.engine.student import t_quantile
from labcal.exhibits.text import number

register = template.Library()


@register.filter
def spike_math(study: Study) -> str:
    """The two factors of the figure from the spikes, to check on a calculator."""
    if not study.from_spikes:
        return ""
    t = t_quantile(0.99, study.spikes - 1)
    return f"{number(t)} · {number(study.from_spikes / t)} ="
