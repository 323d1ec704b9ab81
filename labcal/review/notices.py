"""Who is told of a batch's steps by e-mail."""

from django.conf import settings
from django.db.models import Q

from labcal.accounts.mail import notify
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.review.models import Step


def announce(step: Step) -> None:
    batch = step.batch
    if step.action == Step.Action.SUBMITTED:
        people = User.objects.having(Right.REVIEW)
    else:
        submitters = batch.steps.filter(action=Step.Action.SUBMITTED).values("user")
        people = User.objects.filter(Q(pk=batch.analyst_id) | Q(pk__in=submitters))
    link = f"{settings.LABCAL_URL.rstrip('/')}/batches/{batch.pk}/" if settings.LABCAL_URL else ""
    body = "\n\n".join(filter(None, (f"{batch}: {step}, by {step.user}.", step.text, link)))
    notify(people.exclude(pk=step.user_id), f"{batch.number}: {step}", body)
