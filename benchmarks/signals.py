"""A compound's page of peaks for 120 compounds × 40 runs, and the memory that examining signal files takes.

python benchmarks/signals.py
"""

import statistics
import sys
import time
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from invented_lab import InventedLab, throwaway_install

from labcal.demo.invent_signals import Eluting, andi
from labcal.engine import Method

COMPOUNDS = [f"Compound {number}" for number in range(120)]


def imported(lab, method, runs, day):
    """A batch of ANDI files with their own peak tables, not calculated yet."""
    from labcal.runs.importing import import_batch, store_upload

    files = []
    for number in range(runs):
        name, level = (f"Standard {number + 1}", number + 1) if number < 3 else (f"Sample {day}-{number}", 1.5)
        peaks = [Eluting(compound, 60 + 40 * at, 30 * level) for at, compound in enumerate(COMPOUNDS)]
        data = andi(name, datetime(2020, 1, day) + timedelta(hours=2 * number), peaks, seed=100 * day + number)
        files.append(store_upload(lab.analyst, f"{name}.cdf", data))
    return import_batch(lab.analyst, method=method, instrument=lab.instrument, files=files), len(data) * runs


def main():
    with throwaway_install(None):
        from django.test import Client

        from labcal.calibrations.batch_data import BatchData
        from labcal.calibrations.signals import with_signals
        from labcal.engine import Context
        from labcal.jobs.running import run_waiting
        from labcal.methods.versions import create_method

        lab = InventedLab()
        described = Method(
            name="Signals",
            levels={str(level): level for level in (1, 2, 3)},
            run=[{"match": f"Standard {level}", "type": "calibration", "level": str(level)} for level in (1, 2, 3)],
            compound=[{"name": name} for name in COMPOUNDS],
        )
        method = lab.approved(create_method(lab.admin, described, "Invented")).method
        for day, runs in ((1, 10), (10, 40)):
            batch, size = imported(lab, method, runs, day)
            data = BatchData.of(batch)
            assert data.table
            tracemalloc.start()
            kept = with_signals(Context(), described, data)
            held, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            print(f"{runs} runs, {size / 1e6:.1f} MB of files: {peak / 1e6:.1f} MB at most, {held / 1e6:.1f} kept")
            assert len(kept.signals) == runs
            run_waiting()

        client, times = Client(headers={"host": "localhost"}), []
        client.force_login(lab.reviewer)
        for name in COMPOUNDS[:10]:
            start = time.perf_counter()
            page = client.get(f"/batches/{batch.pk}/peaks/", {"name": name})
            times.append(time.perf_counter() - start)
            assert page.text.count("Area verified") == 40
        print(f"A compound's page of 40 peaks: first {times[0]:.2f} s, median {statistics.median(times):.2f} s")


if __name__ == "__main__":
    main()
