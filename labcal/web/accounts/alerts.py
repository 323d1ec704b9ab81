"""What someone must be told about accounts and the trail. templates/accounts/alerts.html shows it."""

from datetime import timedelta
from typing import NamedTuple

from django.urls import reverse
from django.utils import timezone

from labcal.accounts import lockout, oversight, resets, users
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.audit.labels import worded
from labcal.operations.accidents import accidents

SHOW_LOCKOUTS_FOR = timedelta(days=3)  # over a weekend
_PAGES = {"key": ("Certificate", "certificate"), "mail": ("Jobs", "jobs"), "timestamps": ("Jobs", "jobs")}


class Alert(NamedTuple):
    tone: str
    text: str
    link: str
    url: str


def alerts_for(user: User) -> list[Alert]:
    alerts = []
    verified = oversight.last_verification()
    if verified and verified.action == oversight.FAILED:
        text = f"The audit trail failed verification at {worded(verified.at)}."
        alerts.append(Alert("fail", text, "See what differs", reverse("trail-verify")))
    if user.can(Right.MANAGE_LAB):
        for accident in accidents():
            link, url = _PAGES.get(accident.part, ("", ""))
            alerts.append(Alert(accident.state, str(accident), link, url and reverse(url)))
    if user.can(Right.MANAGE_USERS):
        locks = lockout.locked_since(timezone.now() - SHOW_LOCKOUTS_FOR)
        for person in User.objects.filter(pk__in=locks):
            text = f"{person} was locked out at {worded(locks[person.pk])} after repeated failures to log in or sign."
            alerts.append(Alert("warn", text, "See the attempts", reverse("history", args=[person.subject])))
    for person in User.objects.filter(is_active=True, link_from__isnull=False).select_related("link_from"):
        assert person.link_from_id
        if person == user:
            text = (
                f"You cannot sign until a reviewer or administrator other than {person.link_from} has confirmed that "
                f"it was you who chose your password. {resets.way_out(person, person.link_from_id)}"
            )
            alerts.append(Alert("warn", text, "", ""))
        elif (user.can(Right.REVIEW) or user.can(Right.MANAGE_USERS)) and not users.why_not_vouch(user, person):
            text = f"{person} cannot sign until someone confirms that they chose their own password."
            alerts.append(Alert("info", text, "Confirm it", reverse("user-vouch", args=[person.pk])))
        elif user.can(Right.MANAGE_USERS) and not resets.witnesses(person, person.link_from_id):
            text = f"{person} cannot sign with their new password. {resets.way_out(person, person.link_from_id)}"
            alerts.append(Alert("warn", text, "", ""))
    return alerts
