from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from labcal.methods.versions import latest_revision
from tests.support.batches import days_work, injection, standards

SPIKES = ([0.9, 1.1, 0.9], [1.1, 0.9], [1.1, 1.0])  # an sd of 0.1, so an MDL of 0.314
MDL = "Benzene: MDL 0.314"
OWN_LIMITS = "Benzene: LCS recovery range 69.2–130.8"  # ten each of 90 and 110 % have an sd of 10.26


def day(ago):
    return f"{timezone.now() - timedelta(days=ago):%Y-%m-%d}"


def spiked(kind, date, found, nominal):
    return [
        row
        for n, value in enumerate(found)
        for row in injection(f"{kind}{n}", kind, f"{date}T{12 + len(kind) % 2}:{n:02d}", value, 0, nominal=nominal)
    ]


@pytest.fixture
def study(import_rows, release):
    """Three days of MDL spikes and blanks, of which the last is not yet approved."""
    batches = []
    for ago, found in zip((5, 4, 3), SPIKES, strict=True):
        calibration = [] if batches else standards(day(ago))
        blanks = spiked("blank", day(ago), [0] * len(found), "")
        batches.append(import_rows(calibration, days_work(day(ago)), spiked("mdl", day(ago), found, 1), blanks))
    for batch in batches[:2]:
        release(batch)
    return batches[2]


def take(client, name, method, text, **changes):
    asked = {"take": [text], "seen": latest_revision(method).pk, "reason": "Yearly review"} | changes
    return client.post(reverse(name, args=[method.pk]), asked)


def benzene(method):
    return latest_revision(method).content.method.compound[1]


def test_an_mdl_is_proposed_from_approved_batches_and_goes_into_a_draft(client, admin, method_version, study, release):
    method, address = method_version.method, reverse("method-studies", args=[method_version.method_id])
    client.force_login(admin)
    assert "Needs 7 spikes (has 5)" in client.get(address).text
    release(study)
    page = client.get(address).text
    assert MDL in page
    assert "3.142668403 · 0.1 = <b>0.31426684 µg/L" in client.get(address, {"math": "Benzene: MDL"}).text
    assert "spike higher" in page  # toluene was never seen

    assert "changed after this page was opened" in take(client, "method-studies", method, "Benzene: MDL 0.1").text
    assert take(client, "method-studies", method, MDL, reason=" ").status_code == 200
    assert benzene(method).mdl is None

    assert take(client, "method-studies", method, MDL).status_code == 302
    revision = latest_revision(method)
    assert (benzene(method).mdl, revision.version.is_draft) == (0.314, True)
    assert revision.reason == "Yearly review (from 7 spikes and 7 blanks)"
    assert method_version.engine_method().compound[1].mdl is None
    assert MDL not in client.get(address).text


def test_only_an_administrator_takes_the_labs_own_limits(client, admin, reviewer, method_version, import_rows, release):
    method, name = method_version.method, "method-control-limits"
    release(import_rows(standards(day(3)), days_work(day(3)), spiked("lcs", day(3), [9, 11] * 10, 10)))
    client.force_login(reviewer)
    assert "69.2–130.8" in client.get(reverse(name, args=[method.pk])).text
    math = client.get(reverse(name, args=[method.pk]), {"math": "Benzene: LCS recovery range"}).text
    assert "100 + 3 · 10.25978352 = <b>130.77935" in math  # √(20 · 100 / 19)
    assert take(client, name, method, OWN_LIMITS).status_code == 403

    client.force_login(admin)
    assert "while you were editing" in take(client, name, method, OWN_LIMITS, seen=0).text
    assert take(client, name, method, OWN_LIMITS).status_code == 302
    assert benzene(method).limits.lcs_recovery == (69.2, 130.8)
