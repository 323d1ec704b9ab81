"""Stored files, as they were uploaded. Each download enters the trail."""

import io

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from labcal.accounts.rights import Right
from labcal.audit.models import Attachment, StoredFile
from labcal.audit.trail import acting, record
from labcal.runs.models import ImportFile
from labcal.web.access import UserRequest, needs


@needs(Right.VIEW)
def attachment(request: UserRequest, id: int) -> FileResponse:
    attached = get_object_or_404(Attachment, pk=id)
    return _sent(request, attached.file, attached.name, attached.subject)


@needs(Right.EXPORT)
def raw_file(request: UserRequest, id: int) -> FileResponse:
    """An upload that was never imported is no record of the lab's."""
    use = ImportFile.objects.filter(file=id).select_related("file__stored", "source").last()
    if use is None:
        raise Http404
    return _sent(request, use.file.stored, use.file.name, use.subject)


def _sent(request: UserRequest, file: StoredFile, name: str, subject: str) -> FileResponse:
    data = file.read()
    with acting(request.user):
        record("downloaded", subject, file=name)
    # Never shown in the browser: an HTML or SVG file would run as a page of labcal.
    return FileResponse(io.BytesIO(data), as_attachment=True, filename=name, content_type="application/octet-stream")
