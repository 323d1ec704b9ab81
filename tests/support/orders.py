"""Invented orders whose every number can be worked out by hand, and a reader of EQuIS files that knows no labcal.

The method has no internal standard, and an area of 1000 for each µg/L. Its range is 1 to 20 µg/L.
"""

import csv
import io
import re
import zipfile
from collections import Counter
from datetime import datetime

import pytest

CAS = {"Benzene": "71-43-2", "m,p-Xylene": "179601-23-1", "o-Xylene": "95-47-6"}
CLIENT, COLLECTED = "Alder & Sons <Ltd>", datetime(2026, 3, 1, 9, 30)


def solvents(**settings):
    from labcal.engine.method import Method

    usual = {
        "name": "Solvents by 8260",
        "unit": "µg/L",
        "criteria": "sw846-8000d",
        "curve": {"model": "average_rf"},
        "levels": {"L1": 1, "L2": 2, "L3": 5, "L4": 10, "L5": 20},
        "limits": {
            "hold_analysis": "14 d",
            "blank_max": 50,
            "rpd_max": 30,
            **dict.fromkeys(("lcs_recovery", "ms_recovery", "surrogate_recovery"), (70, 130)),
            "skip": [
                f"required.{qc}" for qc in ("icv", "opening_ccv", "closing_ccv", "blank", "lcs", "ms", "duplicate")
            ],
        },
        "compound": [
            *({"name": name, "cas": cas, "mdl": 0.2} for name, cas in CAS.items()),
            {"name": "Xylenes", "cas": "1330-20-7", "parts": ["m,p-Xylene", "o-Xylene"]},
            {
                "name": "Toluene-d8",
                "cas": "2037-26-5",
                "role": "surrogate",
                "concentration": 10,
                "added_after_dilution": True,
            },
        ],
    }
    return Method.model_validate(usual | settings)


def vial(name, benzene=0, mp=0, o=0, *, kind="sample", surrogate=10, **columns):
    """Concentrations as injected, before any dilution is applied."""
    amounts = dict(zip(CAS, (benzene, mp, o), strict=True)) | {"Toluene-d8": surrogate}
    return {"run": name, "type": kind, **columns}, amounts


def export(*vials, day="2026-03-02"):
    """Five standards, and then the vials ten minutes apart from 08:50."""
    levels = [vial(f"CAL-{n}", c, c, c, kind="calibration", level=f"L{n}") for n, c in enumerate((1, 2, 5, 10, 20), 1)]
    text = io.StringIO()
    fields = "run sample type level acquired dilution parent prep_batch collected moisture sample_amount compound area"
    writer = csv.DictWriter(text, fields.split())
    writer.writeheader()
    for place, (columns, amounts) in enumerate([*levels, *vials]):
        acquired = f"{day}T{8 + place // 6:02d}:{place % 6}0"
        writer.writerows(
            columns | {"acquired": acquired, "compound": name, "area": 1000 * c} for name, c in amounts.items()
        )
    return text.getvalue().encode()


class OrderDesk:
    def __init__(self, analyst, reviewer, method, instrument, run_jobs, release):
        self.analyst, self.reviewer, self.method = analyst, reviewer, method
        self.instrument, self.run_jobs, self.release = instrument, run_jobs, release

    def entry(self, *names, client=CLIENT, layouts=(), **facts):
        """The sample that the lab calls W-1 is the client's MW-1."""
        from labcal.orders.ordering import OrderEntry, SampleEntry

        facts = {"matrix": "Groundwater", "collected": COLLECTED, "methods": [self.method]} | facts
        return OrderEntry(client, [SampleEntry(name, f"M{name}", **facts) for name in names], layouts=layouts)

    def order(self, *names, **details):
        from labcal.orders.ordering import open_order

        return open_order(self.analyst, self.entry(*names, **details))

    def batch(self, *vials, approved=True, method=None, **options):
        from labcal.runs.importing import import_batch, store_upload

        file = store_upload(self.analyst, "export.csv", export(*vials, **options))
        batch = import_batch(self.analyst, method=method or self.method, instrument=self.instrument, files=[file])
        self.run_jobs()
        if approved:
            self.release(batch)
        return batch

    def next(self, order):
        from labcal.orders.approval import NextReport

        order.refresh_from_db()
        return NextReport(order)

    def finals(self, order):
        return {(run.sample, line.compound): line for run, line in self.next(order).gathered.content.finals()}

    def sign(self, order, text=None, correction=""):
        from labcal.orders.approval import approve
        from tests.support.audit import credentials

        report = self.next(order)
        return approve(
            self.reviewer, order, credentials(self.reviewer), report.seen, text or report.narrative, correction
        )


@pytest.fixture
def desk(analyst, reviewer, approved_method, instrument, run_jobs, release, monkeypatch):
    """The batches' own PDFs are left out: they would take half the time."""
    monkeypatch.setattr("labcal.reports.batches.issue_reports", lambda *_: None)
    return OrderDesk(analyst, reviewer, approved_method(solvents()).method, instrument, run_jobs, release)


def read_equis(data):
    """The rows of the three files, once their keys and references have been found sound, as a loader would."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    widths = {"Sample_v3.txt": 29, "TestResultQC_v3.txt": 66, "Batch_v3.txt": 8}
    assert archive.namelist() == list(widths)
    files = []
    for name, width in widths.items():
        header, *rows = (line.split("\t") for line in archive.read(name).decode().removesuffix("\r\n").split("\r\n"))
        assert {len(row) for row in (header, *rows)} == {width}
        files.append([dict(zip(header, row, strict=True)) for row in rows])
    samples, results, batches = files

    def test_of(row):
        return tuple(row.values())[:6]

    def once(keys):
        return set(Counter(keys).values()) == {1}

    codes = [row["sys_sample_code"] for row in samples]
    assert once(codes) and {row["sys_sample_code"] for row in results} == set(codes)
    for row in samples:
        assert (row["parent_sample_code"] in codes) == (row["sample_type_code"] in ("MS", "SD", "LR"))
        assert (row["sample_source"] == "Field") == (row["sample_type_code"] == "N")
        assert datetime.strptime(row["sample_date"], "%m/%d/%Y %H:%M") and row["sample_matrix_code"]
    assert once((*test_of(row), row["cas_rn"]) for row in results)
    assert once((*test_of(row), row["test_batch_type"]) for row in batches)
    assert set(map(test_of, batches)) == set(map(test_of, results))
    reportable = Counter()
    for row in results:
        key = tuple(row[field] for field in ("sys_sample_code", "lab_anl_method_name", "fraction", "cas_rn"))
        reportable[key] += {"Yes": 1, "No": 0}[row["reportable_result"]]
        assert all(test_of(row)) and row["cas_rn"] and row["result_unit"].isascii()
        assert datetime.strptime(row["analysis_date"], "%m/%d/%Y %H:%M")
        assert re.fullmatch({"Y": r"[\d.]+", "N": ""}[row["detect_flag"]], row["result_value"])
    assert set(reportable.values()) == {1}
    return samples, results, batches
