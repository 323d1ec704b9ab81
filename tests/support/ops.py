"""Fixtures for jobs. In tests a job waits until `run_jobs()` is called, or the `worker` fixture is in use."""

import pytest


@pytest.fixture
def run_jobs(db):
    """Runs the waiting jobs. An unexpected error in one is raised, unless `strict=False` leaves it for a retry."""
    from labcal.jobs import running

    def reraise(*args, **kwargs):
        raise

    def run(*, strict=True):
        with pytest.MonkeyPatch.context() as patch:
            if strict:
                patch.setattr(running, "put_back", reraise)
            running.run_waiting()

    return run


@pytest.fixture
def worker(transactional_db):
    """The embedded Celery worker and the sweep, as `labcal serve` runs them."""
    from labcal.jobs.repeating import Repeating
    from labcal.jobs.scheduler import SWEEP_SECONDS, sweep
    from labcal.jobs.worker import worker

    with worker(), Repeating(SWEEP_SECONDS, sweep):
        yield


@pytest.fixture
def define_job(monkeypatch):
    """Registers a function as a job for this test, and returns the job's name."""
    from labcal.jobs import registry

    def define(function):
        monkeypatch.setitem(registry._jobs, "test.job", function)
        return "test.job"

    return define
