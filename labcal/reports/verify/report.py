"""Verifies one PDF."""

from collections.abc import Sequence
from datetime import UTC

from cryptography import x509

from labcal.audit.canonical import digest
from labcal.audit.seals import fingerprint
from labcal.reports.pdf.signature import BadSignature, check
from labcal.reports.verify.outcome import Verification, name_of


def verify_report(pdf: bytes, trusted: Sequence[x509.Certificate] | None) -> Verification:
    try:
        found = check(pdf)
    except BadSignature as fault:
        return Verification("PDF", faults=[f"The PDF does not verify, because {fault}."])
    verification = Verification(found.title or "PDF", reports={found.title.partition(" ")[0]: digest(pdf)})
    verification.identify([found.certificate, *found.issuers], trusted)
    when, authority = f"Signed on {found.signed_at.astimezone(UTC):%Y-%m-%d at %H:%M:%S} UTC", found.timestamped_by
    verification.checked = [
        "The signature covers the whole document, and nothing has changed since.",
        f"{when}, as stamped by {name_of(authority)} (fingerprint {fingerprint(authority)})."
        if authority
        else f"{when}, by the signer's own clock. It has no timestamp.",
    ]
    if found.evaluation:
        verification.caveats = ["A report holds no raw files. Verify its audit package to recompute its numbers."]
    return verification
