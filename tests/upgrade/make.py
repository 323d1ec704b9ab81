"""Stores a small invented lab as a release writes it, for the upgrade tests.

In a checkout of the release that has this folder: python -m tests.upgrade.make FOLDER
Run it once for each release that changes a stored format, and never replace the files of an earlier one.
The keys in these files guard nothing but the invented lab.
"""

import json
import os
import shutil
import sys
import tarfile
import tempfile
from datetime import date
from pathlib import Path

from tests.support.audit import credentials, make_user
from tests.support.batches import aromatics, days_work, evaluation_of, injection, peak_table, sign_off, standards
from tests.support.reports import package_of

NITRATE = b"""run,type,acquired,compound,area,nominal,unit
C1,calibration,2026-03-06T08:00,Nitrate,100,100,ug/L
C2,calibration,2026-03-06T08:10,Nitrate,400,400,ug/L
C3,calibration,2026-03-06T08:20,Nitrate,900,900,ug/L
Tap,sample,2026-03-06T08:30,Nitrate,300,,ug/L
"""


def invent_lab():
    """Five batches. Version 1 accepts B-00004 with a dirty blank, and gives B-00005 in the wrong unit."""
    from labcal.accounts.lab_key import rotate
    from labcal.audit.attachments import attach
    from labcal.calibrations.changes import change_batch
    from labcal.calibrations.edits import Dilute, Exclude, UseLots
    from labcal.engine.method import Method
    from labcal.jobs.running import run_waiting
    from labcal.methods.approval import approve_version, shown_hash
    from labcal.methods.instruments import add_instrument
    from labcal.methods.lots import add_lot
    from labcal.methods.versions import create_method
    from labcal.review.remarks import comment, decide, write_deviation
    from labcal.review.workflow import amend, submit
    from labcal.runs.importing import import_batch, store_upload

    roles = ("analyst", "reviewer", "administrator")
    analyst, reviewer, admin = (make_user(role, role, f"Invented {role}") for role in roles)
    instrument = add_instrument(admin, "Invented GC/MS")

    def approved(content):
        version = create_method(admin, content, "Invented")
        approve_version(reviewer, version, credentials(reviewer), date(2000, 1, 1), shown_hash(version))
        return version.method

    def imported(method, name, data):
        batch = import_batch(analyst, method=method, instrument=instrument, files=[store_upload(analyst, name, data)])
        run_waiting()
        return batch

    def submitted(batch):
        run_waiting()
        submit(analyst, batch)
        for finding in evaluation_of(batch).snapshot.result.findings:
            write_deviation(analyst, batch, finding.key, "Invented: the client accepts these results as estimates")
            decide(reviewer, batch, finding.key, accept=True, text="Invented: agreed")

    def release(batch):
        submitted(batch)
        sign_off(reviewer, batch)
        run_waiting()

    method = approved(aromatics(name="Aromatics (invented)"))
    first = imported(method, "invented-first.csv", peak_table(standards(), days_work()))
    lot = add_lot(analyst, "Invented mix", date(2027, 1, 1), "Invented")
    change_batch(analyst, first, UseLots((lot.pk,)), "Invented: from the standards log")
    change_batch(analyst, first, Exclude("Toluene", "CAL-L5"), "Invented: the detector was saturated")
    release(first)
    daily = imported(method, "invented-daily.csv", peak_table(days_work("2026-03-03", ccv=6.5)))
    attach(analyst, daily.subject, "invented.txt", b"An invented attachment")
    comment(reviewer, daily, "Invented: the CCV is high")
    release(daily)
    rotate(admin, "Invented: the yearly change")
    amend(analyst, daily, "Invented: a dilution was missed")
    change_batch(analyst, daily, Dilute("S1", 2.0), 'Invented: "2 µL ≤ x"\tна листе\n\\ 🧪')
    release(daily)
    submitted(imported(method, "invented-open.csv", peak_table(days_work("2026-03-04", found=9.0))))

    purgeables = approved(aromatics(name="Purgeables (invented)", criteria="epa-624.1", limits={}))
    blank = injection("MB", "blank", "2026-03-05T10:10", 3.0, 0)
    release(
        imported(purgeables, "invented-blank.csv", peak_table(standards("2026-03-05"), days_work("2026-03-05"), blank))
    )
    anions = approved(Method(name="Anions (invented)", unit="mg/L", compound=[{"name": "Nitrate"}]))
    release(imported(anions, "invented-nitrate.csv", NITRATE))


def store(folder):
    from django.conf import settings
    from django.db import connection

    from labcal.cli.main import main
    from labcal.demo.invent import method_file
    from labcal.readers.method_file import dump_method, load_method
    from labcal.reports.models import Report
    from tests.upgrade.rows import columns, digests

    (folder / "package.zip").write_bytes(package_of())
    (folder / "report.pdf").write_bytes(Report.objects.last().file.read())
    plate = method_file("plate")
    (folder / "method.toml").write_text(dump_method(aromatics(criteria="sw846-8260d")), encoding="utf-8")
    (folder / "plate.toml").write_text(dump_method(load_method(plate.data, plate.name)), encoding="utf-8")
    assert main(["backup", str(folder / "lab.backup")]) == 0
    held = columns()
    (folder / "rows.json").write_text(json.dumps({"columns": held, "digests": digests(held)}), encoding="utf-8")
    connection.cursor().execute("VACUUM")
    connection.close()
    with tarfile.open(folder / "data-folder.tar.xz", "w:xz") as archive:
        archive.add(settings.DATA_DIR, "data")


if __name__ == "__main__":
    data = tempfile.mkdtemp()
    for name in [name for name in os.environ if name.startswith("LABCAL_") or name == "DATABASE_URL"]:
        del os.environ[name]
    os.environ["LABCAL_DATA_DIR"] = data
    from labcal.cli.start import start_django

    start_django(create=True)
    invent_lab()
    store(Path(sys.argv[1]))
    shutil.rmtree(data)
