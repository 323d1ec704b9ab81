from django.urls import reverse

from labcal import __version__
from labcal.reports.models import Report
from tests.support.reports import assert_pdfsig_accepts, pages_of


def test_one_click_issues_a_signed_installation_report(client, admin, run_jobs):
    client.force_login(admin)
    assert "has not been tested here yet" in client.get(reverse("selftest")).text
    client.post(reverse("selftest"))
    run_jobs()
    assert f"labcal {__version__} passed" in client.get(reverse("selftest")).text
    pdf = Report.objects.get(kind="installation").file.read()
    assert_pdfsig_accepts(pdf)
    pages = pages_of(pdf)
    assert "Self-test passed" in pages[0]
    assert "The same with one bit changed refused refused" in " ".join(pages)


def test_an_auditor_cannot_run_it(client, auditor):
    client.force_login(auditor)
    assert client.post(reverse("selftest")).status_code == 403
