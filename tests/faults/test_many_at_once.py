"""Each person is a thread with a connection of its own, and all are let go at the same moment."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from django.db import connection

from labcal.audit.models import Meaning, Signature
from labcal.audit.trail import Refused
from labcal.calibrations.models import Evaluation
from labcal.jobs.models import Job
from labcal.review.approval import approve
from labcal.review.manifest import as_seen
from labcal.review.models import Approval, Comment
from labcal.review.remarks import comment
from labcal.runs.importing import AlreadyImported, import_batch, store_upload
from labcal.runs.models import Batch
from tests.support.audit import credentials, make_user
from tests.support.batches import days_work, evaluation_of, peak_table, result_of


def at_once(actions):
    """What each action returned, or the refusal that it met."""
    start = threading.Barrier(len(actions))

    def act(action):
        try:
            connection.ensure_connection()
            start.wait(60)
            return action()
        except Refused as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as people:
        return list(people.map(act, actions))


def test_two_reviewers_sign_at_once_and_one_of_them_approves(submitted_batch, reviewer, reviewer2):
    seen = as_seen(evaluation_of(submitted_batch))
    outcomes = at_once(
        [partial(approve, user, Batch.objects.get(), credentials(user), seen) for user in (reviewer, reviewer2)]
    )
    assert sorted(isinstance(outcome, Refused) for outcome in outcomes) == [False, True]
    assert Approval.objects.count() == 1
    assert Signature.objects.filter(subject=submitted_batch.subject, meaning=Meaning.APPROVAL).count() == 1
    assert Job.objects.filter(name="reports.issue").count() == 1


def test_twenty_people_import_and_comment_at_once(evaluated_batch, method_version, instrument, worker, work_finishes):
    """They come in pairs who import the same export, so there must be ten batches and twenty comments."""

    def work(user, day):
        comment(user, Batch.objects.get(pk=evaluated_batch.pk), f"Seen by {user.username}")
        file = store_upload(user, f"{day}.csv", peak_table(days_work(f"2026-03-{day}", found=day)))
        return import_batch(user, method=method_version.method, instrument=instrument, files=[file])

    users = [make_user(f"analyst{number}", "analyst", f"Analyst {number}") for number in range(20)]
    outcomes = at_once([partial(work, user, 10 + number // 2) for number, user in enumerate(users)])
    work_finishes()

    batches = [outcome for outcome in outcomes if isinstance(outcome, Batch)]
    assert sum(isinstance(outcome, AlreadyImported) for outcome in outcomes) == 10
    assert sorted(result_of(batch).concentration for batch in batches) == pytest.approx(range(10, 20))
    assert (Batch.objects.count(), Evaluation.objects.values("batch").distinct().count()) == (11, 11)
    assert sorted(Comment.objects.values_list("text", "user")) == sorted((f"Seen by {u.username}", u.pk) for u in users)
