"""Issuing deliverables, and handing them out. Each is checked, sealed and stored once."""

from itertools import count

from django.utils import timezone
from django.utils.text import slugify
from msgspec.structs import replace

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit import keyring, store
from labcal.audit.canonical import digest, moment
from labcal.audit.trail import Refused, acting, record
from labcal.jobs.queue import queue
from labcal.orders.content import Content
from labcal.orders.deliverables import sealing
from labcal.orders.deliverables.files import ENDINGS, file_of
from labcal.orders.deliverables.layouts import layout_named
from labcal.orders.finding import Held
from labcal.orders.gathering import Gathered
from labcal.orders.models import Deliverable, Layout, OrderApproval
from labcal.review.models import Approval
from labcal.runs.models import Batch


def issue(user: User | None, layout: Layout, content: Content, of: OrderApproval | Approval) -> Deliverable:
    """For this package's own functions, inside `acting` and after their guards."""
    data = file_of(layout, content)
    stem = f"{content.number}-{slugify(layout.name) or layout.pk}"
    taken = set(Deliverable.objects.filter(name__startswith=stem).values_list("name", flat=True))
    names = (f"{stem}{f'-{number}' * (number > 1)}.{ENDINGS[layout.format]}" for number in count(1))
    name, now = next(name for name in names if name not in taken), timezone.now()
    about = {"name": name, "report": content.number, "layout": layout.name, "issued_at": moment(now)}
    deliverable = Deliverable.objects.create(
        name=name,
        subject=of.subject,
        layout=layout,
        approval=of if isinstance(of, OrderApproval) else None,
        batch_approval=of if isinstance(of, Approval) else None,
        replaces=layout.deliverables.filter(subject=of.subject).last(),
        file=store.put(data),
        seal=sealing.seal_text(keyring.lab_key(), data, about | {"content": digest(content.encode())}),
        issued_at=now,
    )
    if layout.folder:
        title = f"Put {name} into {layout.folder}"
        queue("orders.deliver", user=user, subject=of.subject, title=title, key=name, deliverable_id=deliverable.pk)
    return deliverable


def issue_in_layout(user: User, approval: OrderApproval, layout_name: str) -> Deliverable:
    """The signed results once more: in another layout, or in one whose codes have been corrected."""
    with acting(user, "Deliverable asked for"):
        require(user, Right.SUBMIT, Right.REVIEW, subject=approval.subject)
        approval = OrderApproval.objects.get(pk=approval.pk)
        if approval.caution:
            raise Refused(
                f"No more files are made from {approval.number}. {approval.caution}", subject=approval.subject
            )
        return issue(user, layout_named(layout_name), approval.content, approval)


def queue_for_batch(user: User | None, batch: Batch) -> None:
    """A job for each layout that is made for every batch. One that fails its check shows on the batch's page."""
    for layout in Layout.objects.filter(every_batch=True):
        queue(
            "orders.batch_deliverable",
            user=user,
            subject=batch.subject,
            title=f"Issue “{layout}” for {batch.number}",
            key=f"deliverable:{batch.pk}:{layout.pk}",
            batch_id=batch.pk,
            layout_id=layout.pk,
        )


def issue_for_batch(user: User | None, batch_id: int, layout: Layout) -> None:
    """It does nothing where the file exists, the batch has no samples, or it is not approved any more."""
    with acting(user, "Approved"):
        batch = Batch.objects.get(pk=batch_id)
        gathered, approval = Gathered.of_batch(batch), Held(batch).approval
        if approval and gathered.samples and not approval.deliverables.filter(layout=layout).exists():
            if gathered.waiting:
                raise Refused(f"“{layout}” was not issued: {Held(batch).waits}.", subject=batch.subject)
            content = replace(gathered.content, number=f"{batch.number}-R{batch.approvals.count()}")
            issue(user, layout, content, approval)


def download(user: User, deliverable: Deliverable, *, seal: bool = False) -> tuple[str, bytes]:
    """The name and the bytes of the file, or of its seal."""
    require(user, Right.EXPORT, subject=deliverable.subject)
    name = deliverable.name + sealing.ENDING * seal
    data = deliverable.seal.encode() if seal else deliverable.file.read()
    with acting(user):
        record("downloaded", deliverable.subject, name=name)
    return name, data
