"""Verifies one deliverable against its seal."""

from collections.abc import Sequence

from cryptography import x509

from labcal.orders.deliverables.sealing import opened
from labcal.reports.verify.outcome import Verification


def verify_deliverable(data: bytes, seal: bytes, trusted: Sequence[x509.Certificate] | None) -> Verification:
    try:
        statement, certificates = opened(seal, data)
    except ValueError as fault:
        return Verification("Deliverable", faults=[f"The file does not verify, because {fault}."])
    found = Verification(f"Deliverable {statement['name']}", deliverables={statement["name"]: statement["sha256"]})
    found.identify(certificates, trusted)
    found.checked = [
        "The seal covers the whole file, and nothing has changed since.",
        f"It holds results of {statement['report']}, and was sealed on {statement['issued_at'][:10]} (UTC).",
    ]
    found.caveats = ["A deliverable holds no raw files. Verify its audit package to recompute its numbers."]
    return found
