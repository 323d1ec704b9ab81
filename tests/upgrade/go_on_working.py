"""Run on the data folder of a release: upgrades it, works in it, and prints what it found as JSON."""

import json
import sys
from pathlib import Path

from labcal.cli.start import start_django
from tests.upgrade.rows import digests


def work():
    from django.test.utils import setup_test_environment
    from django.urls import reverse

    from labcal.jobs.running import run_waiting
    from labcal.reports.models import Report
    from labcal.runs.models import Batch
    from tests.support._crawl import crawl
    from tests.support.audit import make_user
    from tests.support.batches import result_of, sign_off

    setup_test_environment()
    run_waiting()
    reviewer = make_user("reviewer2", "reviewer", "Invented second reviewer")
    batches = list(Batch.objects.order_by("pk"))
    pages = [reverse(name, args=[batch.pk]) for batch in batches for name in ("batch", "batch-results", "batch-qc")]
    opened = sum(1 for _ in crawl(reviewer, ["/", *pages], set()))
    sign_off(reviewer, batches[2])
    run_waiting()
    return {
        "pages": opened,
        "status": {batch.number: batch.status for batch in Batch.objects.all()},
        "affected": [batch.number for batch in Batch.objects.order_by("pk") if batch.standing.affected],
        "reports": list(Report.objects.values_list("number", flat=True)),
        "results": [result_of(batches[1]).concentration, result_of(batches[4], "Tap", "Nitrate").concentration],
    }


if __name__ == "__main__":
    start_django(create=True)
    rows = digests(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["columns"])
    print(json.dumps({"rows": rows, **work()}))
