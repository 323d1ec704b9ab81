"""An Aroclor on two columns and a total, from a daily batch to the signed report, the API and the audit package."""

from django.urls import reverse

from labcal.engine import Method
from labcal.runs.importing import import_batch, store_upload
from tests.support._crawl import client_of
from tests.support.change_page import save
from tests.support.reports import package_of, pages_of, verified

FIRST, SECOND = ["P1", "P2", "P3", "P4"], ["Q1", "Q2", "Q3", "Q4"]
PEAKS = [*FIRST, *SECOND, "DDT"]
METHOD = {
    "name": "PCBs",
    "unit": "µg/L",
    "curve": {"model": "average_rf"},
    "compound": [
        *({"name": name} for name in PEAKS),
        {"name": "Aroclor", "parts": FIRST, "combine": "mean", "confirmed_by": "Aroclor #2"},
        {"name": "Aroclor #2", "parts": SECOND, "combine": "mean"},
        {"name": "Total", "parts": ["DDT", "Aroclor"]},
    ],
}


def export(day, *runs):
    """A run is its name, sample, type, dilution and true concentration, and then what its peaks read."""
    lines = [
        f"{cells},2026-03-0{day}T08:{minute}0,{peak},{100 * found}"
        for minute, (cells, reads) in enumerate(runs)
        for peak, found in zip(PEAKS, reads, strict=True)
    ]
    return "\n".join(["run,sample,type,dilution,nominal,acquired,compound,area", *lines]).encode()


def test_a_peak_is_left_out_and_the_total_is_made_of_two_runs(
    analyst, reviewer, instrument, approved_method, run_jobs, release, lims
):
    method = approved_method(Method.model_validate(METHOD)).method

    def imported(data):
        files = [store_upload(analyst, "export.csv", data)]
        batch = import_batch(analyst, method=method, instrument=instrument, files=files)
        run_jobs()
        return batch

    release(imported(export(2, *((f"C{c},,calibration,1,{c}", [c] * 9) for c in (1, 20)))))
    batch = imported(export(3, ("S,W,sample,1,", [4, 5, 6, 19, 4, 4, 4, 4, 50]), ("D,W,sample,10,", [0] * 8 + [6])))
    client = client_of(analyst)
    save(
        client,
        client.get(reverse("batch-change", args=[batch.pk, "peak"]), {"run": "S", "compound": "P4", "use": "no"}),
    )
    run_jobs()
    release(batch)
    run_jobs()

    rows = lims.get(f"/batches/{batch.pk}/results").json()["results"]
    preferred = {row["compound"]: row["text"] for row in rows if row["preferred"]}
    assert preferred == {"Aroclor": "4.00", "DDT": "60.0 D", "Total": "64.0 D"}
    text = " ".join(pages_of(batch.reports.get(kind="batch").file.read()))
    assert "From the second column. P4 is left out: Checked the bench sheet" in text
    assert "P4 left out of the mean in S" in text
    assert "W Total D 10 64.0 D" in text
    assert verified(package_of(reviewer, batch=batch.pk)).passed
