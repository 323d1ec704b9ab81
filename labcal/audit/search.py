"""Finding events by any of the words that their rows show.

A row's words come from many tables, so they are worked out once and kept as a `Wording`. That is an aid and no
record: it is outside the chain, and whatever is missing from its end is written again.
"""

import re
import time

from django.contrib.auth import get_user_model
from django.db.models import Max, Q
from django.utils import timezone

from labcal.audit.history import Entry, describe
from labcal.audit.models import Event, Wording
from labcal.audit.subjects import names_of
from labcal.audit.trail import head, storable

AT_ONCE = 500


def words_of(text: str) -> list[str]:
    """Quotation marks keep a phrase together."""
    found = (phrase or word.strip('"“”,;') for phrase, word in re.findall(r'["“]([^"”]+)["”]|(\S+)', text))
    return [_plain(each) for each in found if each.strip()] or [_plain(text)]


def showing(word: str) -> Q:
    """The condition for events whose row shows one of `words_of`, in any case. Call `catch_up` first."""
    # By their names as they are now, since a row shows those.
    people = [user.pk for user in get_user_model().objects.all() if word in _plain(user.get_full_name())]
    return Q(wording__text__contains=word) | Q(wording__record__contains=word) | Q(user__in=people)


def catch_up(seconds: float = float("inf")) -> int:
    """Words the events that are new, in the current time zone. Returns how many are left when the time is up."""
    end, deadline = head().number, time.monotonic() + seconds
    done = Wording.objects.aggregate(last=Max("event"))["last"] or 0
    while done < end and time.monotonic() < deadline:
        entries = describe(Event.objects.filter(number__gt=done).order_by("number")[:AT_ONCE])
        names = {subject: _plain(name) for subject, name in names_of(entry.subject for entry in entries).items()}
        for subject in {entry.subject for entry in entries if entry.action == "changed"}:  # it may have a new name
            Wording.objects.filter(event__subject=subject).exclude(record=names[subject]).update(record=names[subject])
        worded = (Wording(event_id=entry.number, record=names[entry.subject], text=_text(entry)) for entry in entries)
        Wording.objects.bulk_create(worded, ignore_conflicts=True)  # another search may be at the same events
        done = entries[-1].number if entries else end
    return max(end - done, 0)


def _text(entry: Entry) -> str:
    at = f"{timezone.localtime(entry.at):%Y-%m-%d %H:%M:%S %Z}"
    parts = (entry.number, at, entry.who, entry.what, entry.kind, *entry.changes, entry.reason)
    return "\n".join(_plain(str(part)) for part in parts)


def _plain(text: str) -> str:
    """As it would be typed: in one case, with single spaces, and with a hyphen for a minus sign."""
    return " ".join(storable(text).casefold().replace("−", "-").split())
