"""Nothing typed is lost: what a form held, for when its own page cannot show it again.

`access.needs` and the error pages use this for every form, so a view has nothing to do. Passwords are never kept.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from django import forms
from django.http import HttpRequest
from django.urls import reverse

from labcal.audit.subjects import names_of

SECRET = re.compile(r"password|passphrase|secret|(^|-)code$|^csrfmiddlewaretoken$")
AS_SEEN = "_as_seen"  # labcal.js adds the fields' labels and texts to each form that is sent
KEPT, LAST_USER = "kept_entries", "last_user"  # in the session
MOST_BYTES, MOST_FORMS = 2_000_000, 5  # the session may be that of someone who is not logged in
# Where no script says which fields were visible, these are known not to be.
NOT_TYPED = re.compile(r"^(initial-|_)|^(seen|shown|key|place|evaluation)$")
# The beginning of an address, the kind of record that it is about, and that record's page.
RECORDS = (
    ("/batches/", "batch", "batch"),
    ("/methods/versions/", "methodversion", "method-version"),
    ("/method-versions/", "methodversion", "method-version"),
    ("/methods/", "method", "method"),
    ("/instruments/", "instrument", "instrument"),
    ("/orders/", "order", "order"),
    ("/lots/", "standardlot", "lot"),
)


class Entries(msgspec.Struct):
    """One form as it was sent."""

    address: str  # where it was sent
    page: str  # where it was filled in
    fields: list[tuple[str, str]]  # all that sending it again takes
    typed: list[tuple[str, str]]  # the label and text of what the person saw
    files: list[str]

    @classmethod
    def of(cls, request: HttpRequest) -> "Entries | None":
        """None unless something was typed into one of labcal's own pages."""
        if request.method != "POST" or not _from_this_site(request):
            return None
        # Both parts of a signature are typed each time.
        unkept = {AS_SEEN, "username"} if "password" in request.POST else {AS_SEEN}
        unkept.update(_password_fields(forms.Form))
        kept = {name: values for name, values in request.POST.lists() if not (name in unkept or SECRET.search(name))}
        fields = [(name, str(value)) for name, values in kept.items() for value in values]
        typed = [(label, text) for name, label, text in _as_seen(request, fields) if not name or name in kept]
        files = [file.name or "" for name in request.FILES for file in request.FILES.getlist(name)]
        return cls(request.get_full_path(), page_behind(request), fields, typed, files) if typed else None

    def __str__(self) -> str:
        return "; ".join(f"{label}: {text}" for label, text in self.typed)

    @property
    def as_seen(self) -> str:
        """For a form that is refused once more."""
        return msgspec.json.encode([("", *each) for each in self.typed]).decode()


def page_behind(request: HttpRequest) -> str:
    """The page that the request came from. An address that takes a form may show nothing."""
    here = request.build_absolute_uri("/")
    sender = request.headers.get("Referer", "")
    if request.method == "GET" or not sender.startswith(here):
        return request.get_full_path()
    return "/" + sender.removeprefix(here).lstrip("/\\")


def record_behind(path: str) -> tuple[str, str] | None:
    """The name and the address of the batch, method, instrument or lot that an address is about."""
    for start, kind, page in RECORDS:
        if found := re.match(rf"{start}(\d{{1,18}})/", path):
            subject = f"{kind}:{found[1]}"
            return names_of([subject])[subject], reverse(page, args=[found[1]])
    return None


def keep(request: HttpRequest) -> bool:
    """Holds the form in the session until its owner has logged in again. Says whether there was anything to hold."""
    entries = Entries.of(request)
    if entries is None or len(msgspec.json.encode(entries)) > MOST_BYTES:
        return False
    others = [each for each in request.session.get(KEPT, []) if each["address"] != entries.address]
    request.session[KEPT] = [*others, msgspec.to_builtins(entries)][-MOST_FORMS:]
    return True


def kept(request: HttpRequest) -> list[Entries]:
    return msgspec.convert(request.session.get(KEPT, []), list[Entries])


def forget_sent(request: HttpRequest) -> None:
    """A form that has been sent again is not offered a second time."""
    if request.method == "POST" and KEPT in request.session:
        request.session[KEPT] = [each for each in request.session[KEPT] if each["address"] != request.get_full_path()]


def forget_unless_typed_by(request: HttpRequest, user_id: int) -> None:
    """At a shared computer, the next person to log in may be someone else."""
    if request.session.pop(LAST_USER, user_id) != user_id:
        request.session.pop(KEPT, None)


def _from_this_site(request: HttpRequest) -> bool:
    """A form that another site made up must never be offered for sending with a valid token."""
    if getattr(request, "csrf_processing_done", False):
        return True
    return request.headers.get("Origin") == request.build_absolute_uri("/").rstrip("/")


def _password_fields(form: type[forms.Form]) -> Iterator[str]:
    """Their names, in every form that there is."""
    for each in form.__subclasses__():
        yield from (name for name, field in each.base_fields.items() if isinstance(field.widget, forms.PasswordInput))
        yield from _password_fields(each)


def _as_seen(request: HttpRequest, fields: list[tuple[str, str]]) -> list[tuple[str, str, str]]:
    """The name, label and text of each field that held something."""
    with suppress(msgspec.MsgspecError):
        return msgspec.json.decode(request.POST.get(AS_SEEN, ""), type=list[tuple[str, str, str]])
    return [
        (name, re.sub("[-_]", " ", name).capitalize(), value)
        for name, value in fields
        if value and not NOT_TYPED.search(name) and value != request.POST.get(f"initial-{name}")
    ]
