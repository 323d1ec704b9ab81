"""Makes 27 changes in a row to a calibration with batches resting on it, then imports an export and signs a batch.

    python benchmarks/changes_in_a_row.py [--batches 20] [--pause 1] [--release FOLDER]

With --release, the source of another release is measured after this one. The worker and the scheduler are those of
`labcal serve`. The targets are that each batch is recalculated once, and that neither the upload's calculation nor
the signature's report takes much longer than on an idle server.
"""

import argparse
import os
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

from invented_lab import COMPOUNDS, RUNS, InventedLab, busy, throwaway_install

import labcal
from labcal.demo.invent_sized import sized

CHANGES = 27


def imported(lab, day, *, standards):
    from labcal.runs.importing import import_batch, store_upload

    start = datetime(2021, 1, 1, 8) + timedelta(days=day)
    export = sized(COMPOUNDS, RUNS, seed=1000 + day, start=start, standards=standards).export
    file = store_upload(lab.analyst, export.name, export.data)
    return import_batch(lab.analyst, method=lab.version.method, instrument=lab.instrument, files=[file])


def until_done(job_name, act):
    """The seconds from the start of `act`, which returns a batch, to the end of the job that it queues for it."""
    from labcal.jobs.models import Job

    start = time.perf_counter()
    job = Job.objects.filter(name=job_name, subject=act().subject).earliest("pk")
    while job.unfinished:
        time.sleep(0.02)
        job.refresh_from_db()
    assert job.status == "done", job.error
    return time.perf_counter() - start


def upload_and_sign(lab, submitted):
    from labcal.review.approval import approve
    from labcal.review.guards import current_evaluation
    from labcal.review.manifest import as_seen

    def sign():
        approve(lab.reviewer, submitted, lab.signature, as_seen(current_evaluation(submitted)))
        return submitted

    upload, report = until_done("calibrations.evaluate", lab.import_one), until_done("reports.issue", sign)
    return f"upload {upload:.2f} s, signature to report {report:.2f} s"


def measure(count, pause):
    from labcal.calibrations.changes import change_batch
    from labcal.calibrations.edits import Exclude
    from labcal.calibrations.models import Evaluation
    from labcal.jobs.models import Job
    from labcal.jobs.queue import queue
    from labcal.jobs.running import run_waiting
    from labcal.jobs.scheduler import scheduler
    from labcal.jobs.worker import worker
    from labcal.review.workflow import submit

    lab = InventedLab()
    lab.fill(4)  # earlier batches with standards of their own, to be signed
    to_sign = list(lab.batches)
    for batch in to_sign:
        submit(lab.analyst, batch)
    resting = []
    for day in range(count + 1):
        resting.append(imported(lab, day, standards=day == 0))
        run_waiting()
    calibration = resting.pop(0)
    evaluations = Evaluation.objects.filter(batch__in=resting)
    jobs = Job.objects.filter(subject__in=[batch.subject for batch in resting])
    evaluations_before, last_job = evaluations.count(), Job.objects.latest("pk").pk

    sys.setswitchinterval(0.0005)  # as the server does
    with worker(), scheduler():
        upload_and_sign(lab, to_sign.pop())  # loads the fonts
        print(f"  idle: {upload_and_sign(lab, to_sign.pop())}")
        start = time.perf_counter()
        for number in range(CHANGES):
            change_batch(lab.analyst, calibration, Exclude(f"Compound {number + 1:03}", "CAL-L8"), "Benchmark")
            time.sleep(pause)
        print(f"  {CHANGES} changes, {pause:g} s apart: {time.perf_counter() - start:.1f} s")
        while busy() and not jobs.filter(status="running").exists():
            time.sleep(0.02)
        print(f"  during the recalculation: {upload_and_sign(lab, to_sign.pop())}")
        while busy():
            time.sleep(0.5)
        ran = jobs.filter(pk__gt=last_job).count()
        seconds = time.perf_counter() - start
        added = evaluations.count() - evaluations_before
        print(f"  {added / count:.1f} evaluations and {ran / count:.1f} jobs a batch, done after {seconds:.1f} s")
        queue("audit.verify", user=None, subject="trail", bulk=True)
        print(f"  during a verification of the trail: {upload_and_sign(lab, to_sign.pop())}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--batches", type=int, default=20)
    parser.add_argument("--pause", type=float, default=1, metavar="SECONDS", help="between two changes")
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="the source of a release to compare with")
    args = parser.parse_args()
    environment = dict(os.environ)
    print(
        f"{Path(labcal.__file__).parents[1]}: {args.batches} batches of {COMPOUNDS} × {RUNS} on one calibration",
        flush=True,
    )
    with throwaway_install(None):
        measure(args.batches, args.pause)
    if args.release:
        sys.stdout.flush()
        command = [sys.executable, __file__, "--batches", str(args.batches), "--pause", str(args.pause)]
        subprocess.run(command, env=environment | {"PYTHONPATH": str(args.release.resolve())}, check=True)


if __name__ == "__main__":
    main()
