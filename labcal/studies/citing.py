"""Which studies a method version rests on, and which uncertainty a report gives."""

from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from labcal.engine.results import Result
from labcal.engine.rounding import significant
from labcal.engine.studies.record import Entry
from labcal.methods.models import Method, MethodVersion
from labcal.presentation.batch import Evaluated
from labcal.presentation.studies import name_of
from labcal.studies.gathering import matrix_key
from labcal.studies.models import Citation, Study
from labcal.studies.workflow import held_by


def cited_by(version: MethodVersion) -> list[tuple[Study, list[Entry]]]:
    """The studies taken into this version or an earlier one, each with the figures that this version has from it."""
    taken = Citation.objects.filter(version__method=version.method_id, version__number__lte=version.number)
    cited, accounted_for = [], set[str]()
    for citation in taken.select_related("study__file", "study__signature").order_by("-pk"):
        held = held_by(version.engine_method(), citation.study.record)
        if entries := [entry for entry in held if name_of(entry) not in accounted_for]:
            cited.append((citation.study, entries))
            accounted_for.update(map(name_of, entries))
    return cited


class Cited(NamedTuple):
    study: Study
    percent: float  # U, with k = 2

    def plus_minus(self, value: float | None, lloq: float | None) -> float | None:
        """U in the result's unit. None for a non-detect, below the LLOQ, and where the LLOQ is not known."""
        if value is None or lloq is None or value < lloq * (1 - 1e-9):
            return None
        return value * self.percent / 100

    def beside(self, batch: Evaluated, result: Result) -> str:
        """U as it is printed beside a result. Nothing for one that is rejected or lies above the range."""
        stands = batch.reported(result).usable and batch.method.reporting.letter("E") not in result.qualifiers
        return significant(self.plus_minus(result.final, result.final_limit), 2) if stands else ""


class Uncertainties(NamedTuple):
    by_matrix_and_compound: dict[tuple[str, str], Cited]

    def of(self, matrix: str | None, compound: str) -> Cited | None:
        """A study speaks only for its own matrix, and one without a matrix only for samples that state none."""
        return self.by_matrix_and_compound.get((matrix_key(matrix), compound))

    @property
    def studies(self) -> set[Study]:
        return {cited.study for cited in self.by_matrix_and_compound.values()}


def uncertainties(method: Method | int, at: datetime | None = None) -> Uncertainties:
    """The latest U that had been approved by then. Withdrawing it leaves none: an older one does not come back."""
    at = at or timezone.now()
    approved = Study.objects.filter(method=method, kind="uncertainty", signature__signed_at__lte=at)
    found = {}
    for study in approved.select_related("file").order_by("version"):
        for entry in study.record.concluded:
            key, percent = (matrix_key(study.matrix), entry.compound), entry.outcome.value
            assert isinstance(percent, float)
            found[key] = Cited(study, percent)
            if study.withdrawn_at and study.withdrawn_at <= at:
                del found[key]
    return Uncertainties(found)
