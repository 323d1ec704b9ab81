"""What every page of a batch starts from: the batch, the evaluation on show, and links that stay on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, wraps
from html import escape
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode

from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from labcal.audit.models import Signature
from labcal.calibrations.models import Evaluation
from labcal.methods.models import MethodVersion
from labcal.presentation.batch import Evaluated
from labcal.presentation.integrations import Integration
from labcal.presentation.table import Ref
from labcal.review.integrations import integrations_in_manifest
from labcal.review.models import Approval
from labcal.review.reported import OPEN_AT_ONCE, as_in_manifest, as_reviewed
from labcal.runs.models import Batch
from labcal.runs.newer_exports import NewerExport, newer_exports
from labcal.web.access import UserRequest
from labcal.web.drawing import Linker

if TYPE_CHECKING:
    from labcal.calibrations.snapshot import Snapshot

_USED = ("method_version", "calibration__batch")


@lru_cache(maxsize=OPEN_AT_ONCE)
def _snapshot(evaluation: Evaluation, sha256: str) -> "Snapshot":
    return evaluation.snapshot


def whole_number(text: str) -> int:
    """A number in an address. Anything else names no page."""
    if not (text.isascii() and text.isdigit() and len(text) < 13):
        raise Http404
    return int(text)


def change_url(batch: Batch, ref: Ref) -> str:
    query = {name: value for name, value in (("compound", ref.compound), ("run", ref.run)) if value}
    return f"{reverse('batch-change', args=[batch.pk, ref.change])}?{urlencode(query)}"


@dataclass(frozen=True)
class Viewed:
    batch: Batch
    evaluation: Evaluation | None  # None before the first calculation, and where the batch cannot be evaluated
    past: bool  # the evaluation is not the one that speaks for the batch now

    @classmethod
    def of(cls, request: HttpRequest, id: int) -> "Viewed":
        joined = ("instrument", "analyst", "method_version", *(f"standing__evaluation__{name}" for name in _USED))
        batch = get_object_or_404(Batch.objects.select_related(*joined), pk=id)
        current = batch.standing.evaluation if hasattr(batch, "standing") else None
        asked = request.GET.get("evaluation")
        if not asked or (current and current.pk == whole_number(asked)):
            return cls(batch, current, past=False)
        return cls(batch, get_object_or_404(batch.evaluations.select_related(*_USED), pk=whole_number(asked)), True)

    @cached_property
    def evaluated(self) -> Evaluated:
        """With the reviewer's qualifiers: those that were signed, or else those that stand."""
        assert self.evaluation
        if self.approval:
            return as_in_manifest(self.evaluation, self.approval.signature.contents)
        return as_reviewed(self.evaluation)

    @property
    def snapshot(self) -> "Snapshot":
        assert self.evaluation
        return _snapshot(self.evaluation, self.evaluation.sha256)

    @cached_property
    def approval(self) -> Approval | None:
        """That of the record on show. An amendment has none, even before its numbers change."""
        if self.changeable:
            return None
        approvals = self.batch.approvals.filter(evaluation=self.evaluation)
        return approvals.select_related("signature", "second_signature").last()

    @property
    def integrations(self) -> list[Integration]:
        """As they were signed, if the record on show was."""
        return integrations_in_manifest(self.evaluated, self.approval.signature.contents) if self.approval else []

    @cached_property
    def newer_export(self) -> NewerExport | None:
        return next(iter(newer_exports(Q(pk=self.batch.pk))), None)

    @property
    def supersede_url(self) -> str:
        """With the newer export."""
        assert self.newer_export
        query = {"files": self.newer_export.note.newer_file_id, "options": self.batch.imports.latest("pk").options}
        return reverse("batch-change", args=[self.batch.pk, "supersede"], query=query)

    @cached_property
    def amends(self) -> Approval | None:
        """The approval that the next one will replace."""
        return self.batch.approvals.select_related("evaluation", "signature").last() if self.changeable else None

    @property
    def signatures(self) -> list[Signature]:
        """Every page of a signed record shows them."""
        return list(filter(None, (self.approval.signature, self.approval.second_signature))) if self.approval else []

    @property
    def stale(self) -> bool:
        """A change awaits its recalculation, so the numbers on show may no longer hold."""
        return not self.past and hasattr(self.batch, "standing") and not self.batch.standing.is_current

    @property
    def changeable(self) -> bool:
        return self.batch.is_open and not self.past

    @property
    def method_version(self) -> MethodVersion:
        return (self.evaluation or self.batch).method_version

    @cached_property
    def query(self) -> str:
        """Keeps a link on the evaluation that is on show."""
        return f"?evaluation={self.evaluation.pk}" if self.past and self.evaluation else ""

    def url(self, page: str, /, **query: object) -> str:
        if self.past and self.evaluation:
            query["evaluation"] = self.evaluation.pk
        return reverse(page, args=[self.batch.pk]) + ("?" + urlencode(query) if query else "")

    def math_url(self, **query: object) -> str:
        assert self.evaluation
        return self.url("math", evaluation=self.evaluation.pk, **query)

    def linker(self, changed: Batch | None = None, *, editable: bool = True) -> Linker:
        """`changed` is the batch that changes go to, where that is not this one."""
        assert self.evaluation
        # Names are quoted once and addresses reversed once, because a table of results asks for thousands.
        quoted = cache(lambda name: quote(name or "", safe=""))
        pinned = f"&amp;evaluation={self.evaluation.pk}"
        stay = pinned if self.past else ""
        compound, results, math = (
            reverse(page, args=[self.batch.pk]) for page in ("compound", "batch-results", "math")
        )

        def link(ref: Ref) -> str:
            # The working is always that of the number which was clicked, even if the batch has been recalculated since.
            if ref.kind == "result":
                return f'href="{math}?run={quoted(ref.run)}&amp;compound={quoted(ref.compound)}{pinned}" data-math'
            if ref.kind == "curve":
                address = f"{math}?curve={quoted(ref.compound)}&amp;series={quoted(ref.run)}{pinned}"
                return f'href="{address}" data-math="{escape(ref.step)}"'
            if ref.kind in ("fit", "ratio", "track"):
                which = ref.number if ref.kind == "fit" else quoted(ref.run)
                address = f"{math}?{ref.kind}={which}&amp;compound={quoted(ref.compound)}{pinned}"
                return f'href="{address}" data-math="{escape(ref.step)}"'
            if ref.kind == "check":
                return f'href="{math}?check={ref.number}{pinned}" data-math'
            if ref.kind == "compound":
                return f'href="{compound}?name={quoted(ref.compound)}{stay}"'
            if ref.kind == "run":
                return f'href="{results}?run={quoted(ref.run)}{stay}"' if ref.run in self.evaluated.results else ""
            return f'href="{escape(change_url(changed or self.batch, ref))}"' if ref.change and editable else ""

        link.do_not_call_in_templates = True  # type: ignore[attr-defined]
        return link

    def render(self, request: HttpRequest, template: str, context: dict[str, Any], status: int = 200) -> HttpResponse:
        shared = {"viewed": self, "batch": self.batch, "linker": self.linker() if self.evaluation else None}
        return render(request, f"batches/{template}.html", shared | context, status=status)


def evaluated_page(view: Callable[[UserRequest, Viewed], HttpResponse]) -> Callable[..., HttpResponse]:
    """For a page that shows an evaluation. Without one it gives way to the batch's page, which says why."""

    @wraps(view)
    def opened(request: UserRequest, id: int) -> HttpResponse:
        viewed = Viewed.of(request, id)
        return view(request, viewed) if viewed.evaluation else redirect("batch", id)

    return opened
