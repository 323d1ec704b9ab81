"""Every check, the batch's QC, and its sequence."""

from collections import Counter, defaultdict
from typing import Any

from django.http import HttpResponse
from msgspec.structs import replace

from labcal.accounts.rights import Right
from labcal.engine.checks import registry
from labcal.presentation import plate, quality, sequence
from labcal.presentation.batch import Evaluated, run_of, severity, tone, worst
from labcal.presentation.table import Cell, Ref, Table, words
from labcal.presentation.tones import Tone
from labcal.presentation.unjudged import with_unjudged
from labcal.web.access import UserRequest, needs
from labcal.web.batches.viewed import Viewed, evaluated_page
from labcal.web.drawing import Linker
from labcal.web.paging import page_of

_ORDER = {check_id: place for place, check_id in enumerate(registry.CHECKS)}


def _kinds(batch: Evaluated) -> list[dict[str, Any]]:
    grouped = defaultdict(list)
    for check in batch.evaluation.checks:
        grouped[check.id].append(check)
    kinds = []
    for check_id in sorted(grouped, key=lambda check_id: _ORDER.get(check_id, len(_ORDER))):
        checks = grouped[check_id]
        kinds.append(
            {
                "id": check_id,
                "title": registry.title(check_id),
                "outcomes": dict(Counter(check.outcome for check in checks)),
                "tone": worst(tone(check) for check in checks if check.outcome == "fail"),
                "limit": quality.limits_in_brief(checks),
                "source": "; ".join(dict.fromkeys(check.source for check in checks)),
            }
        )
    return kinds


@needs(Right.VIEW)
@evaluated_page
def checks(request: UserRequest, viewed: Viewed) -> HttpResponse:
    """A line for each kind of check; or, once narrowed, the checks themselves."""
    batch, asked = viewed.evaluated, request.GET
    wanted = {name: asked[name] for name in ("id", "outcome", "compound", "run") if asked.get(name)}
    finding = batch.finding(asked.get("finding"))
    if not wanted and not finding:
        skipped = [registry.title(check_id) for check_id in batch.evaluation.skipped]
        return viewed.render(request, "check_kinds", {"kinds": _kinds(batch), "skipped": skipped})
    every = batch.evaluation.checks
    places = list(finding.checks if finding else range(len(every)))
    for name, value in wanted.items():
        places = [place for place in places if getattr(every[place], name) == value]
    page = page_of(request, places, 200)
    title = finding.title if finding else registry.title(wanted["id"]) if "id" in wanted else "Checks"
    title = " · ".join(filter(None, (title, wanted.get("compound"), wanted.get("run"))))
    return viewed.render(request, "checks", {"page": page, "checks": quality.checks(batch, page, title)})


def _row_tone(row: tuple[Cell, ...]) -> Tone:
    return worst(cell.tone for cell in row)


@needs(Right.VIEW)
@evaluated_page
def qc(request: UserRequest, viewed: Viewed) -> HttpResponse:
    """One table at a time, and the worst unless another is asked for. Failing rows come first."""
    batch = with_unjudged(viewed.evaluated)
    tables = [quality.surrogates(batch), quality.recoveries(batch), *quality.verifications(batch), quality.tunes(batch)]
    tables += quality.further(batch)
    contents = [
        (table, viewed.url("batch-qc", table=table.title), worst(map(_row_tone, table.rows)))
        for table in tables
        if table.rows
    ]
    asked = request.GET.get("table")
    first = min(contents, key=lambda entry: (entry[0].title != asked, severity(entry[2])), default=None)
    shown = first and replace(first[0], rows=tuple(sorted(first[0].rows, key=lambda row: severity(_row_tone(row)))))
    context = {"contents": contents, "shown": shown, "unjudged": batch is not viewed.evaluated}
    return viewed.render(request, "qc", context | {"linker": _qc_linker(viewed, batch)})


def _qc_linker(viewed: Viewed, shown: Evaluated) -> Linker:
    """A figure without a limit is no check of the record, so it leads to the math of its result."""
    usual, recorded = viewed.linker(), viewed.evaluated.evaluation.checks

    def link(ref: Ref) -> str:
        if ref.kind != "check" or ref.number is None:
            return usual(ref)
        check = shown.evaluation.checks[ref.number]
        if ref.number < len(recorded) and check is recorded[ref.number]:
            return usual(ref)
        has_result = check.compound in shown.results.get(run_of(check) or "", {})
        return usual(Ref("result", check.compound, check.run)) if has_result else ""

    link.do_not_call_in_templates = True  # type: ignore[attr-defined]
    return link


def _correctable(table: Table) -> Table:
    changes = {"relabel": "Relabel", "dilution": "Dilution", "void": "Void"}
    rows = tuple(
        (*row, *(Cell(text, ref=Ref("change", run=row[0].text, change=kind)) for kind, text in changes.items()))
        for row in table.rows
    )
    return replace(table, columns=table.columns + words("Correct", "", ""), rows=rows)


@needs(Right.VIEW)
@evaluated_page
def runs(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch = viewed.evaluated
    table = sequence.runs(batch)
    standards = [
        (figure, sequence.internal_standard(batch, name))
        for name in batch.standards
        if (figure := sequence.internal_standard_figure(batch, name))
    ]
    context = {
        "timeline": sequence.timeline(batch),
        "chart_width": {1: 1284, 2: 620}.get(len(standards), 396),
        "runs": _correctable(table) if viewed.changeable and request.user.can(Right.SUBMIT) else table,
        "voided": [entry.name for entry in viewed.snapshot.provenance.peaks.entries if entry.voided],
        "standards": standards,
        "plate": plate.deviations(batch),
    }
    return viewed.render(request, "sequence", context)
