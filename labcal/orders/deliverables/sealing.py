"""The seal that goes beside a deliverable, whose own format has no place for a signature. No Django."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from cryptography import x509

from labcal.audit.canonical import digest
from labcal.audit.keys import LabKey
from labcal.audit.seals import make_seal, pem, seal_holds

FORMAT = "labcal deliverable 1"
ENDING = ".seal"


class Sealed(NamedTuple):
    statement: dict[str, str]  # name, sha256, report, content (its hash), layout and issued_at
    certificates: list[x509.Certificate]  # the sealer's is the first


def seal_text(key: LabKey, data: bytes, about: Mapping[str, str]) -> str:
    statement = {"format": FORMAT, "sha256": digest(data), **about}
    seal = make_seal(statement, key.private_key, key.certificate)
    certificates = pem([key.certificate, *key.issuers]).decode()
    return json.dumps({"statement": statement, "seal": seal, "certificates": certificates}, indent=1) + "\n"


def opened(seal: bytes | str, data: bytes) -> Sealed:
    """Raises ValueError, with the cause, unless the seal is sound and is that of `data`."""
    try:
        parts = json.loads(seal)
        statement, certificates = parts["statement"], x509.load_pem_x509_certificates(parts["certificates"].encode())
        sound = statement["format"] == FORMAT and seal_holds(statement, parts["seal"], certificates[:1])
        sound = sound and all(key in statement for key in ("name", "sha256", "report", "content", "issued_at"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, x509.InvalidVersion):
        raise ValueError("its seal cannot be read") from None
    if not sound:
        raise ValueError("its seal was changed")
    if statement["sha256"] != digest(data):
        raise ValueError(f"it is not the file that was sealed as {statement['name']}: it was changed or swapped")
    return Sealed(statement, certificates)
