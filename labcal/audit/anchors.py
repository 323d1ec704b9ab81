"""A checkpoint: the lab key's word that the chain once ended in a given link. No Django."""

from collections.abc import Iterable

import msgspec
from cryptography import x509

from labcal.audit.seals import seal_holds


class Checkpoint(msgspec.Struct, frozen=True):
    number: int
    link: str
    at: str  # as `canonical.moment` spells it
    # True if the database was put back to this event from a backup, which sets aside earlier ones that differ.
    restored: bool = False
    seal: str = ""
    format: str = "labcal checkpoint 1"

    def __str__(self) -> str:
        return f"event {self.number}, link {self.link}, at {self.at[:10]} {self.at[11:19]} UTC"

    def statement(self) -> dict[str, object]:
        return {
            "format": self.format,
            "number": self.number,
            "link": self.link,
            "at": self.at,
            "restored": self.restored,
        }

    def is_sealed_by(self, certificates: Iterable[x509.Certificate]) -> bool:
        return seal_holds(self.statement(), self.seal, certificates)
