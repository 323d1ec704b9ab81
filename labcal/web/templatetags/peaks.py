"""Tags that draw a peak beside the result, check or finding that it belongs to."""

from typing import Any

from django import template

from labcal.web.batches.peaks import peaks_of
from labcal.web.batches.viewed import Viewed

register = template.Library()
MOST = 4  # beside one finding; its link leads to the rest


@register.inclusion_tag("batches/peak_figures.html", takes_context=True)
def peak(context: template.Context, viewed: Viewed, run: str, compound: str) -> dict[str, Any]:
    return _drawn(context, viewed, [(run, compound)])


@register.inclusion_tag("batches/peak_figures.html", takes_context=True)
def peaks_behind(context: template.Context, viewed: Viewed, key: str) -> dict[str, Any]:
    """The peaks that a finding or a question is about."""
    batch = viewed.evaluated
    cells: list[tuple[str, str]] = []
    if batch.context.signals and (finding := batch.finding(key)):
        checks = (batch.evaluation.checks[place] for place in finding.checks)
        cells = [(c.run, c.compound) for c in checks if c.run and c.compound and not c.batch and c.outcome == "fail"]
    elif batch.context.signals and (question := batch.question(key)):
        cells = [(run, compound) for run in question.runs for compound in question.compounds]
        by_hand = question.screen == "manual_integration"
        cells = [cell for cell in cells if cell in batch.manual] if by_hand else cells * (question.screen == "signal")
    return _drawn(context, viewed, list(dict.fromkeys(cells))[:MOST])


def _drawn(context: template.Context, viewed: Viewed, cells: list[tuple[str, str]]) -> dict[str, Any]:
    if not (cells and viewed.evaluated.context.signals):
        return {}
    page: Any = context.render_context.dicts[0]  # a page of findings asks many times
    shown = page["peaks"] = page.get("peaks") or peaks_of(viewed)
    compound = cells[0][1]
    return {"figures": shown.figures(cells), "compound": compound, "every": viewed.url("batch-peaks", name=compound)}
