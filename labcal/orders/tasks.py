"""The jobs of deliverables."""

from labcal.jobs.registry import job
from labcal.jobs.running import Progress
from labcal.orders.models import Deliverable, Layout


@job("orders.deliver")
def deliver(progress: Progress, deliverable_id: int) -> None:
    from labcal.orders.deliverables.folders import write_to_folder

    write_to_folder(progress.user, Deliverable.objects.get(pk=deliverable_id))


@job("orders.batch_deliverable")
def batch_deliverable(progress: Progress, batch_id: int, layout_id: int) -> None:
    from labcal.orders.deliverables.issuing import issue_for_batch

    issue_for_batch(progress.user, batch_id, Layout.objects.get(pk=layout_id))
