"""Keeps a small audit package of invented data, as this release writes it: python -m tests.reports.released.make

Run it once for each release that changes a stored format, and never replace the package of an earlier one.
"""

import os
import tempfile
from datetime import date
from pathlib import Path

from tests.support.audit import credentials, make_user
from tests.support.batches import aromatics, days_work, peak_table, sign_off, standards
from tests.support.reports import package_of


def invented_package():
    """An amended daily batch, across a change of key, whose calibration's file holds other samples."""
    from labcal.accounts.lab_key import rotate
    from labcal.audit.attachments import attach
    from labcal.calibrations.changes import change_batch
    from labcal.calibrations.edits import Dilute, Exclude
    from labcal.jobs.running import run_waiting
    from labcal.methods.approval import approve_version, shown_hash
    from labcal.methods.instruments import add_instrument
    from labcal.methods.versions import create_method
    from labcal.review.workflow import amend, submit
    from labcal.runs.importing import import_batch, store_upload

    roles = ("analyst", "reviewer", "administrator")
    analyst, reviewer, admin = (make_user(role, role, f"Invented {role}") for role in roles)
    version = create_method(admin, aromatics(name="Aromatics (invented)"), "Invented")
    approve_version(reviewer, version, credentials(reviewer), date(2000, 1, 1), shown_hash(version))
    instrument = add_instrument(admin, "Invented GC/MS")

    def imported(name, *rows):
        file = store_upload(analyst, name, peak_table(*rows))
        batch = import_batch(analyst, method=version.method, instrument=instrument, files=[file])
        run_waiting()
        return batch

    def release(batch):
        run_waiting()
        submit(analyst, batch)
        sign_off(reviewer, batch)
        run_waiting()

    first = imported("invented-first.csv", standards(), days_work())
    change_batch(analyst, first, Exclude("Toluene", "CAL-L5"), "Invented: the detector was saturated")
    release(first)
    daily = imported("invented-daily.csv", days_work("2026-03-03"))
    attach(analyst, daily.subject, "invented.txt", b"An invented attachment")
    release(daily)
    rotate(admin, "Invented: the yearly change")
    amend(analyst, daily, "Invented: a dilution was missed")
    change_batch(analyst, daily, Dilute("S1", 2.0), 'Invented: "2 µL ≤ x"\tна листе\n\\ 🧪')
    release(daily)
    return package_of(batch=daily.pk)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("LABCAL_") or name == "DATABASE_URL"]:
            del os.environ[name]
        os.environ["LABCAL_DATA_DIR"] = folder
        from labcal import __version__
        from labcal.cli.start import start_django

        start_django(create=True)
        Path(__file__).with_name(f"{__version__}.zip").write_bytes(invented_package())
