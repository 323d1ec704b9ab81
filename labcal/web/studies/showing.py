"""What the page of a proposed study and that of a kept one both show."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from labcal.calibrations.models import TrendPoint
from labcal.engine.studies.record import StudyRecord
from labcal.engine.working.studies import for_entry
from labcal.methods import versions
from labcal.methods.models import Method
from labcal.methods.models.method import today
from labcal.presentation import studies
from labcal.presentation.table import Ref
from labcal.runs.models import Batch
from labcal.studies.workflow import held_by

PAGES = {"mdl": "method-studies", "limits": "method-control-limits", "uncertainty": "method-uncertainty"}


def shown_of(request: HttpRequest, method: Method, record: StudyRecord, here: str, **query: Any) -> dict[str, Any]:
    """The study's tables, and the working of the entry that the address asks for. `here` and `query` lead back."""
    worked = next((entry for entry in record.entries if studies.name_of(entry) == request.GET.get("math")), None)
    behind = {each.point: each for each in (*worked.results, *worked.blanks)} if worked else {}

    def linker(ref: Ref) -> str:
        if ref.kind == "batch":
            address = reverse("batch", args=[ref.number])
        elif ref.kind == "run":
            each = behind[ref.number or 0]
            asked: dict[str, str | int] = {
                "run": ref.run or "",
                "compound": ref.compound or "",
                "evaluation": each.evaluation,
            }
            address = f"{reverse('math', args=[each.batch])}?{urlencode(asked)}"
        else:
            address = f"{here}?{urlencode({**query, 'math': ref.step})}#math"
        return format_html('href="{}"', address)

    linker.do_not_call_in_templates = True  # type: ignore[attr-defined]
    context = {
        "summary": studies.summary(record, _whereabouts(method, record)),
        "batches": [(batch, Batch.number_of(batch)) for batch in record.evaluations],
        "linker": linker,
    }
    if worked:
        points = TrendPoint.objects.filter(compound=worked.compound, evaluation__in=record.evaluations.values())
        context |= {
            "worked": studies.name_of(worked),
            "steps": for_entry(record, worked),
            "results": studies.results(record, worked, Batch.number_of, dict(points.values_list("pk", "run"))),
        }
    return context


def _whereabouts(method: Method, record: StudyRecord) -> Mapping[str, str]:
    """Where the method has a figure of the study already. Only the version in force is "the method"."""
    latest, in_force = versions.latest_revision(method).version, versions.version_in_force(method, today())
    places = []
    if latest.is_draft:
        places.append((latest, f"Only in the draft of version {latest.number}"))
    elif latest.is_pending:
        places.append((latest, f"In version {latest.number}, from {latest.effective}"))
    if in_force:
        places.append((in_force, f"In the method (version {in_force.number})"))
    return {
        studies.name_of(entry): where for version, where in places for entry in held_by(version.engine_method(), record)
    }
