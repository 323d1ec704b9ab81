"""Putting a deliverable into its layout's folder, where a LIMS picks it up."""

from pathlib import Path

from labcal.accounts.models import User
from labcal.audit.trail import Refused, acting, record
from labcal.disk import whole_file
from labcal.orders.deliverables.sealing import ENDING
from labcal.orders.models import Deliverable


def write_to_folder(user: User | None, deliverable: Deliverable) -> None:
    """A file appears whole, after its seal. A folder that is away raises OSError, and the job tries again."""
    if not deliverable.layout.folder or hasattr(deliverable, "replaced_by"):
        return  # a file that has waited out an outage must not arrive after its correction
    folder = Path(deliverable.layout.folder)
    files = {deliverable.name + ENDING: deliverable.seal.encode(), deliverable.name: deliverable.file.read()}
    for name, data in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != data:
            raise Refused(f"{folder} already holds another {name}, which was left alone. Move it away, and try again.")
    for name, data in files.items():
        with whole_file(folder / name, mode=0o644) as file:
            file.write(data)
    with acting(user):
        record("delivered to a folder", deliverable.subject, name=deliverable.name, folder=str(folder))
