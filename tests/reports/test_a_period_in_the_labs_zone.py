from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from labcal.audit.trail import Refused
from labcal.methods.lab import edit_lab
from tests.support.reports import package_of, unzip


def test_a_packages_period_is_in_the_labs_days(admin, approved_batch, run_jobs):
    run_jobs()
    at = approved_batch.approvals.get().at
    # At any hour, one of these two zones has another date than UTC.
    zone = "Pacific/Kiritimati" if at.hour >= 10 else "Pacific/Pago_Pago"
    edit_lab(admin, "Moved", name="Test Laboratory", address="", time_zone=zone, paper="A4")
    day = at.astimezone(ZoneInfo(zone)).date()
    assert abs(day - at.date()) == timedelta(days=1)
    assert any(approved_batch.number in name for name in unzip(package_of(start=day, end=day)))
    with pytest.raises(Refused, match="No batch was approved on"):
        package_of(start=at.date(), end=at.date())
