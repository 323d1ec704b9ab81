"""The kind of each action that `trail.record` writes. The trail's filter offers these kinds.

A test fails for a call of `record` whose action is not listed. An action stays listed when labcal stops writing it,
because its events stay.
"""

from django.db.models import Q, TextChoices


class Kind(TextChoices):
    DECISION = "decisions", "Reviews and decisions"
    REFUSAL = "refusals", "Refusals and failures"
    DOWNLOAD = "downloads", "Downloads and exports"
    ACCOUNT = "accounts", "Log-ins and accounts"
    ROLE = "roles", "Changes of role"
    WORK = "work", "Imports, recalculations and jobs"
    SYSTEM = "system", "Backups, upgrades and verifications"


ACTIONS: dict[str, Kind] = {
    "account differs from the trail": Kind.REFUSAL,
    "attempt while locked out": Kind.REFUSAL,
    "audit package made": Kind.DOWNLOAD,
    "backed up": Kind.SYSTEM,
    "damaged file replaced": Kind.REFUSAL,
    "delivered to a folder": Kind.DOWNLOAD,
    "demo begun": Kind.SYSTEM,
    "demo loaded": Kind.SYSTEM,
    "downloaded": Kind.DOWNLOAD,
    "file verified": Kind.SYSTEM,
    "identity confirmed": Kind.ACCOUNT,
    "imported from a watched folder": Kind.WORK,
    "invitation mailed": Kind.ACCOUNT,
    "job cancelled": Kind.WORK,
    "job retried": Kind.WORK,
    "locked out": Kind.REFUSAL,
    "log-in failed": Kind.REFUSAL,
    "logged in": Kind.ACCOUNT,
    "logged out": Kind.ACCOUNT,
    "no amendment needed": Kind.DECISION,
    "password check failed": Kind.REFUSAL,
    "password reset": Kind.ACCOUNT,
    "put back from a backup": Kind.SYSTEM,
    "recalculation requested": Kind.WORK,
    "refused": Kind.REFUSAL,
    "report ordered": Kind.DOWNLOAD,
    "restored from a backup": Kind.SYSTEM,
    "results downloaded": Kind.DOWNLOAD,
    "roles changed": Kind.ROLE,
    "signing key replaced": Kind.SYSTEM,
    "trail exported": Kind.DOWNLOAD,
    "trail failed verification": Kind.REFUSAL,
    "trail reviewed": Kind.DECISION,
    "trail verified": Kind.SYSTEM,
    "triggers put back": Kind.REFUSAL,
    "unlocked": Kind.ACCOUNT,
    "upgraded": Kind.SYSTEM,
}

# Whatever its kind, an action that is recorded with `outcome="failed"` is a failure too.
_FAILED = Q(table="", details__contains='"outcome":"failed"')


def of_kind(kind: Kind) -> Q:
    """The condition for the events of one kind."""
    listed = Q(action__in=[action for action, its_kind in ACTIONS.items() if its_kind == kind])
    return listed | _FAILED if kind == Kind.REFUSAL else listed
