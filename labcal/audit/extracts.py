"""An extract proves that some events are in the lab's trail, and shows nothing of the rest. No Django.

It is a list of stretches of the chain. Each runs from a shown event to a signed checkpoint, and holds the events in
between as their leaves alone.
"""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

import msgspec
from cryptography import x509

from labcal.audit import chain
from labcal.audit.anchors import Checkpoint


class Shown(msgspec.Struct, frozen=True):
    """An event in full."""

    number: int
    at: str
    user_id: int | None
    username: str
    action: str
    subject: str
    reason: str
    table: str
    row: int
    details: str
    salt: str
    # Of an editable record: its columns and values as this event left them.
    version: list[tuple[str, Any]] = []

    def leaf(self) -> str:
        return chain.leaf_of(self.salt, chain.body_of([getattr(self, name) for name in chain.FIELDS]))


class Stretch(msgspec.Struct, frozen=True):
    after: str  # the link that it follows
    entries: list[Shown | str]
    checkpoint: Checkpoint


class Extract(msgspec.Struct, frozen=True):
    stretches: list[Stretch]
    format: Literal["labcal trail extract 1"] = "labcal trail extract 1"

    def events(self) -> list[Shown]:
        return [entry for stretch in self.stretches for entry in stretch.entries if isinstance(entry, Shown)]

    def encode(self) -> bytes:
        return msgspec.json.encode(self)

    @classmethod
    def decode(cls, data: bytes) -> "Extract":
        """Raises ValueError for anything else."""
        return msgspec.json.decode(data, type=cls)

    def faults(self, certificates: Iterable[x509.Certificate]) -> list[str]:
        """Nothing, if the key of one of these certificates vouches for every event that is shown."""
        trusted = list(certificates)
        return [fault for stretch in self.stretches for fault in _faults(stretch, trusted)]


def _faults(stretch: Stretch, certificates: list[x509.Certificate]) -> Iterator[str]:
    end, link = stretch.checkpoint, stretch.after
    first = end.number - len(stretch.entries) + 1
    for entry in stretch.entries:
        link = chain.link_of(link, entry if isinstance(entry, str) else entry.leaf())
        if isinstance(entry, Shown) and entry.version and not _holds_version(entry):
            yield f"The values shown for event {entry.number} are not those that it recorded."
    if not end.is_sealed_by(certificates):
        yield f"The checkpoint at event {end.number} was not signed with the lab's key."
    if link != end.link:
        yield f"Events {first} to {end.number} do not lead to their checkpoint: one was altered, added or left out."


def _holds_version(event: Shown) -> bool:
    return chain.digest_of_rows([[value for _, value in event.version]]) in event.details
