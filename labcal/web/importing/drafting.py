"""A new method from an export, on one page: labcal proposes all of it, and the administrator confirms."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from labcal.accounts.rights import Right
from labcal.audit.trail import acting
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.run_types import TYPES
from labcal.methods.versions import create_method
from labcal.presentation.text import exact
from labcal.presentation.tones import verdict_name
from labcal.readers import Reading
from labcal.readers.drafts import confirming
from labcal.readers.drafts.curve_search import described
from labcal.readers.drafts.draft import matches_of
from labcal.readers.drafts.notes import KINDS
from labcal.readers.drafts.proposal import Proposal, propose
from labcal.runs.importing import MAPPED
from labcal.runs.saved_options import keep_mapping
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.importing.pending import Pending, read_or_ask
from labcal.web.importing.proposal_form import ProposalForm

_latest: list[tuple[Reading, Proposal]] = []  # the search for curves takes seconds, and each entry refreshes the page


@needs(Right.MANAGE_METHODS)
def review_draft(request: UserRequest) -> HttpResponse:
    pending = Pending.of(request)
    reading = read_or_ask(request, pending, ask_all=True)
    if isinstance(reading, HttpResponse):
        return reading
    try:
        form = ProposalForm(_proposed(reading), request.POST if "criteria" in request.POST else None)
    except InputError as error:
        return render(request, "importing/refused.html", {"pending": pending, "error": error})
    form.fields["name"].required = "create" in request.POST or not form.is_bound
    valid = form.is_valid()
    entered, method, problem = form.entered(), None, ""
    try:
        method = confirming.confirmed(entered, form.value("unit") or "")
    except InputError as error:
        problem = str(error)
    if "create" in request.POST and valid and method:
        with refusals(form):
            return _create(request, pending, reading, entered, method, form.cleaned_data["name"])
    context = {"pending": pending, "reading": reading, "form": form, "proposal": entered, "problem": problem}
    context |= _outcome(form, entered, method, reading)
    return render(request, "importing/draft.html", context)


def _proposed(reading: Reading) -> Proposal:
    proposal = next((proposal for known, proposal in _latest if known is reading), None) or propose(reading.table)
    _latest[:] = [(reading, proposal)]
    return proposal


def _create(
    request: UserRequest, pending: Pending, reading: Reading, entered: Proposal, method: Method, name: str
) -> HttpResponse:
    # Exclusions belong to one day's calibration and not to the method.
    compounds = tuple(compound.model_copy(update={"exclude": ()}) for compound in method.compound)
    kept = method.model_copy(update={"name": name, "date_order": pending.options.date_order, "compound": compounds})
    reason = f"Drafted from {pending.files[0].name} (SHA-256 {pending.files[0].sha256})"
    with acting(request.user, reason):
        version = create_method(request.user, kept, reason)
        if pending.options.mapping and MAPPED in reading.formats:
            keep_mapping(version.method, pending.options.mapping)
    messages.success(request, "The method is saved as a draft. A reviewer who did not write it can now approve it.")
    if lacking := list(confirming.missing(entered, method)):
        messages.warning(request, f"Still missing: {' '.join(lacking)}")
    return redirect("method-version", version.pk)


def _outcome(form: ProposalForm, entered: Proposal, method: Method | None, reading: Reading) -> dict[str, Any]:
    """The form's rows, each with what follows from the entries."""
    rules = [
        {"rule": rule, "type": form[f"type-{at}"], "amount": None if rule.stated else form[f"spike-{at}"]}
        | {"spiked": not TYPES[rule.type].unspiked}
        for at, rule in enumerate((*entered.rules, *entered.others))
    ]
    context: dict[str, Any] = {
        "rules": rules[: len(entered.rules)],
        "others": rules[len(entered.rules) :],
        "others_typed": any(rule.type != "sample" for rule in entered.others),
        "without_data": [kind.title for kind in confirming.without_data(entered)],
        "notes": [(kind.heading, [note for note in entered.notes if isinstance(note, kind)]) for kind in KINDS],
        "compounds": list(_rows(form, entered, method, reading)),
    }
    if method:
        context["missing"] = list(confirming.missing(entered, method))
        context["left_out"] = any(compound.exclude for compound in method.compound)
        if None not in entered.levels.values():
            verdict, context["unjudged"] = confirming.trial(method, reading.table)
            context["verdict"] = verdict and verdict_name(verdict)
    return context


def _rows(form: ProposalForm, entered: Proposal, method: Method | None, reading: Reading) -> Iterator[dict[str, Any]]:
    compounds = {each.name: each for each in method.compound} if method else {}
    matches = {match.compound: match for match in matches_of(method, reading.table)[1]} if method else {}
    for at, entry in enumerate(entered.compounds):
        fields = {key: form[f"{key}-{at}"] for key in ("role", "is", "amount", "times") if f"{key}-{at}" in form.fields}
        row = {"entry": entry, "fields": fields, "match": matches.get(entry.name)}
        if method and (compound := compounds.get(entry.name)) and compound.role != "internal_standard":
            settings = method.settings(compound)
            if compound.role == "surrogate" and not compound.model:  # one level carries no regression
                settings = settings._replace(model="average_rf", origin="ignore")
            levels = sorted((compound.levels or method.levels).values())
            row["curve"] = described(settings)
            row["range"] = f"{exact(levels[0])} to {exact(levels[-1])}" if levels else ""
        yield row
