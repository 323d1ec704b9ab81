"""A method's history in the lab's words."""

from datetime import datetime
from typing import NamedTuple

from django.db.models import Q

from labcal.accounts.models import User
from labcal.methods.differences import Difference, content_differences
from labcal.methods.models import Confirmation, Evidence, Method, MethodVersion, Revision
from labcal.methods.models.method import RETIRED_EARLY, Status


class Entry(NamedTuple):
    at: datetime
    user: User | None  # None for labcal itself
    version: MethodVersion
    what: str
    reason: str = ""
    revision: Revision | None = None


def entries(method: Method) -> list[Entry]:
    """Newest first. `changes` gives what a save changed, which costs enough to be left to those who show it."""
    versions = {version.pk: version for version in method.versions.all()}
    found = []
    started = set()
    for revision in Revision.objects.filter(version__method=method).select_related("user").defer("text"):
        what = "Saved" if revision.version_id in started else "Started"
        started.add(revision.version_id)
        found.append(Entry(revision.at, revision.user, versions[revision.version_id], what, revision.reason, revision))
    for evidence in Evidence.objects.filter(version__method=method).select_related("attachment__user"):
        file = evidence.attachment
        found.append(
            Entry(file.attached_at, file.user, versions[evidence.version_id], f"Attached {file}", file.description)
        )
    for each in Confirmation.objects.filter(version__method=method).select_related("user"):
        found.append(Entry(each.at, each.user, versions[each.version_id], str(each)))
    for row in MethodVersion.history.filter(method=method).exclude(status=Status.DRAFT).select_related("history_user"):
        what, reason = row.get_status_display(), row.history_change_reason
        if row.status == Status.APPROVED:
            what, reason = f"Approved, effective {row.effective}", ""
        found.append(Entry(row.history_date, row.history_user, versions[row.id], what, reason))
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def changes(method: Method, revisions: list[Revision]) -> dict[int, list[Difference]]:
    """By the id of each of these saves, what it changed. The method's first save has nothing before it."""
    ended = MethodVersion.history.filter(RETIRED_EARLY | Q(status=Status.DISCARDED), method=method)
    given_up = dict(ended.values_list("id", "history_date"))
    before: dict[int, int] = {}
    last_saves: dict[int, int] = {}  # by version
    for id, version, at in Revision.objects.filter(version__method=method).values_list("id", "version_id", "at"):
        if version in last_saves:
            before[id] = last_saves[version]
        elif last_saves:  # a new draft starts from the last version that had not been given up by then
            kept = [save for each, save in last_saves.items() if each not in given_up or given_up[each] > at]
            before[id] = max(kept or last_saves.values())
        last_saves[version] = id
    wanted = [revision.pk for revision in revisions if revision.pk in before]
    loaded = Revision.objects.in_bulk([*wanted, *(before[id] for id in wanted)])
    return {id: content_differences(loaded[before[id]].content, loaded[id].content) for id in wanted}


def predecessor(version: MethodVersion) -> MethodVersion | None:
    """The signed version before this one. One that never came into force counts only if there is no other."""
    signed = version.method.versions.filter(number__lt=version.number, signature__isnull=False)
    return signed.exclude(RETIRED_EARLY).first() or signed.first()


def replaced_by(version: MethodVersion) -> list[MethodVersion]:
    """What a version is to be held against, newest first: its predecessor, and each other that is due or in force."""
    before = predecessor(version)
    if before is None or not version.is_draft:
        return [before] if before else []
    live = []
    for each in version.method.versions.filter(status=Status.APPROVED):
        live.append(each)
        if not each.is_pending:
            break
    return live or [before]
