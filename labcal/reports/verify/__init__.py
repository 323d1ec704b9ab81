"""Verifies a report or an audit package. It needs no database, no network and no Django."""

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
) -> Verification:
    """`trusted` are the lab's certificates. Without them a file can only vouch for itself."""
    start = file.read(1024)
    file.seek(0)
    if start.startswith(b"PK"):
        from labcal.reports.verify.package import verify_package  # it loads the engine, which a PDF does not need

        return verify_package(file, trusted, progress)
    if b"%PDF-" in start:
        from labcal.reports.verify.report import verify_report  # pyHanko is slow to load, and pages import this

        return verify_report(file.read(), trusted)
    return Verification("Unknown file", faults=["It is neither a PDF nor a zip, or its first bytes were changed."])
