"""Verifies a report, a deliverable or an audit package. It needs no database, no network and no Django."""

from collections.abc import Sequence
from typing import IO

from cryptography import x509

from labcal.audit.progress import Progress, unwatched
from labcal.reports.verify.outcome import Verification

__all__ = ["Verification", "verify"]


def verify(
    file: IO[bytes],
    trusted: Sequence[x509.Certificate] | None = None,
    progress: Progress = unwatched,
    seal: bytes | None = None,
) -> Verification:
    """`trusted` are the lab's certificates. Without them a file only vouches for itself. A deliverable has a `seal`."""
    if seal is not None:
        from labcal.reports.verify.deliverable import verify_deliverable

        return verify_deliverable(file.read(), seal, trusted)
    start = file.read(1024)
    file.seek(0)
    if start.startswith(b"PK"):
        from labcal.reports.verify.package import verify_package  # it loads the engine, which a PDF does not need

        return verify_package(file, trusted, progress)
    if b"%PDF-" in start:
        from labcal.reports.verify.report import verify_report  # pyHanko is slow to load, and pages import this

        return verify_report(file.read(), trusted)
    fault = (
        "It is neither a PDF nor a zip, or its first bytes were changed. A deliverable needs its .seal file beside it."
    )
    return Verification("Unknown file", faults=[fault])
