"""How fast the audit trail is written and verified: python benchmarks/trail.py [EVENTS]

It uses a throwaway SQLite database, or the empty PostgreSQL database that DATABASE_URL names. Of every five events, two
create an editable record, one changes one, one adds a permanent record and one writes no record. The baseline reads the
same events and hashes each once, and checks nothing. Peaks are timed apart, since thousands of them are one event.
"""

import hashlib
import os
import sys
import tempfile
import time
import tracemalloc
from contextlib import contextmanager

PEAKS_A_BATCH, BATCHES = 4800, 20


@contextmanager
def timed(what, count, unit):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{what:<34}{count / wall:>11,.0f} {unit}/s{wall:>8.2f} s{cpu:>8.2f} s of CPU")


def write_events(user, count):
    from labcal.audit.checkpoints import write_checkpoint
    from labcal.audit.trail import acting, record
    from labcal.methods.models import Instrument, StandardLot, WatchedFile

    for start in range(0, count, 100):
        with acting(user, "A reason of the usual length, as an analyst would give it"):
            for number in range(start, start + 100, 5):
                instrument = Instrument.objects.create(name=f"GCMS-{number}", description="An invented instrument")
                lot = StandardLot.objects.create(name=f"Lot {number}")
                lot.description = "Volatiles in methanol"
                lot.save()
                WatchedFile.objects.create(instrument=instrument, name=f"{number}.csv", stamp=str(number))
                record("downloaded", instrument.subject, file=f"{number}.pdf")
        write_checkpoint()


def start_batch(user):
    from django.utils import timezone

    from labcal.audit.trail import acting
    from labcal.methods.models import Instrument, Method, MethodVersion
    from labcal.runs.models import Batch, Import

    with acting(user):
        version = MethodVersion.objects.create(method=Method.objects.create(name="Invented"), number=1)
        times = {"started": timezone.now(), "ended": timezone.now(), "timed": True}
        batch = Batch.objects.create(
            method_version=version, instrument=Instrument.objects.first(), analyst=user, **times
        )
        return Import.objects.create(batch=batch, user=user)


def write_peaks(source):
    from labcal.audit.trail import acting
    from labcal.runs.models import Peak

    required = {field.name: 0 for field in Peak._meta.concrete_fields if field.get_default() is None and not field.null}
    required = {name: value for name, value in required.items() if name not in ("id", "source")}
    for _ in range(BATCHES):
        with acting(source.user):
            Peak.objects.append(
                Peak(source=source, run=f"Run {n // 120}", compound=f"Compound {n % 120}", area=n * 1.7, **required)
                for n in range(PEAKS_A_BATCH)
            )


def main(count):
    from django.db import connection

    from labcal.accounts.users import create_user
    from labcal.audit.comparing import Problem, compare
    from labcal.audit.models import Event
    from labcal.audit.verification import verify
    from labcal.runs.models import Peak

    if Event.objects.filter(action="created").exists():
        sys.exit("This database holds records, and what is added could never be removed. Give an empty one.")
    user = create_user("analyst", "invented", ["analyst"], full_name="Invented Analyst")
    print(f"{count:,} events on {connection.vendor}")
    with timed("Write", count, "events"):
        write_events(user, count)
    with timed("Baseline: read and hash only", count, "events"):
        for row in Event.objects.values_list().iterator(2000):
            hashlib.sha256(repr(row).encode()).digest()
    with timed("Verify everything", count, "events"):
        found = verify()
    assert found.sound and found.events >= count, found.summary()
    tracemalloc.start()
    verify()
    print(f"{'Most memory held while verifying':<34}{tracemalloc.get_traced_memory()[1] / 2**20:>11.1f} MB")
    tracemalloc.stop()

    source = start_batch(user)
    with timed("Write peaks", PEAKS_A_BATCH * BATCHES, "peaks"):
        write_peaks(source)
    with timed("Verify peaks", PEAKS_A_BATCH * BATCHES, "peaks"):
        assert not any(isinstance(step, Problem) for step in compare(Peak, "default"))
    connection.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("LABCAL_")]:
            del os.environ[name]
        os.environ["LABCAL_DATA_DIR"] = folder
        from labcal.cli.start import start_django

        start_django(create=True)
        main(int(sys.argv[1]) // 100 * 100 if sys.argv[1:] else 50_000)
