"""The Celery app. A message holds only the number of a job."""

import gc
import logging
import time

from celery import Celery
from django import db
from django.conf import settings

from labcal.jobs import running

logger = logging.getLogger(__name__)

QUEUE = "labcal"
REST_SECONDS = 3

_resting_until = 0.0

# Without fixups, Celery leaves Django's start-up and connections to labcal.
app = Celery("labcal", broker=settings.CELERY_BROKER_URL, fixups=[])
app.conf.update(
    task_default_queue=QUEUE,
    task_ignore_result=True,
    task_acks_late=True,
    task_publish_retry=False,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_redirect_stdouts=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_connection_timeout=2,
    broker_transport_options={"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 10},
)


def embedded() -> bool:
    """Whether the broker lives in this process's memory, so that the worker must too."""
    return bool(settings.CELERY_BROKER_URL.startswith("memory:"))


if embedded():
    app.conf.broker_transport_options["polling_interval"] = 0.05


def _run_job(job_id: int) -> None:
    db.close_old_connections()
    try:
        running.run_in_turn(job_id)
    finally:
        db.close_old_connections()
        gc.collect()  # related rows refer to each other, and would keep a batch's tables until a rare full collection


def _do_nothing() -> None:
    pass


run_job = app.task(_run_job, name="labcal.run_job")
wake = app.task(_do_nothing, name="labcal.wake")


def send(job_id: int) -> bool:
    """Never raises: the row is committed, and the sweep sends it once the broker is back."""
    global _resting_until
    if time.monotonic() < _resting_until:  # or a request that queues 200 jobs would wait for 200 timeouts
        return False
    try:
        run_job.delay(job_id)
    except Exception as error:
        _resting_until = time.monotonic() + REST_SECONDS
        logger.warning("Job %s is saved and will be sent when the broker answers: %s", job_id, error)
        return False
    return True


def backlog() -> int:
    """How many messages no worker has taken yet. Raises if the broker does not answer."""
    with app.connection_for_write() as connection:
        return int(app.amqp.queues[QUEUE](connection.default_channel).queue_declare().message_count)
