"""A seeded walk through a lab's work, in any order. Whatever is shown must be what a fresh calculation would give."""

from contextlib import suppress
from datetime import UTC, date, datetime
from random import Random

import pytest

from labcal.audit.trail import Refused
from labcal.audit.verification import verify
from labcal.calibrations import edits
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import change_batch
from labcal.calibrations.comparison import compare
from labcal.calibrations.impact import outcome
from labcal.calibrations.inputs import Records
from labcal.jobs.queue import outstanding
from labcal.methods.instruments import record_maintenance
from labcal.methods.lots import add_lot, edit_lot
from labcal.review.guards import current_evaluation
from labcal.review.remarks import write_deviation
from labcal.review.workflow import amend, submit, withdraw
from labcal.runs.importing import Label, import_batch, store_upload
from labcal.runs.models import Batch
from labcal.runs.state import CurveChoice
from tests.support.audit import credentials
from tests.support.batches import aromatics, injection, peak_table, sign_off, standards

pytestmark = pytest.mark.usefixtures("without_reports")

LIMITS = {"rsd_max": 15, "ccv_max": 20, "clock_hours": 30, "blank_max": 50, "lcs_recovery": [70, 130], "rpd_max": 20}
DAYS = range(2, 8)


class Walk:
    def __init__(self, seed, analyst, reviewer, admin, method, instrument):
        self.random, self.method, self.instrument = Random(seed), method, instrument
        self.analyst, self.reviewer, self.admin = analyst, reviewer, admin
        self.lot = add_lot(analyst, "Mix A", date(2026, 12, 1))
        self.imports, self.done = 0, []

    def step(self):
        steps = {self.calibrate: 1, self.run_samples: 3, self.edit: 14, self.approve: 3, self.amend: 3}
        steps |= {self.withdraw: 0.7, self.maintain: 0.2, self.expire_lot: 0.5}
        step = self.random.choices(list(steps), list(steps.values()))[0]
        with suppress(Refused):
            step()
            self.done.append(step.__name__)

    def calibrate(self, day=None):
        top = self.random.choice([1, 1.2, 2])
        self.load(standards(f"2026-03-0{day or self.random.choice(DAYS)}", gain=self.around(1), top_benzene=top))

    def run_samples(self):
        random, number = self.random, self.imports
        hour = f"2026-03-0{random.choice(DAYS)}T{random.randrange(9, 23):02}"
        rows = injection(f"CCV{number}", "ccv", f"{hour}:00", self.around(5), level="L3") * random.randrange(2)
        for place in range(1, random.randrange(2, 5)):
            kind = random.choice(["sample", "sample", "blank", "lcs"])
            found = {"sample": random.choice([3, 30]), "blank": 0.6, "lcs": 5}[kind]
            rows += injection(
                *(f"R{number}-{place}", kind, f"{hour}:{place}0", self.around(found)),
                sample=f"Well {random.randrange(3)}" if kind == "sample" else "",
                nominal=5 if kind == "lcs" else "",
                prep=random.choice(["", "P1", "P1", "P2"]),
            )
        self.load(rows)

    def edit(self):
        random, batch = self.random, self.batch()
        now = BatchData.of(batch)
        run = random.choice(list(now.entries))
        choices = [
            edits.Exclude("Benzene", "CAL-L5"),
            edits.ChooseCurve(CurveChoice("Benzene", model="linear")),
            edits.Void(run, not now.entries[run].voided),
            edits.Dilute(run, random.choice([1, 2, 10])),
            edits.Relabel(run, Label(*random.choice([("ccv", "L3"), ("sample",), ("blank",), ("calibration", "L3")]))),
            edits.Prepare({run: {"prep_batch": random.choice([None, "P1", "P2"])}}),
            edits.SetNominal(run, None, 6),
            edits.UseLots((self.lot.pk,)),
            edits.GoBack(random.randint(1, batch.version)),
            *(edits.FallBack(calibration) for calibration in edits.fallbacks(now) * 5),
        ]
        change_batch(self.analyst, batch, random.choice(choices), "Checked", credentials=credentials(self.analyst))

    def approve(self, batch=None):
        batch = batch or self.batch()
        for finding in current_evaluation(batch).snapshot.result.findings:
            if finding.needs_deviation:
                write_deviation(self.analyst, batch, finding.key, "Drift", "Agreed with the client")
        if batch.status != Batch.Status.SUBMITTED:
            submit(self.analyst, batch)
        sign_off(self.reviewer, batch)

    def amend(self):
        amend(self.analyst, self.batch(), "Looked at again")

    def withdraw(self):
        withdraw(self.analyst, self.batch(), "The wrong file")

    def maintain(self):
        at = datetime(2026, 3, self.random.choice(DAYS), 7, tzinfo=UTC)
        record_maintenance(self.admin, self.instrument, at, "New column", ends_calibration=True)

    def expire_lot(self):
        expires = date(2026, 3, self.random.choice(DAYS))
        edit_lot(self.admin, self.lot, "Misread", name=self.lot.name, expires=expires, description="")

    def load(self, rows):
        self.imports += 1
        file = store_upload(self.analyst, f"export {self.imports}.csv", peak_table(rows))
        import_batch(self.analyst, method=self.method, instrument=self.instrument, files=[file])

    def around(self, value):
        return round(value * self.random.uniform(0.7, 1.3), 3)

    def batch(self):
        return self.random.choice(Batch.objects.order_by("pk"))


def stale():
    """The batches that show something else than a fresh calculation gives, without saying so."""
    for batch in Batch.objects.exclude(status=Batch.Status.WITHDRAWN):
        standing, fresh = batch.standing, outcome(Records(), batch)
        shown = standing.evaluation.snapshot.result if standing.evaluation else None
        if batch.is_open:
            if not standing.is_current or (shown, standing.problem) != (fresh.result, fresh.problem):
                yield batch
        elif bool(standing.affected) != compare(shown, fresh.result).matters:
            yield batch


@pytest.mark.sqlite_only
def test_every_batch_follows_what_it_rests_on(analyst, reviewer, admin, approved_method, instrument, run_jobs):
    walk = Walk(4, analyst, reviewer, admin, approved_method(aromatics(limits=LIMITS)).method, instrument)
    walk.calibrate(day=1)
    for _ in range(4):
        walk.run_samples()
    run_jobs()
    for batch in Batch.objects.order_by("pk")[:3]:
        walk.approve(batch)
    for _ in range(40):
        walk.step()
        if walk.random.random() < 0.5:  # otherwise the next step overtakes this one's jobs
            run_jobs()
            assert not outstanding().exists()
            assert not list(stale()), walk.done
    assert walk.done.count("edit") > 3
    assert verify().sound
