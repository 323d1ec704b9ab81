import pytest
from django.urls import reverse

from labcal.audit.models import Event
from labcal.jobs import running
from labcal.jobs.models import Job, Status
from labcal.jobs.queue import cancel, queue

pytestmark = pytest.mark.django_db
PROGRESS = "/jobs/progress/?subject=batch:1"


@pytest.fixture
def job(analyst):
    return queue("any", user=analyst, subject="batch:1", title="Evaluate <B-1>")


def status():
    return Job.objects.get().status


def test_the_panel_shows_progress_and_reloads_the_page_when_the_job_ends(client, auditor, job):
    client.force_login(auditor)
    Job.objects.update(status=Status.RUNNING, done=3, total=8, text="Fitting")
    page = client.get(PROGRESS).text
    assert "Evaluate &lt;B-1&gt;" in page and "3 of 8 · Fitting" in page and "Cancel" not in page
    Job.objects.update(status=Status.DONE)
    assert client.get(PROGRESS)["HX-Refresh"] == "true"


def test_the_list_says_when_no_worker_is_there_to_run_a_job(client, analyst, job):
    client.force_login(analyst)
    assert "No worker is running" in client.get(reverse("jobs")).text
    assert "Evaluate" not in client.get(reverse("jobs"), {"status": "failed"}).text


def test_its_starter_cancels_a_job_and_a_reviewer_starts_it_again(client, analyst, reviewer, job):
    client.force_login(analyst)
    assert client.post(reverse("job-cancel", args=[job.pk]), headers={"Referer": "//example.org/"}).url == "/jobs/"
    assert status() == Status.CANCELLED
    client.force_login(reviewer)
    client.post(reverse("job-retry", args=[job.pk]))
    assert status() == Status.WAITING
    steps = Event.objects.filter(subject="batch:1").values_list("action", "user")
    assert list(steps) == [("job cancelled", analyst.pk), ("job retried", reviewer.pk)]


@pytest.mark.parametrize(("who", "route"), [("reviewer", "job-cancel"), ("auditor", "job-retry")])
def test_others_are_refused(client, job, who, route, request):
    client.force_login(request.getfixturevalue(who))
    assert client.post(reverse(route, args=[job.pk])).status_code == 403
    assert status() == Status.WAITING


@pytest.mark.parametrize(("route", "message"), [("job-cancel", "already ended"), ("job-retry", "already done")])
def test_a_job_that_is_done_stays_done(client, admin, job, route, message):
    Job.objects.update(status=Status.DONE)
    client.force_login(admin)
    assert message in client.post(reverse(route, args=[job.pk]), follow=True).text
    assert status() == Status.DONE


def test_a_running_job_stops_at_its_next_report_of_progress(define_job, analyst):
    steps = []

    def work(progress):
        cancel(analyst, progress.job)
        progress(1, 2)
        steps.append("went on")

    running.run(queue(define_job(work), user=analyst).pk)
    assert (steps, status()) == ([], Status.CANCELLED)
