import threading

import pytest
from django import db

from labcal.jobs import registry, running
from labcal.jobs.models import Job
from labcal.jobs.queue import queue


@pytest.mark.parametrize("kind", ["bulk", "long"])
def test_an_upload_does_not_wait_for_the_slow_job_under_way(transactional_db, monkeypatch, kind):
    uploaded, order = threading.Event(), []

    def slow(progress):
        queue_upload = threading.Thread(target=upload)  # not from within the bulk job, whose own jobs are bulk too
        queue_upload.start()
        queue_upload.join()
        uploaded.wait(20)
        order.append("slow")

    def upload():
        queue("test.upload", user=None)
        db.connections.close_all()

    registry.discover()
    monkeypatch.setattr("labcal.jobs.broker.send", lambda job_id: True)
    monkeypatch.setitem(registry._jobs, "test.slow", slow)
    monkeypatch.setitem(registry._jobs, "test.upload", lambda progress: (order.append("upload"), uploaded.set()))
    monkeypatch.setattr(registry, "_long", {"test.slow"} if kind == "long" else set())
    running.run_in_turn(queue("test.slow", user=None, bulk=kind == "bulk").pk)
    assert order == ["upload", "slow"]
    assert set(Job.objects.values_list("status", flat=True)) == {"done"}
