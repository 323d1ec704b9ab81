import io
import json
import zipfile
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from msgspec.structs import replace

from labcal.audit import keyring
from labcal.audit.trail import Refused, acting
from labcal.engine.studies.record import Choices
from labcal.engine.studies.uncertainty import estimate
from labcal.methods.versions import latest_revision, save_draft
from labcal.reports.models import Report
from labcal.reports.package.write import Scope, write_package
from labcal.reports.verify import verify
from labcal.review.workflow import amend
from labcal.studies import gathering, workflow
from labcal.studies.citing import cited_by, uncertainties
from labcal.studies.models import Study
from tests.support.audit import PASSWORD, credentials
from tests.support.batches import aromatics, days_work, injection, standards
from tests.support.page_forms import page_for
from tests.support.pages import links_of
from tests.support.reports import pages_of

SPIKES = ([0.9, 1.1, 0.9], [1.1, 0.9], [1.1, 1.0])  # an sd of 0.1, so an MDL of 0.314


def day(ago):
    return f"{timezone.now() - timedelta(days=ago):%Y-%m-%d}"


def spiked(kind, date, found, nominal):
    return [
        row
        for n, value in enumerate(found)
        for row in injection(f"{kind}{n}", kind, f"{date}T{12 + len(kind) % 2}:{n:02d}", value, 0, nominal=nominal)
    ]


def benzene(method):
    return latest_revision(method).content.method.compound[1]


def words_in(report):
    return " ".join(" ".join(pages_of(report.file.read())).split())


def test_an_mdl_study_is_kept_approved_cited_and_packed(
    admin, analyst, reviewer, method_version, approved_method, import_rows, release, run_jobs, without_reports
):
    method, address = method_version.method, reverse("method-studies", args=[method_version.method_id])
    batches = []
    for ago, found in zip((5, 4, 3), SPIKES, strict=True):
        blanks = spiked("blank", day(ago), [0] * len(found), "")
        calibration = [] if batches else standards(day(ago))
        batches.append(import_rows(calibration, days_work(day(ago)), spiked("mdl", day(ago), found, 1), blanks))
    for batch in batches[:2]:
        release(batch)
    assert "Needs 7 spikes (has 5)" in page_for(analyst, address).text
    release(batches[2])
    release(import_rows(days_work(day(2)), spiked("mdl", day(2), [2.1], 2)))

    page = page_for(analyst, address)
    assert "0.314" in page.text and "Left out: 1 spike at other levels" in page.text
    assert "spike higher" in page.text  # toluene was never seen
    assert "Needs 7 spikes (has 1)" in page.send(level="2").text
    assert "Needs 7 spikes (has 4)" in page.send(first_day=day(4)).text
    assert "To is before From" in page.send(first_day=day(1), last_day=day(2)).text
    assert "at most 24 months" in page.send(first_day="2001-01-01").text
    assert "Give a reason" in page.send(reason=" ", keep="").text
    unseen = page.send(reason="Yearly review", first_day=day(9), keep="")
    assert "Nothing was saved yet" in unseen.text and not Study.objects.exists()
    kept = unseen.send(reason="Yearly review", keep="")
    study = Study.objects.get()
    assert "You kept this study" in kept.text
    assert "already kept" in unseen.send(reason="Again, after Back", keep="").text
    with pytest.raises(Refused, match="Only approved"):
        workflow.take(admin, study, ["Benzene: MDL"], "Early", seen=latest_revision(method).pk)

    math = page_for(reviewer, f"{kept.url}?math=Benzene: MDL")
    assert "3.142668403 · 0.1 = 0.31426684 µg/L" in math.text
    assert sum("/math/?run=mdl" in link for link in links_of(math.response)) == 7
    assert study.number in page_for(reviewer, "/").text
    math.send(username="reviewer", password=PASSWORD)
    run_jobs()
    printed = words_in(Report.objects.get(number=study.number))
    assert all(part in printed for part in ("0.314", "Test Reviewer", batches[1].number, "mdl2"))
    with pytest.raises(Refused, match="cannot change"), acting(admin):
        study.refresh_from_db()
        study.reason = "Rewritten"
        study.save()

    page = page_for(admin, kept.url)
    assert "while you were editing" in page.send(seen=0, reason="Yearly review").text
    assert str(study) in page.send(take="Benzene: MDL", reason="Yearly review").text
    assert (benzene(method).mdl, method_version.engine_method().compound[1].mdl) == (0.314, None)
    proposed = page_for(admin, address).text
    assert "Only in the draft of version 2" in proposed and "In the method" not in proposed

    version = approved_method(latest_revision(method).content.method.model_copy(update={"date_order": "dmy"}))
    assert version.signature.contents["evidence"] == [{"name": f"{study.number}.json", "sha256": study.file.sha256}]
    assert "In the method (version 2)" in page_for(admin, address).text
    later = import_rows(standards(day(0)), days_work(day(0)))
    file = io.BytesIO()
    write_package(admin, file, Scope(later.pk))
    assert {f"studies/{study.number}.json", f"reports/{study.number}.pdf"} <= set(zipfile.ZipFile(file).namelist())
    found = verify(io.BytesIO(file.getvalue()), keyring.folder().certificates())
    assert found.passed and study.number in found.recomputed[-1]

    inherits = save_draft(admin, method, version.engine_method().model_copy(update={"date_order": "mdy"}), "Words")
    assert [cited for cited, _ in cited_by(inherits)] == [study]
    assert cited_by(save_draft(admin, method, aromatics(), "No MDL")) == []

    entry = study.record.entries[0]
    forged = replace(study.record, entries=(replace(entry, outcome=replace(entry.outcome, value=0.2)),))
    assert list(forged.differences()) == ["Benzene (mdl) was kept as 0.2, and works out as 0.314"]


