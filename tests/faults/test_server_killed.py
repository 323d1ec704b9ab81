from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from labcal.accounts.tokens import issue_token
from labcal.calibrations.models import Evaluation
from labcal.jobs.models import Job
from labcal.runs.models import Batch, Import, Peak, Run
from tests.support.batches import days_work, peak_table, result_of, standards

pytestmark = pytest.mark.servers


def test_a_server_killed_in_an_import_and_again_in_its_evaluation_ends_with_one_whole_batch(
    this_install, analyst, instrument, method_version, work_finishes
):
    token = issue_token(analyst, "LIMS", None)

    def upload(server):
        return requests.post(
            f"{server.address}/api/v1/batches",
            headers={"Authorization": f"Bearer {token}"},
            data={"method": method_version.method_id, "instrument": instrument.pk},
            files={"files": ("export.csv", peak_table(standards(), days_work()))},
            timeout=120,
        )

    # The batch, its peaks and its runs are written by the time that its first version is.
    server = this_install.serve(stall_after_saving="runs.BatchVersion")
    with ThreadPoolExecutor(1) as client:
        request = client.submit(upload, server)
        server.said("stalled")
        server.kill()
    assert isinstance(request.exception(), requests.ConnectionError)
    assert [model.objects.count() for model in (Batch, Import, Run, Peak, Job)] == [0] * 5

    server = this_install.serve(stall_after_saving="calibrations.Evaluation")
    assert upload(server).status_code == 201
    server.said("stalled")
    server.kill()
    assert Evaluation.objects.count() == 0

    server = this_install.serve()
    work_finishes()
    assert upload(server).status_code == 200
    assert [model.objects.count() for model in (Batch, Run, Peak, Evaluation)] == [1, 8, 24, 1]
    assert result_of(Batch.objects.get()).concentration == pytest.approx(8)
