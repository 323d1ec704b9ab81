"""What a verification found, in three parts that are never mixed: integrity, origin and recomputation."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from msgspec import Struct

from labcal.audit.seals import fingerprint

MOST_LINES = 40


class Part(NamedTuple):
    title: str
    tone: Literal["pass", "warn", "fail"]
    verdict: str
    lines: list[str]


class Verification(Struct):
    what: str
    checked: list[str] = []
    faults: list[str] = []  # of integrity
    signer: str = ""
    fingerprint: str = ""
    trusted: bool | None = None  # None where no certificate was named
    recomputed: list[str] = []
    differences: list[str] = []
    caveats: list[str] = []  # of the recomputation
    corrections: list[str] = []  # what today's calculation rules would give otherwise; no fault of the package
    reports: dict[str, str] = {}  # the SHA-256 of each sound report, by number
    deliverables: dict[str, str] = {}  # and of each sound deliverable, by name

    @property
    def passed(self) -> bool:
        return not self.faults and not self.differences and self.trusted is not False

    @property
    def conclusion(self) -> str:
        if not self.passed:
            return "NOT VERIFIED."
        verified = "Verified." if self.trusted else "Verified, apart from whose key it is."
        return verified + " Later corrections to labcal would change some of it." * bool(self.corrections)

    def identify(self, chain: Sequence[x509.Certificate], trusted: Sequence[x509.Certificate] | None) -> None:
        """Notes whose key signed. `chain` is its certificate, and others that may have issued that."""
        self.signer, self.fingerprint = name_of(chain[0]), fingerprint(chain[0])
        self.trusted = None if trusted is None else _leads_to(chain[0], chain[1:], trusted)

    def parts(self) -> list[Part]:
        parts = [
            Part("Integrity", "fail", "FAILED", _first(self.faults))
            if self.faults
            else Part("Integrity", "pass", "intact", self.checked)
        ]
        if self.fingerprint:
            parts.append(self._origin())
        if self.differences:
            apart = [] if self.faults else ["The files are intact: nothing was changed after it was signed."]
            parts.append(Part("Recomputation", "fail", "DIFFERS", _first(self.differences) + apart + self.caveats))
        elif self.recomputed and self.faults:
            parts.append(Part("Recomputation", "warn", "only of what is intact", self.recomputed + self.caveats))
        elif self.recomputed:
            parts.append(Part("Recomputation", "pass", "agrees", self.recomputed + self.caveats))
        elif self.caveats:
            parts.append(Part("Recomputation", "warn", "not done", self.caveats))
        if self.corrections:
            why = "These were calculated under an earlier revision of labcal's rules, and are held to that one above."
            parts.append(Part("Today's rules", "warn", "would give otherwise", [why, *_first(self.corrections)]))
        return parts

    def _origin(self) -> Part:
        lines = [f"Signed by {self.signer}", f"SHA-256 fingerprint {self.fingerprint}"]
        if self.trusted is None:
            caveat = (
                "Anyone can make a key, so this file vouches only for itself. Get the lab's certificate from the lab "
                "and name it with --trust, or compare the fingerprint with theirs."
            )
            return Part("Origin", "warn", "not confirmed", [*lines, caveat])
        if self.trusted:
            return Part("Origin", "pass", "the lab's own key", lines)
        return Part("Origin", "fail", "NOT THE LAB'S KEY", lines)


def name_of(certificate: x509.Certificate) -> str:
    return ", ".join(str(attribute.value) for attribute in certificate.subject)


def _first(lines: list[str]) -> list[str]:
    return lines[:MOST_LINES] + ([f"… and {len(lines) - MOST_LINES:,} more."] if lines[MOST_LINES:] else [])


def _leads_to(signer: x509.Certificate, others: Sequence[x509.Certificate], named: Sequence[x509.Certificate]) -> bool:
    # Beside the lab's certificate, the authority that issued it is not meant: it certifies strangers too.
    anchors = [one for one in named if not any(other != one and _issued(one, other) for other in named)]
    left = [*anchors, *others]
    link: x509.Certificate | None = signer
    while link is not None and link not in anchors:
        issued = link
        left = [other for other in left if other != issued]
        link = next((other for other in left if _issued(other, issued)), None)
    return link is not None


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False
