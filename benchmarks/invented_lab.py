"""A throwaway install full of invented batches, for the benchmarks that need a database."""

import os
import tempfile
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path

from labcal.cli.progress import Meter
from labcal.cli.start import start_django
from labcal.demo.invent_sized import sized
from tests.support.installs import Install, Redis, new_postgres_database

PASSWORD = "for the benchmark only"
COMPOUNDS, RUNS = 50, 30


@contextmanager
def throwaway_install(postgres_url):
    """Embedded, or on a new database of a PostgreSQL server with a Redis of its own. This process joins it."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        install = Install(folder)
        if postgres_url:
            install.env["DATABASE_URL"] = stack.enter_context(new_postgres_database(postgres_url))
            install.env["CELERY_BROKER_URL"] = stack.enter_context(Redis(folder)).url
        os.environ.clear()
        os.environ.update(install.env)
        start_django(create=True)
        yield stack.enter_context(install)


class InventedLab:
    """Every batch has its own standards, so that each recalculation is the same work in any order."""

    def __init__(self):
        from labcal.accounts.signing import Credentials
        from labcal.accounts.users import create_user
        from labcal.methods.instruments import add_instrument
        from labcal.methods.versions import create_method

        roles = ("analyst", "reviewer", "administrator")
        self.analyst, self.reviewer, self.admin = (create_user(r, PASSWORD, [r], full_name=r.title()) for r in roles)
        self.signature = Credentials("reviewer", PASSWORD)
        self.instrument = add_instrument(self.admin, "Invented")
        self.batches = []
        self.version = self.approved(create_method(self.admin, sized(COMPOUNDS, RUNS).method, "Invented"))

    def import_one(self):
        from labcal.runs.importing import import_batch, store_upload

        day = len(self.batches)
        export = sized(COMPOUNDS, RUNS, seed=day, start=datetime(2020, 1, 1, 8) + timedelta(days=day)).export
        file = store_upload(self.analyst, export.name, export.data)
        batch = import_batch(self.analyst, method=self.version.method, instrument=self.instrument, files=[file])
        self.batches.append(batch)
        return batch

    def fill(self, count):
        from labcal.jobs import registry, scheduler
        from labcal.jobs.running import run_waiting

        with Meter() as progress:
            for done in range(count):
                progress(done, count, "Importing")
                self.import_one()
                run_waiting()
        # Otherwise the first daily verification of the trail would fall into whatever is timed first.
        for task in registry.periodic_tasks():
            scheduler.run_if_due(task)
        run_waiting()

    def revise_method(self):
        """Approves the method with a wider limit, under which every batch has yet to be calculated."""
        from labcal.methods.versions import save_draft

        method = self.version.engine_method()
        limits = method.limits.model_copy(update={"ccv_max": method.limits.ccv_max + 1})
        draft = save_draft(self.admin, self.version.method, method.model_copy(update={"limits": limits}), "Wider")
        self.version = self.approved(draft)

    def recalculate_all(self):
        from labcal.calibrations.adoption import adopt_version

        adopt_version(self.analyst, self.version, "Benchmark", reported=False)

    def approved(self, version):
        from labcal.methods.approval import approve_version, shown_hash

        approve_version(self.reviewer, version, self.signature, date(2000, 1, 1), shown_hash(version))
        return version


def busy():
    """Whether jobs are under way. One that met an error would make any figure meaningless."""
    from labcal.jobs.queue import outstanding

    if troubled := outstanding().exclude(error="").first():
        raise SystemExit(f"{troubled.title}: {troubled.error}")
    return outstanding().exists()
