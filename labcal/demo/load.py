"""The demo lab's few weeks of work, done through the same functions that the pages call. All of it is invented."""

from datetime import timedelta

from labcal.accounts.lab_key import put_in_labs_name
from labcal.accounts.models import Lab
from labcal.accounts.rights import Role
from labcal.accounts.signing import Credentials
from labcal.accounts.users import create_user
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import UseLots
from labcal.demo import invent
from labcal.demo.orders import load_orders
from labcal.jobs.running import run_waiting
from labcal.methods.approval import approve_version, shown_hash
from labcal.methods.instruments import add_instrument
from labcal.methods.lab import edit_lab
from labcal.methods.lots import add_lot
from labcal.methods.models import Instrument, Method
from labcal.methods.models.method import today
from labcal.methods.versions import create_method
from labcal.readers.method_file import load_method
from labcal.review.approval import approve
from labcal.review.guards import current_evaluation
from labcal.review.manifest import as_seen
from labcal.review.workflow import submit
from labcal.runs.importing import import_batch, store_upload
from labcal.runs.models import Batch

USERS = {"analyst": Role.ANALYST, "reviewer": Role.REVIEWER, "admin": Role.ADMINISTRATOR, "auditor": Role.AUDITOR}
DAILY_BATCHES = 5  # each signed report adds to the wait before the demo serves


def load(password: str) -> None:
    lab = _DemoLab(password)
    calibration, *daily, latest, faulty, failed = invent.volatiles(today(), DAILY_BATCHES)

    standards = lab.imported(calibration)
    lot = add_lot(lab.analyst, "VOC-MIX-A (invented)", today() + timedelta(days=150), "Volatiles mix in methanol")
    change_batch(lab.analyst, standards, UseLots((lot.pk,)), "From the standards log")
    lab.approved(standards)
    for each in daily:
        lab.approved(lab.imported(each))
    for each in (latest, faulty, *invent.others(today())):
        lab.submitted(lab.imported(each))
    lab.imported(failed)
    load_orders(lab, Batch.objects.get(name=daily[-1].name), Batch.objects.get(name=faulty.name))
    for each in (*invent.chemistry(today()), invent.with_signals(today())):
        lab.submitted(lab.imported(each))


class _DemoLab:
    def __init__(self, password: str) -> None:
        users = {
            name: create_user(name, password, [role], full_name=f"Demo {role.capitalize()} (invented)")
            for name, role in USERS.items()
        }
        self.analyst, self.reviewer, self.admin = users["analyst"], users["reviewer"], users["admin"]
        self.signature = Credentials(self.reviewer.username, password)
        edit_lab(
            self.admin,
            "Demo set-up",
            name="Demo Laboratory (invented)",
            address="All data, people and places here are invented.",
            time_zone=Lab.current().time_zone,
            paper=Lab.current().paper,
        )
        put_in_labs_name(self.admin)
        self.methods = {key: self._method(key) for key in invent.METHODS}

    def imported(self, invented: invent.Invented) -> Batch:
        instrument = Instrument.objects.filter(name=invented.instrument).first()
        return import_batch(
            self.analyst,
            method=self.methods[invented.method],
            instrument=instrument or add_instrument(self.admin, invented.instrument, "Invented"),
            files=[store_upload(self.analyst, file.name, file.data) for file in invented.files],
            name=invented.name,
        )

    def submitted(self, batch: Batch) -> None:
        run_waiting()
        submit(self.analyst, batch)

    def approved(self, batch: Batch) -> None:
        self.submitted(batch)
        approve(self.reviewer, batch, self.signature, as_seen(current_evaluation(batch)))

    def _method(self, key: str) -> Method:
        file = invent.method_file(key)
        version = create_method(self.admin, load_method(file.data, file.name), "Set up from the lab's procedure")
        approve_version(self.reviewer, version, self.signature, today(), shown_hash(version))
        return version.method
