"""The table of results, one run's results, and their CSV."""

from django import forms
from django.http import Http404, HttpResponse
from django.utils.http import content_disposition_header
from msgspec.structs import replace

from labcal.accounts.rights import Right
from labcal.audit.trail import acting, record
from labcal.engine.results import Result
from labcal.presentation import csv, plate, reruns, results
from labcal.presentation.batch import Evaluated
from labcal.presentation.table import Table
from labcal.web.access import UserRequest, needs
from labcal.web.batches.qualifiers import may_qualify
from labcal.web.batches.viewed import Viewed, evaluated_page
from labcal.web.paging import page_of

RUNS_ON_A_PAGE = 50


class Choice(forms.Form):
    """Which results to show, and in what order."""

    compound = forms.CharField(required=False)
    sample = forms.CharField(label="Sample or run", required=False)
    runs = forms.ChoiceField(
        required=False,
        choices=[("", "Samples and QC"), ("samples", "Samples"), ("qc", "QC"), ("all", "All, with standards")],
    )
    only = forms.ChoiceField(
        label="Compounds", required=False, choices=[("", "All"), ("detected", "Detected"), ("flagged", "Flagged")]
    )
    sort = forms.ChoiceField(
        label="Sort compounds by",
        required=False,
        choices=[("", "Method order"), ("name", "Name"), ("highest", "Highest result")],
    )
    order = forms.ChoiceField(
        label="Sort runs by",
        required=False,
        choices=[("", "Sequence"), ("name", "Name"), ("highest", "Highest result")],
    )

    def pick(self, batch: Evaluated, run: str | None) -> tuple[list[str], list[str]]:
        """The runs and the compounds."""
        self.is_valid()
        chosen = {name: self.cleaned_data.get(name, "") for name in self.fields}
        runs = [run] if run else _runs(batch, chosen["runs"], chosen["sample"].casefold())
        text, cells = chosen["compound"].casefold(), results.Cells(batch)
        found: dict[str, list[Result]] = {name: [] for name in batch.compounds if text in name.casefold()}
        for result in (result for name in runs for result in batch.results[name].values()):
            if result.compound in found:
                found[result.compound].append(result)
        compounds = [name for name in found if found[name]]
        if chosen["only"] == "detected":
            # A peak for which no number could be given is no non-detect, so it stays in view.
            compounds = [name for name in compounds if any(r.final or cells.tone(r) == "fail" for r in found[name])]
        elif chosen["only"] == "flagged":
            compounds = [name for name in compounds if any(cells.tone(r) in ("warn", "fail") for r in found[name])]

        if chosen["sort"] == "name":
            compounds.sort(key=str.casefold)
        elif chosen["sort"] == "highest":
            compounds.sort(key=lambda name: -_highest(found[name]))
        if chosen["order"] == "name":
            runs.sort(key=lambda name: results.run_title(batch, name).casefold())
        elif chosen["order"] == "highest":
            runs.sort(key=lambda name: -_highest(list(filter(None, map(batch.results[name].get, compounds)))))
        return runs, compounds


def _highest(among: list[Result]) -> float:
    return max((result.final for result in among if result.final is not None), default=-float("inf"))


def _runs(batch: Evaluated, kind: str, text: str) -> list[str]:
    types = {name: batch.runs[name].type if name in batch.runs else "sample" for name in batch.results}
    if kind == "samples":
        types = {name: of for name, of in types.items() if of == "sample"}
    elif kind == "qc":
        types = {name: of for name, of in types.items() if of not in ("sample", *results.STANDARDS)}
    elif not kind:
        # A calibration on its own has nothing but standards to show.
        types = {name: of for name, of in types.items() if of not in results.STANDARDS} or types
    return [name for name in types if text in results.run_title(batch, name).casefold()]


def _chosen(request: UserRequest, batch: Evaluated) -> tuple[Choice, str | None, list[str], list[str]]:
    run = request.GET.get("run")
    if run and run not in batch.results and run not in batch.runs:
        raise Http404
    form = Choice(request.GET)
    if run and run not in batch.results:
        return form, run, [], []
    runs, compounds = form.pick(batch, run)
    if finding := batch.finding(request.GET.get("finding")):
        touched = [batch.evaluation.results[place] for place in finding.touches]
        in_runs, of_compounds = {result.run for result in touched}, {result.compound for result in touched}
        runs = [name for name in runs if name in in_runs] or [name for name in batch.results if name in in_runs]
        compounds = [name for name in compounds if name in of_compounds]
    elif question := batch.question(request.GET.get("finding")):
        runs = [name for name in runs if name in question.runs]
        compounds = [name for name in compounds if name in question.compounds or not question.compounds]
    return form, run, runs, compounds


def _reruns(batch: Evaluated, runs: list[str], compounds: list[str]) -> Table:
    """Those of the samples and compounds on show."""
    table, samples = reruns.proposals(batch), {batch.runs[run].sample or run for run in runs if run in batch.runs}
    return replace(table, rows=tuple(row for row in table.rows if row[0].text in samples and row[1].text in compounds))


@needs(Right.VIEW)
@evaluated_page
def table(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch = viewed.evaluated
    form, run, runs, compounds = _chosen(request, batch)
    page = page_of(request, runs, RUNS_ON_A_PAGE)
    context = {
        "form": form,
        "run": run,
        "finding": batch.finding(request.GET.get("finding")) or batch.question(request.GET.get("finding")),
        "page": page,
        "results": results.of_run(batch, run, compounds) if run else results.grid(batch, list(page), compounds),
        "legend": results.legend(batch),
        "notes": [*batch.evaluation.notes, *([results.UNCERTAINTY] if run else [])],
        "changed": results.changed_qualifiers(batch),
        "may_qualify": may_qualify(request.user, viewed),
        "reruns": _reruns(batch, runs, compounds),
        "corrected": None if run else plate.corrected_peaks(batch),
    }
    return viewed.render(request, "results", context)


@needs(Right.EXPORT)
@evaluated_page
def download(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch, evaluation = viewed.batch, viewed.evaluation
    assert evaluation
    _, _, runs, compounds = _chosen(request, viewed.evaluated)
    # A file travels without its page, so its name and every row say whether these numbers were approved.
    approved = batch.status == batch.Status.APPROVED and not viewed.past
    standing = "approved" if approved else "not current" if viewed.past or viewed.stale else "not approved"
    if approved and batch.standing.affected:
        standing = "approved but affected"
    heading, *rows = results.spreadsheet(viewed.evaluated, runs, compounds, batch=batch.number, standing=standing)
    data = csv.write([heading, *rows])
    name = f"{batch.number} results {standing}.csv".replace(" ", "-")
    with acting(request.user):
        record("results downloaded", batch.subject, evaluation=evaluation.number, rows=len(rows))
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse(data, content_type="text/csv; charset=utf-8", headers=headers)
