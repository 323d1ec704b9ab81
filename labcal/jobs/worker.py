"""A Celery worker, in a thread of the server or of `labcal worker`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from celery.worker import WorkController, state
from django import db

from labcal.jobs import broker, presence, registry

GRACE_SECONDS = 20


@contextmanager
def worker() -> Iterator[threading.Thread]:
    """Runs jobs while the block runs. A job that outlasts the grace period at the end is resumed by the sweep."""
    registry.discover()
    # The solo pool, because prefork does not run on Windows. More throughput comes from more processes.
    controller = WorkController(
        app=broker.app, pool_cls="solo", concurrency=1, without_heartbeat=True, without_mingle=True, without_gossip=True
    )

    def work() -> None:
        try:
            controller.start()
        finally:
            db.connections.close_all()

    thread = threading.Thread(target=work, name="worker", daemon=True)
    state.should_stop = None
    with presence.announced("worker"):
        thread.start()
        try:
            yield thread
        finally:
            state.should_stop = 0
            if broker.embedded():
                # Celery sleeps twice more, for two seconds each, unless a message wakes it.
                broker.wake.delay()
                broker.wake.delay()
            thread.join(GRACE_SECONDS if state.active_requests else 3)
