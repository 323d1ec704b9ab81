"""What is saved is what was shown: the guard of every form that previews and then saves.

The entries and the button that saves them belong in one form, so that a save posts the entries as they stand. The view
works the preview out again from what was posted, describes it to `Shown`, and calls `require` before it saves:

    shown = Shown(request, form.cleaned_data, version.pk, effect.lines)
    if "save" in request.POST:
        with refusals(form):
            shown.require()
            ...

The form holds `{{ shown }}`. If htmx refreshes the preview alone, that goes inside the refreshed part.
"""

import msgspec
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.safestring import SafeString

from labcal.audit.canonical import digest
from labcal.audit.trail import Refused

FIELD = "shown"


class NotShown(Refused):
    """The save would differ from the preview that the person had before them."""


class Shown:
    """The fingerprint of a preview. Give it the entries, and each record or result that the preview rests on."""

    def __init__(self, request: HttpRequest, *what: object) -> None:
        self.fingerprint = digest(msgspec.json.encode(what, enc_hook=str, order="deterministic"))
        self.posted = request.POST.get(FIELD)

    def require(self, cause: str = "An entry, or something that it rests on, changed after the preview.") -> None:
        """The page that carries the refusal shows the preview as it stands, so the next save can go through."""
        if self.posted != self.fingerprint:
            raise NotShown(f"Nothing was saved yet. {cause} Check what is shown here, and save again.")

    def __str__(self) -> SafeString:
        return format_html('<input type="hidden" name="{}" value="{}">', FIELD, self.fingerprint)