def test_control_limits_and_uncertainty_come_from_the_labs_recoveries(
    admin, analyst, reviewer, method_version, import_rows, release, run_jobs, lims
):
    method = method_version.method
    spike = injection("Well 1 MS", "ms", f"{day(3)}T14:00", 16, 14, nominal=10, parent="S1")
    history = import_rows(standards(day(3)), days_work(day(3)), spiked("lcs", day(3), [9, 11] * 10, 10), spike)
    release(history)
    page = page_for(reviewer, reverse("method-control-limits", args=[method.pk]) + "?math=Benzene: LCS recovery range")
    assert "69.2–130.8" in page.text  # ten each of 90 and 110 % have an sd of 10.26
    assert "100 + 3 · 10.25978352 = 130.77935" in page.text  # √(20 · 100 / 19)
    page.send(reason="First limits", keep="")
    limits = Study.objects.get()
    assert b"Well 1" not in limits.file.read()
    with pytest.raises(Refused, match="another reviewer"):
        workflow.approve(reviewer, limits, credentials(reviewer))
    workflow.approve(admin, limits, credentials(admin))
    page_for(admin, reverse("study", args=[limits.pk])).send(take="Benzene: LCS recovery range", reason="Own limits")
    assert benzene(method).limits.lcs_recovery == (69.2, 130.8)

    page = page_for(analyst, reverse("method-uncertainty", args=[method.pk]))
    assert "Needs the spike's uncertainty" in page.text
    page = page.send(of_spike="1")
    assert "which certificate" in page.send(reason="ISO/IEC 17025", keep="").text
    page.send(certificate="Mix 7").send(reason="ISO/IEC 17025", keep="")
    study = Study.objects.get(kind="uncertainty")
    assert uncertainties(method).of(None, "Benzene") is None
    workflow.approve(reviewer, study, credentials(reviewer))
    cited = uncertainties(method).of(None, "Benzene")
    assert cited == (study, 21.1)  # 2 · √(105.263 + 0 + 105.263 / 20 + 1) = 21.12
    assert (cited.plus_minus(8, 1), cited.plus_minus(0.9, 1)) == (pytest.approx(1.688), None)
    assert uncertainties(method).of("soil", "Benzene") is None and uncertainties(method).of(None, "Toluene") is None
    answer = lims.get(f"/methods/{method.pk}/uncertainty").json()
    assert answer == [{"matrix": "", "compound": "Benzene", "percent": 21.1, "study": study.pk}]
    assert lims.get(f"/studies/{study.pk}").json()["record"] == json.loads(study.file.read())

    later = import_rows(days_work(day(2)))
    release(later)
    run_jobs()
    assert study.number not in words_in(history.reports.get(kind="batch"))  # it was approved before the study was
    assert f"Benzene 8.00 ± 1.7 µg/L 21.1 {study.number}" in words_in(later.reports.get(kind="batch"))
    assert [one.number for one in write_package(admin, io.BytesIO(), Scope(later.pk)).studies] == [study.number]

    workflow.withdraw(reviewer, study, "Wrong certificate")
    assert uncertainties(method).of(None, "Benzene") is None
    assert Report.objects.get(number=study.number).caution == "Its study has been withdrawn."
    choices = Choices("uncertainty", study.first_day, study.last_day, of_spike=2.0, certificate="Mix 8")
    second = workflow.keep(analyst, method, gathering.work_out(method, choices), "Right certificate")
    amend(analyst, history, "An LCS was mislabelled")
    assert second.version == 2 and history.number in workflow.obstacle(reviewer, second)


def test_uncertainty_agrees_with_a_hand_calculation():
    recoveries = [91.2, 100.8] * 12 + [96]  # 25 with a mean of 96 and an sd of 4.8
    found = estimate(recoveries, 1)
    assert (found.reproducibility, found.of_bias, found.expanded) == pytest.approx((5, 4.2334, 13.103), abs=5e-4)
    assert estimate(recoveries[:19], 1) is None and estimate([0] * 20, 1) is None
