"""Reading methods: the list, a method with its history, a version, and two compared."""

from typing import Any

from django.db.models import Max, Q
from django.db.models.functions import Lower
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.methods import history
from labcal.methods.approval import evidence_of, obstacle
from labcal.methods.authors import approvers
from labcal.methods.confirmation import preset_hash
from labcal.methods.differences import content_differences
from labcal.methods.models import Method, MethodVersion, Revision
from labcal.methods.models.method import today
from labcal.methods.versions import in_force_by_method, latest_revision, version_in_force
from labcal.readers.method_file import dump_method
from labcal.reports.downloads import note_download
from labcal.web.access import needs, user_of
from labcal.web.filtering import holding, typed
from labcal.web.methods import showing
from labcal.web.methods.effects import on_latest_calibration
from labcal.web.methods.forms import ConfirmationForm, EvidenceForm
from labcal.web.paging import page_of


@needs(Right.VIEW)
def methods(request: HttpRequest) -> HttpResponse:
    wanted = typed(request, "name")
    page = page_of(request, Method.objects.filter(holding(wanted, "name")).order_by(Lower("name")))
    not_yet = Q(status=MethodVersion.Status.DRAFT) | Q(status=MethodVersion.Status.APPROVED, effective__gt=today())
    coming = MethodVersion.objects.filter(not_yet, method__in=list(page)).order_by("number")
    in_force = in_force_by_method(list(page), today())
    rows = [
        (method, in_force.get(method.pk), [each for each in coming if each.method_id == method.pk]) for method in page
    ]
    return render(request, "methods/list.html", {"page": page, "rows": rows, "wanted": wanted})


@needs(Right.VIEW)
def method(request: HttpRequest, id: int) -> HttpResponse:
    method = get_object_or_404(Method, pk=id)
    page = page_of(request, history.entries(method), 20)
    changes = history.changes(method, [entry.revision for entry in page if entry.revision])
    versions = method.versions.select_related("signature").annotate(save_id=Max("revisions__id"))
    context = {
        "method": method,
        "versions": versions.order_by("-number"),
        "in_force": version_in_force(method, today()),
        "page": page,
        "entries": [(entry, changes.get(entry.revision.pk) if entry.revision else None) for entry in page],
    }
    return render(request, "methods/method.html", context)


@needs(Right.VIEW)
def version(request: HttpRequest, id: int) -> HttpResponse:
    return version_page(request, find_version(id))


def find_version(id: int) -> MethodVersion:
    return get_object_or_404(MethodVersion.objects.select_related("method", "signature"), pk=id)


def version_page(request: HttpRequest, version: MethodVersion, **forms: Any) -> HttpResponse:
    """`forms` are those that were sent and failed. With `?save=` it shows the version as that save left it."""
    earlier = version.revisions.filter(pk=_id(request, "save")).select_related("user").first()
    if earlier and not version.revisions.filter(pk__gt=earlier.pk).exists():
        earlier = None
    content = earlier.content if earlier else version.content()
    is_open = version.is_draft and not earlier
    context = showing.context(version, content) | {
        "earlier": earlier,
        "is_open": is_open,
        "approvers": approvers(version) if is_open else [],
        "carried_on": earlier and _is_in_the_draft(version),
        "in_force": version_in_force(version.method, today()),
        "evidence": evidence_of(version),
        "obstacle": obstacle(user_of(request), version, content) if is_open else None,
        "evidence_form": EvidenceForm(),
        "confirmation_form": ConfirmationForm(initial={"seen": preset_hash(content.method)}),
    }
    return render(request, "methods/version.html", context | forms)


@needs(Right.VIEW)
def compare(request: HttpRequest, id: int) -> HttpResponse:
    method = get_object_or_404(Method, pk=id)
    revisions = Revision.objects.filter(version__method=method).select_related("version", "user").defer("text")
    saves = {revision.pk: revision for revision in revisions.defer("version__preset")}
    finals = {revision.version_id: revision for revision in saves.values()}
    new = saves.get(_id(request, "to")) or saves[latest_revision(method).pk]
    before = history.predecessor(new.version)
    old = saves.get(_id(request, "from")) or (finals[before.pk] if before else new.version.revisions.earliest("id"))
    context = {
        "method": method,
        "finals": list(finals.values())[::-1],
        "others": [revision for revision in reversed(saves.values()) if finals[revision.version_id] != revision],
        "sides": [("from", "From", old), ("to", "To", new)],
        "old": old,
        "new": new,
        "changes": content_differences(old.content, new.content),
        "effect": on_latest_calibration(old, new),
    }
    return render(request, "methods/compare.html", context)


@needs(Right.EXPORT)
def download(request: HttpRequest, id: int) -> HttpResponse:
    return method_file(user_of(request), find_version(id))


def method_file(user: User, version: MethodVersion) -> HttpResponse:
    name = f"{slugify(version.name, allow_unicode=True) or 'method'}-v{version.number}.toml"
    response = HttpResponse(dump_method(version.engine_method()), content_type="application/toml; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, name) or ""
    note_download(user, version.subject, name)
    return response


def _is_in_the_draft(version: MethodVersion) -> bool:
    """It is the draft, or a discarded one from which the method's first version carries on."""
    draft = version.method.versions.filter(status=MethodVersion.Status.DRAFT).first()
    return draft is not None and (draft == version or history.predecessor(draft) is None)


def _id(request: HttpRequest, key: str) -> int:
    text = request.GET.get(key, "")
    return int(text) if text.isdecimal() and len(text) < 19 else 0
