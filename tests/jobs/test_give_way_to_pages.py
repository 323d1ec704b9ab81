import threading

import pytest

from labcal.jobs import page_priority, running
from labcal.jobs.queue import queue

pytestmark = pytest.mark.django_db


@pytest.fixture
def order():
    return []


@pytest.fixture
def finish_page(order):
    """A request that stays under way until this is called."""
    started, may_end = threading.Event(), threading.Event()

    def page(environ, start_response):
        started.set()
        may_end.wait(30)
        order.append("page")

    request = threading.Thread(target=page_priority.counted(page), args=({}, None))
    request.start()
    started.wait(30)
    yield may_end.set
    may_end.set()
    request.join()


@pytest.fixture
def run_job(define_job, order):
    name = define_job(lambda progress: order.append("job"))
    return lambda bulk: running.run(queue(name, user=None, bulk=bulk).pk)


def test_a_bulk_job_waits_for_the_page_under_way(run_job, finish_page, order, monkeypatch):
    monkeypatch.setattr(page_priority, "LONGEST_WAIT_SECONDS", 60)
    threading.Timer(0.3, finish_page).start()
    run_job(bulk=True)
    assert order == ["page", "job"]


def test_a_job_that_somebody_waits_for_does_not(run_job, finish_page, order, monkeypatch):
    monkeypatch.setattr(page_priority, "LONGEST_WAIT_SECONDS", 60)
    run_job(bulk=False)
    assert order == ["job"]


def test_a_server_that_is_never_idle_still_runs_its_bulk_jobs(run_job, finish_page, order, monkeypatch):
    monkeypatch.setattr(page_priority, "LONGEST_WAIT_SECONDS", 0.01)
    run_job(bulk=True)
    assert order == ["job"]
