"""Times an upload through its preview, import and calculation to the review page.

    python benchmarks/upload.py [--repeat 5] [--release FOLDER]

With --release, the source of another release is measured after this one. The requests go through all of Django, but
no socket, and the calculation starts at once in the same thread. The target is a third of the first release's time.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median

from invented_lab import InventedLab, throwaway_install

import labcal
from labcal.demo.invent_sized import sized

SIZES = ((120, 40), (200, 108))
STEPS = ("preview", "import", "calculation", "page")


def upload(client, lab, method, export):
    """The seconds that each step takes."""
    from django.core.files.uploadedfile import SimpleUploadedFile

    from labcal.jobs.running import run_waiting

    marks = [time.perf_counter()]
    chosen = {"method": method.pk, "instrument": lab.instrument.pk}
    preview = client.post("/import/", chosen | {"exports": SimpleUploadedFile(export.name, export.data)})["Location"]
    shown = re.findall(r'name="shown" value="(\w+)"', client.get(preview).text)
    marks.append(time.perf_counter())
    address = client.post(preview, {"name": "", "import": "", "shown": shown})["Location"]
    marks.append(time.perf_counter())
    run_waiting()
    marks.append(time.perf_counter())
    assert "Submit for review" in client.get(address).text
    marks.append(time.perf_counter())
    return [end - start for start, end in pairwise(marks)]


def measure(repeat):
    from django.test import Client

    from labcal.methods.versions import create_method

    lab, client = InventedLab(), Client(headers={"host": "localhost"})
    client.force_login(lab.analyst)
    for compounds, runs in SIZES:
        method = sized(compounds, runs).method.model_copy(update={"name": f"{compounds} compounds"})
        version = lab.approved(create_method(lab.admin, method, "Benchmark"))
        days = (datetime(2021, 1, 1, 8) + timedelta(days=7 * week) for week in range(repeat + 1))
        exports = [sized(compounds, runs, seed=seed, start=day).export for seed, day in enumerate(days)]
        times = [upload(client, lab, version.method, export) for export in exports][1:]  # the first loads the code
        steps = ", ".join(
            f"{name} {median(each):.2f}" for name, each in zip(STEPS, zip(*times, strict=True), strict=True)
        )
        print(f"  {compounds} × {runs}: {median(map(sum, times)):.2f} s ({steps})", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeat", type=int, default=5)
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="the source of a release to compare with")
    args = parser.parse_args()
    environment = dict(os.environ)
    print(f"{Path(labcal.__file__).parents[1]}: the median of {args.repeat}", flush=True)
    with throwaway_install(None):
        measure(args.repeat)
    if args.release:
        command = [sys.executable, __file__, "--repeat", str(args.repeat)]
        subprocess.run(command, env=environment | {"PYTHONPATH": str(args.release.resolve())}, check=True)


if __name__ == "__main__":
    main()
