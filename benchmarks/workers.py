"""Recalculates every batch with one worker process and then with two, and measures what one batch costs.

    python benchmarks/workers.py [--batches 200] [--postgres URL]

It needs redis-server, ps and a PostgreSQL server on which it may create a database. The targets are that two workers
are at least 1.6 times as fast as one, and that a worker's memory stays flat.
"""

import argparse
import subprocess
import time
from statistics import median

from invented_lab import COMPOUNDS, RUNS, InventedLab, busy, throwaway_install

SIGNED = 10


def megabytes(process):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process.popen.pid)])) / 1024


def recalculate(install, lab, count):
    """Returns the seconds taken."""
    from django.db.models import Max
    from django.utils import timezone

    from labcal.calibrations.models import Evaluation
    from labcal.jobs.models import Job

    processes = [install.start("beat"), *(install.start("worker") for _ in range(count))]
    for process in processes:
        process.said("is running")
    lab.revise_method()
    before, memory, start = Evaluation.objects.count(), [], timezone.now()
    lab.recalculate_all()
    while busy():
        time.sleep(2)  # seldom, since on two cores the watching takes its time from the second worker
        memory.append(megabytes(processes[-1]))
    seconds = (Job.objects.aggregate(end=Max("finished_at"))["end"] - start).total_seconds()
    for process in processes:
        process.stop()
    quarters = ", ".join(f"{memory[(len(memory) - 1) * quarter // 4]:.0f}" for quarter in range(1, 5))
    print(f"{count} worker(s): {seconds:.1f} s for {Evaluation.objects.count() - before} evaluations")
    print(f"  a worker's memory after each quarter: {quarters} MB")
    return seconds


def stored_bytes():
    from django.conf import settings
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute("VACUUM")
        cursor.execute("SELECT pg_database_size(current_database())")
        (database,) = cursor.fetchone()
    return database, sum(path.stat().st_size for path in settings.MEDIA_ROOT.rglob("*") if path.is_file())


def cost_of_a_batch(lab):
    from labcal.jobs.running import run_waiting
    from labcal.review.approval import approve
    from labcal.review.guards import current_evaluation
    from labcal.review.manifest import as_seen
    from labcal.review.workflow import submit

    seconds = {"import": [], "evaluation": [], "reports": []}

    def timed(step, work):
        start = time.perf_counter()
        outcome = work()
        seconds[step].append(time.perf_counter() - start)
        return outcome

    before = stored_bytes()
    for _ in range(SIGNED):
        batch = timed("import", lab.import_one)
        timed("evaluation", run_waiting)
        submit(lab.analyst, batch)
        approve(lab.reviewer, batch, lab.signature, as_seen(current_evaluation(batch)))
        timed("reports", run_waiting)
    assert not busy()
    database, files = ((after - was) / SIGNED / 1e6 for was, after in zip(before, stored_bytes(), strict=True))
    print(f"One signed batch: {database:.2f} MB of database and {files:.2f} MB of files")
    print("  " + ", ".join(f"{step} {median(taken):.2f} s" for step, taken in seconds.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--batches", type=int, default=200)
    parser.add_argument("--postgres", default="postgres://postgres@127.0.0.1/postgres", metavar="URL")
    args = parser.parse_args()
    with throwaway_install(args.postgres) as install:
        lab = InventedLab()
        lab.fill(args.batches)
        print(f"{args.batches} batches of {COMPOUNDS} compounds × {RUNS} runs, on PostgreSQL and Redis")
        cost_of_a_batch(lab)
        one, two = (recalculate(install, lab, count) for count in (1, 2))
        print(f"Two workers are {one / two:.2f} times as fast as one")


if __name__ == "__main__":
    main()
