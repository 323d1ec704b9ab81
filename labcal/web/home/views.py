"""Home: what awaits this person, oldest first."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Max, OuterRef, QuerySet, Subquery
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from labcal.accounts import staffing
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.jobs import queue as jobs
from labcal.jobs.models import Status as JobStatus
from labcal.methods.authors import authors
from labcal.methods.instruments import unread_files
from labcal.methods.models import Instrument, MethodVersion, Revision
from labcal.reports.models import listed_reports
from labcal.review import queues
from labcal.review.models import Step
from labcal.runs.models import Batch
from labcal.studies.models import Study
from labcal.web.access import UserRequest, needs
from labcal.web.paging import page_of

SHOWN = 20
QUEUED, WITH_OTHERS = 50, 10


class Queue(NamedTuple):
    title: str
    status: str
    since: str  # the heading of the time column
    batches: list[Batch]
    total: int
    nothing: str  # said when it is empty; without this an empty queue is left out


def _queue(
    title: str, among: QuerySet[Batch], status: str, since: str, nothing: str = "", *, most: int = QUEUED
) -> Queue:
    waiting = among.filter(status=status)
    shown = waiting
    if status in (Batch.Status.RETURNED, Batch.Status.AMENDING):
        shown = waiting.annotate(why=Subquery(Step.objects.filter(batch=OuterRef("pk")).reverse().values("text")[:1]))
    return Queue(title, status, since, list(shown[:most]), waiting.count(), nothing)


def _queues(user: User) -> list[Queue]:
    analyst, reviewer, unfinished = user.can(Right.SUBMIT), user.can(Right.REVIEW), queues.with_analysts()
    found = []
    if reviewer:
        waiting = queues.awaiting_review(user)
        found.append(_queue("Awaiting your review", waiting, "submitted", "Submitted", "Nothing awaits your review."))
    if analyst:
        own = unfinished.filter(analyst=user)
        found += [
            _queue("Returned to you", own, "returned", "Returned"),
            _queue("To check and submit", own, "draft", "Imported", "You have no batch to submit."),
            _queue("Being amended", unfinished, "amending", "Opened"),
            _queue(
                "With the reviewers",
                queues.awaiting_review().filter(analyst=user),
                "submitted",
                "Submitted",
                most=WITH_OTHERS,
            ),
        ]
    if analyst or reviewer:
        # Any analyst can take a colleague's batch on, so returned work must not hide behind someone's holiday.
        title = "Returned to other analysts" if analyst else "Returned to analysts"
        found.append(_queue(title, unfinished.exclude(analyst=user), "returned", "Returned", most=WITH_OTHERS))
    return [queue for queue in found if queue.batches or queue.nothing]


def _by_turn(user: User, saves: Iterable[Revision]) -> list[tuple[str, list[Revision]]]:
    """The latest saves of drafts, under a title that says who is to approve them."""
    titles = ("Method drafts awaiting your approval", "Your drafts of methods, which someone else must approve")
    groups: dict[str, list[Revision]] = {title: [] for title in titles}
    for save in saves:
        groups[titles[user.pk in authors(save.version)]].append(save)
    return [(title, group) for title, group in groups.items() if group]


def _first_steps() -> dict[str, bool]:
    return {
        "people": not staffing.gaps(),
        "instrument": Instrument.objects.exists(),
        "method": MethodVersion.objects.exists(),
        "approved": MethodVersion.objects.filter(status=MethodVersion.Status.APPROVED).exists(),
    }


@needs(Right.VIEW)
@never_cache  # the back button must not bring back what has left the queue
def home(request: UserRequest) -> HttpResponse:
    user = request.user
    latest = Revision.objects.filter(version__status=MethodVersion.Status.DRAFT).order_by().values("version")
    saves = Revision.objects.filter(pk__in=latest.annotate(last=Max("pk")).values("last"))
    drafts = saves.select_related("version", "user").defer("text")
    studies = Study.objects.filter(status=Study.Status.SUBMITTED).select_related("method", "user").order_by("pk")
    context = {
        "steps": None if Batch.objects.exists() else _first_steps(),
        "gaps": staffing.gaps() if user.can(Right.MANAGE_USERS) else (),
        "queues": (own := _queues(user)),
        "crowded": sum(len(queue.batches) for queue in own) > WITH_OTHERS,
        "affected": page_of(request, queues.affected(), SHOWN),
        "drafts": _by_turn(user, drafts[:SHOWN]) if user.can(Right.APPROVE_METHODS) else (),
        "studies": studies[:SHOWN] if user.can(Right.APPROVE_METHODS) else (),
        "in_force": queues.calibrations_in_force(),
        "failed_jobs": jobs.outstanding().filter(status=JobStatus.FAILED).order_by("pk")[:SHOWN],
        "unread": unread_files()[:SHOWN] if user.can(Right.SUBMIT) or user.can(Right.MANAGE_LAB) else (),
        "reports": () if user.can(Right.SUBMIT) or user.can(Right.REVIEW) else listed_reports()[:10],
    }
    return render(request, "home/home.html", context)
