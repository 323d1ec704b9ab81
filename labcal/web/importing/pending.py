"""Files that were uploaded and are not yet imported. The pages hand them on in the query, so nothing is half-saved."""

from dataclasses import dataclass, replace
from typing import Any

import msgspec
from django.core.exceptions import BadRequest
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from labcal.audit.trail import Refused
from labcal.engine.errors import InputError
from labcal.methods.models import Instrument, Method, MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.readers import Ambiguous, File, Question, Reading, ReadOptions, Unrecognised
from labcal.readers.tables.inspection import inspect
from labcal.runs.importing import read_files
from labcal.runs.models import Batch, SourceFile
from labcal.web.access import UserRequest

CHANGES = {"append": "Append reinjections", "supersede": "Supersede the export"}
_ANSWERS = ("date_order", "decimal", "sheet", "encoding", "rows")


@dataclass(frozen=True)
class Pending:
    """For a new batch it has a method and an instrument, for a change also a batch, and for a new method neither."""

    files: list[SourceFile]
    options: ReadOptions
    method: Method | None = None
    instrument: Instrument | None = None
    batch: Batch | None = None
    change: str = ""

    @classmethod
    def of(cls, request: UserRequest) -> "Pending":
        """What the query names, with the answer to a question if the form holds one."""
        query = request.GET
        ids = [_id(text) for text in query.getlist("files")]
        known = SourceFile.objects.filter(user=request.user).select_related("stored").in_bulk(ids)
        if not ids or known.keys() != set(ids):
            raise Http404
        try:
            values = msgspec.json.decode(request.POST.get("options") or query.get("options", "{}"), type=dict[str, Any])
            option, _, answer = request.POST.get("answer", "").partition("=")
            options = msgspec.convert(values | ({option: answer or None} if option in _ANSWERS else {}), ReadOptions)
        except (msgspec.DecodeError, RecursionError):
            raise BadRequest from None
        pending = cls([known[pk] for pk in dict.fromkeys(ids)], options)
        if "batch" in query:
            return pending.into(*batch_in(request))
        if "method" not in query:
            return pending
        method = get_object_or_404(Method, pk=_id(query["method"]))
        return replace(
            pending, method=method, instrument=get_object_or_404(Instrument, pk=_id(query.get("instrument")))
        )

    def into(self, batch: Batch, change: str) -> "Pending":
        return replace(
            self, method=batch.method_version.method, instrument=batch.instrument, batch=batch, change=change
        )

    def read_with(self, options: ReadOptions) -> "Pending":
        return replace(self, options=options)

    @property
    def version(self) -> MethodVersion | None:
        if self.method is None:
            return None
        version = self.batch.method_version if self.batch else version_in_force(self.method, today())
        if version is None:
            raise Refused(f"“{self.method}” has no approved version in force today.")
        return version

    @property
    def options_text(self) -> str:
        return msgspec.json.encode(self.options).decode()

    @property
    def target(self) -> dict[str, Any]:
        if self.batch:
            return {"batch": self.batch.pk, "as": self.change}
        return {"method": self.method.pk, "instrument": self.instrument.pk} if self.method and self.instrument else {}

    def url(self, name: str) -> str:
        files = [file.pk for file in self.files]
        return reverse(name, query=self.target | {"files": files, "options": self.options_text})

    @property
    def next_url(self) -> str:
        return self.url("import-preview" if self.method else "method-from-export-draft")

    @property
    def columns_url(self) -> str:
        return self.url("import-columns")

    @property
    def upload_url(self) -> str:
        return reverse("upload" if self.method else "method-from-export", query=self.target)

    def contents(self) -> list[File]:
        return [File(file.name, file.stored.read()) for file in self.files]

    def read(self) -> Reading:
        return read_files(self.files, self.options, self.version)


def read_or_ask(request: UserRequest, pending: Pending, *, ask_all: bool) -> Reading | HttpResponse:
    """The reading, or the page that must come first: a question, the column mapping, or why the file is refused."""
    try:
        reading = pending.read()
    except Ambiguous as error:
        return _ask(request, pending, error.question, ", ".join(filter(None, (error.file, error.place))))
    except InputError as error:
        if isinstance(error, Unrecognised) and _holds_table(pending):
            return redirect(pending.columns_url)
        return render(request, "importing/refused.html", {"pending": pending, "error": error})
    return _ask(request, pending, reading.questions[0], "") if ask_all and reading.questions else reading


def batch_in(request: UserRequest) -> tuple[Batch, str]:
    if request.GET.get("as") not in CHANGES:
        raise Http404
    batches = Batch.objects.select_related("method_version__method", "instrument")
    batch = get_object_or_404(batches, pk=_id(request.GET.get("batch")))
    batch.require_open()
    return batch, request.GET["as"]


def _ask(request: UserRequest, pending: Pending, question: Question, place: str) -> HttpResponse:
    return render(request, "importing/ask.html", {"pending": pending, "question": question, "place": place})


def _holds_table(pending: Pending) -> bool:
    try:
        inspect(pending.contents(), pending.options)
    except InputError:
        return False
    return True


def _id(text: object) -> int:
    if not (isinstance(text, str) and text.isascii() and text.isdigit() and len(text) < 10):
        raise Http404
    return int(text)
