"""The first step: choose the files, or paste a table."""

from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse
from django.shortcuts import redirect, render
from msgspec.structs import replace

from labcal.accounts.rights import Right
from labcal.engine.errors import InputError
from labcal.methods.models import Instrument, Method
from labcal.methods.models.method import today
from labcal.methods.versions import in_force_by_method
from labcal.readers import ReadOptions
from labcal.readers.signals.unzipping import check_upload
from labcal.runs.importing import store_upload, store_uploads
from labcal.runs.models import Batch, SourceFile
from labcal.runs.saved_options import saved_options
from labcal.web.access import UserRequest, needs
from labcal.web.importing.pending import CHANGES, Pending, batch_in


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.Field):
    widget = ManyFilesInput


class FilesForm(forms.Form):
    exports = ManyFilesField(
        label="Export",
        required=False,
        help_text="One file, several, or a zip of a sequence's folders: together they make one batch. 100 MB a file. "
        "Add the ANDI or mzML files to see the peaks.",
    )
    pasted = forms.CharField(
        label="Table",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 8, "spellcheck": "false", "wrap": "off"}),
        help_text="Copy the cells in the spreadsheet, headings included.",
    )

    def clean_exports(self) -> "list[UploadedFile[bytes]]":
        files: list[UploadedFile[bytes]] = self.cleaned_data["exports"] or []
        try:
            for file in files:
                if not file.size:
                    raise InputError("the file is empty.", file=file.name)
                check_upload(file.name or "", file)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None
        return files

    def clean(self) -> None:
        chosen, pasted = self.cleaned_data.get("exports"), self.cleaned_data.get("pasted", "").strip()
        if chosen and pasted:
            self.add_error("exports", "Choose files or paste a table, not both.")
        elif chosen == [] and not pasted:
            self.add_error("exports", "Choose a file, or paste a table.")

    def stored(self, request: UserRequest) -> list[SourceFile]:
        if files := self.cleaned_data["exports"]:
            return [each for file in files for each in store_uploads(request.user, file.name, file)]
        return [store_upload(request.user, "Pasted table.txt", (self.cleaned_data["pasted"] + "\r\n").encode())]


class UploadForm(FilesForm):
    method = forms.ModelChoiceField(
        Method.objects.none(), empty_label="Choose…", help_text="Its version in force today judges the batch."
    )
    instrument = forms.ModelChoiceField(
        Instrument.objects.filter(active=True),
        empty_label="Choose…",
        help_text="A batch without standards takes this instrument's calibration.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        in_force = in_force_by_method(Method.objects.all(), today())
        self.methods = Method.objects.filter(pk__in=in_force)
        self.fields["method"].queryset = self.methods  # type: ignore[attr-defined]
        self.instruments = Instrument.objects.filter(active=True)
        for name, choices in (("method", self.methods), ("instrument", self.instruments)):
            if len(choices) == 1:
                self.initial[name] = choices[0].pk


@needs(Right.SUBMIT)
def upload(request: UserRequest) -> HttpResponse:
    if "batch" in request.GET:
        return _upload_into(request, *batch_in(request))
    last = Batch.objects.filter(analyst=request.user).values("method_version__method", "instrument").first()
    initial = {"method": last["method_version__method"], "instrument": last["instrument"]} if last else {}
    form = UploadForm(*_posted(request), initial=initial | request.GET.dict())
    if form.is_valid():
        method, instrument = form.cleaned_data["method"], form.cleaned_data["instrument"]
        return _go_on(Pending(form.stored(request), ReadOptions(), method, instrument))
    return render(request, "importing/upload.html", {"form": form, "title": "Import an export", "new_batch": True})


def _upload_into(request: UserRequest, batch: Batch, change: str) -> HttpResponse:
    form = FilesForm(*_posted(request))
    if form.is_valid():
        return _go_on(Pending(form.stored(request), ReadOptions()).into(batch, change))
    return render(request, "importing/upload.html", {"form": form, "title": CHANGES[change], "batch": batch})


@needs(Right.MANAGE_METHODS)
def upload_for_method(request: UserRequest) -> HttpResponse:
    form = FilesForm(*_posted(request))
    if form.is_valid():
        return redirect(Pending(form.stored(request), ReadOptions()).next_url)
    return render(
        request, "importing/upload.html", {"form": form, "title": "New method from an export", "drafting": True}
    )


def _posted(request: UserRequest) -> tuple[Any, ...]:
    return (request.POST, request.FILES) if request.method == "POST" else ()


def _go_on(pending: Pending) -> HttpResponse:
    """With what was saved for the instrument, except that the approved method's order of dates comes first."""
    version = pending.version
    assert pending.instrument and pending.method and version
    options = replace(saved_options(pending.instrument, pending.method, pending.files), sheet=None)
    if version.engine_method().date_order:
        options = replace(options, date_order=None)
    return redirect(pending.read_with(options).next_url)
