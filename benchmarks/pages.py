"""How fast the pages are, on a batch of 120 compounds × 40 runs.

    python benchmarks/pages.py [--batches 2000] [--repeat 40]

It times an upload through to its review page with the embedded worker, then each page with 20 batches stored, and
again with many. The requests go through all of Django, but no socket. The other batches are small ones, imported,
evaluated and signed like any other.
"""

import argparse
import os
import re
import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import count

PASSWORD = "tare the balance twice"
FEW = 20


class Lab:
    def __init__(self) -> None:
        from django.test import Client

        from labcal.accounts.signing import Credentials
        from labcal.accounts.users import create_user
        from labcal.demo.invent_sized import sized
        from labcal.methods.approval import approve_version, shown_hash
        from labcal.methods.instruments import add_instrument
        from labcal.methods.versions import create_method

        roles = ("analyst", "reviewer", "administrator")
        self.analyst, self.reviewer, admin = (create_user(role, PASSWORD, [role], full_name=role) for role in roles)
        self.credentials = Credentials("reviewer", PASSWORD)
        self.instruments = [add_instrument(admin, f"GC/MS {number}") for number in range(6)]
        self.methods = {}
        for compounds in (2, 120):
            version = create_method(admin, sized(compounds, 12).method, "Benchmark")
            approve_version(self.reviewer, version, self.credentials, date(2000, 1, 1), shown_hash(version))
            self.methods[compounds] = version.method
        self.clients = {user: Client(headers={"host": "localhost"}) for user in (self.analyst, self.reviewer)}
        self.small = self._small_batches()

    def log_in(self) -> None:
        for user, client in self.clients.items():
            client.force_login(user)

    def _small_batches(self) -> Iterator[None]:
        """A batch a day on each of five instruments, with a calibration every tenth day."""
        from labcal.demo.invent_sized import sized
        from labcal.jobs.models import Job
        from labcal.jobs.running import run_waiting
        from labcal.review.approval import approve
        from labcal.review.guards import current_evaluation
        from labcal.review.manifest import as_seen
        from labcal.review.workflow import submit
        from labcal.runs.importing import import_batch, store_upload

        for number in count():
            day, instrument = divmod(number, 5)
            start = datetime(2020, 1, 1, 8) + timedelta(days=day)
            export = sized(2, 14, seed=number, start=start, standards=day % 10 == 0).export
            file = store_upload(self.analyst, f"day-{number}.csv", export.data)
            on = self.instruments[instrument]
            batch = import_batch(self.analyst, method=self.methods[2], instrument=on, files=[file])
            run_waiting()
            submit(self.analyst, batch)
            # A lab's queue does not grow with its archive: the same ten batches wait at both sizes.
            if not 5 <= number < 15 and current_evaluation(batch).verdict == "accepted":
                approve(self.reviewer, batch, self.credentials, as_seen(current_evaluation(batch)))
                Job.objects.filter(name="reports.issue").update(status="done")  # PDFs would only slow the set-up
            yield

    def fill(self, batches: int) -> None:
        from labcal.runs.models import Batch

        for _ in range(batches - Batch.objects.count()):
            next(self.small)

    def upload(self, seed: int) -> tuple[int, float]:
        """The batch's id, and the seconds from sending the file to its verdict on the page."""
        from django.core.files.uploadedfile import SimpleUploadedFile

        from labcal.demo.invent_sized import sized

        export = sized(120, 40, seed=seed, start=datetime(2026, 3, 2, 8) + timedelta(days=seed)).export
        client, began = self.clients[self.analyst], time.perf_counter()
        chosen = {"method": self.methods[120].pk, "instrument": self.instruments[5].pk}
        preview = client.post("/import/", chosen | {"exports": SimpleUploadedFile(export.name, export.data)})[
            "Location"
        ]
        shown = re.findall(r'name="shown" value="(\w+)"', client.get(preview).text)
        address = client.post(preview, {"name": "", "import": "", "shown": shown})["Location"]
        while b"Accepted" not in client.get(address).content:
            assert time.perf_counter() - began < 120, "no verdict came"
            time.sleep(0.5)  # as often as the page asks
        return int(address.split("/")[2]), time.perf_counter() - began

    def time_pages(self, batch: int, repeat: int) -> dict[str, list[float]]:
        self.log_in()
        at = f"/batches/{batch}/"
        pages = {
            "Home": "/",
            "Batches": "/batches/",
            "Calibrations": "/calibrations/",
            "Search": "/search/?q=Sample+1",
            "Search, no match": "/search/?q=nowhere",
            "Review": at,
            "Response factors": f"{at}calibration/",
            "Curves": f"{at}calibration/?view=curves",
            "Compound": f"{at}calibration/compound/",
            "Sequence": f"{at}sequence/",
            "QC": f"{at}qc/",
            "Results": f"{at}results/?runs=all",
            "All checks": f"{at}checks/",
            "Show the math": f"{at}math/?check=0",
        }
        times: dict[str, list[float]] = {name: [] for name in pages}
        for _ in range(repeat):
            for name, address in pages.items():
                began = time.perf_counter()
                response = self.clients[self.reviewer].get(address)
                times[name].append(1000 * (time.perf_counter() - began))
                assert response.status_code == 200, address
        return times


def p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


def measure(batches: int, repeat: int) -> None:
    from labcal.jobs.worker import worker
    from labcal.review.workflow import submit
    from labcal.runs.models import Batch

    lab = Lab()
    lab.log_in()
    with worker():
        uploads = [lab.upload(seed) for seed in range(3)]
    print("Upload to review page (target: under 3 s):", ", ".join(f"{seconds:.2f} s" for _, seconds in uploads))
    batch = uploads[-1][0]
    submit(lab.analyst, Batch.objects.get(pk=batch))

    lab.fill(FEW)
    few = lab.time_pages(batch, repeat)
    lab.fill(batches)
    many = lab.time_pages(batch, repeat)
    print(f"\nMilliseconds (targets: p95 under 200; with {batches:,} batches at most 1.5 times as long as with {FEW})")
    print(f"{'':18}{'first':>8}{'median':>8}{'p95':>8}{f'median at {batches}':>18}{'p95':>8}{'ratio':>8}")
    for name, times in few.items():
        small, large = statistics.median(times), statistics.median(many[name])
        at_few = f"{name:18}{times[0]:8.0f}{small:8.1f}{p95(times):8.1f}"
        print(f"{at_few}{large:18.1f}{p95(many[name]):8.1f}{large / small:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--batches", type=int, default=2000)
    parser.add_argument("--repeat", type=int, default=40)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ.update(LABCAL_DATA_DIR=folder, DATABASE_URL="", CELERY_BROKER_URL="", EMAIL_URL="", LABCAL_URL="")
        from django.conf import settings

        from labcal.cli.start import start_django

        start_django(create=True)
        settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the set-up signs each batch
        measure(args.batches, args.repeat)


if __name__ == "__main__":
    main()
