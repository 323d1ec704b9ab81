"""Certifies a PDF with the lab's key (PAdES), and checks such a signature without a database or a network."""

import io
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import cms, keys
from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from pyhanko.pdf_utils.generic import TextStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import fields, signers
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.registry import SimpleCertificateStore

from labcal.audit.canonical import digest
from labcal.audit.keys import LabKey
from labcal.reports.pdf import EVALUATION
from labcal.reports.pdf.timestamps import NoTimestamp, Stamper

ISSUERS = "/LabcalIssuers"  # in the catalogue: a hash of the issuers' certificates, which lie outside what is signed
SIGNING_USAGE = KeyUsageConstraints(key_usage=set())  # checked when the key was taken in; some certificates state none

# They log a traceback for each fault that is reported here in words.
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


class BadSignature(Exception):
    """Why a PDF is not what its signer signed."""


@dataclass(frozen=True)
class Certified:
    """What a sound signature says."""

    title: str  # it starts with the report's number
    evaluation: str  # the SHA-256 of the one that it reports, if any
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...]
    signed_at: datetime
    timestamped_by: x509.Certificate | None


def certify(pdf: bytes, key: LabKey, reason: str, timestamp_url: str = "") -> bytes:
    """The PDF with a signature that allows no change. With a timestamp server, it is stamped or not returned at all."""
    private = key.private_key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    signer = signers.SimpleSigner(
        _to_asn1(key.certificate),
        keys.PrivateKeyInfo.load(private),
        SimpleCertificateStore.from_certs(map(_to_asn1, key.issuers)),  # type: ignore[no-untyped-call]
    )
    about = signers.PdfSignatureMetadata(
        field_name="Laboratory",
        md_algorithm="sha256",
        reason=reason,
        subfilter=fields.SigSeedSubFilter.PADES,
        certify=True,
        docmdp_permissions=fields.MDPPerm.NO_CHANGES,
    )
    stamper = Stamper(timestamp_url) if timestamp_url else None
    writer, output = IncrementalPdfFileWriter(io.BytesIO(pdf)), io.BytesIO()
    writer.root[ISSUERS] = TextStringObject(_hash_of(map(_to_asn1, key.issuers)))
    writer.update_root()  # type: ignore[no-untyped-call]
    try:
        signers.sign_pdf(writer, about, signer, timestamper=stamper, output=output)
        check(output.getvalue())
    except Exception as error:
        if stamper is None or isinstance(error, NoTimestamp):
            raise
        raise NoTimestamp(f"The token from {stamper.host} is not sound ({error}). Ask its operator.") from error
    return output.getvalue()


def check(pdf: bytes) -> Certified:
    """Raises BadSignature unless one certification covers every byte. Whose key it was is the caller's question."""
    try:
        return _check(pdf)
    except BadSignature:
        raise
    except Exception as error:  # a damaged file can break the parser anywhere
        raise BadSignature("it is damaged, and can no longer be read as a signed PDF") from error


def _check(pdf: bytes) -> Certified:
    reader = PdfFileReader(io.BytesIO(pdf))
    if not reader.embedded_signatures:
        raise BadSignature("it has no signature: it is a draft, or a copy that was printed or saved anew")
    signature = reader.embedded_signatures[0]
    at, authority = _time_of(signature)
    # As of the signing, or a report would stop verifying when its certificate expires.
    status = validate_pdf_signature(
        signature,
        ValidationContext(trust_roots=[signature.signer_cert], moment=at),
        ValidationContext(trust_roots=[authority] if authority else [], moment=at),
        key_usage_settings=SIGNING_USAGE,
        skip_diff=True,
    )
    if not (status.intact and status.valid and _is_padded_with_zeros(signature) and _is_wrapped_plainly(signature)):
        raise BadSignature("it was changed after it was signed, and is not the file that was issued")
    if not _is_spelled_as_issued(signature, pdf):
        raise BadSignature("a letter of its signature was changed, so it is not the file that was issued")
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        raise BadSignature("something was added to it after it was signed")
    if signature.docmdp_level != fields.MDPPerm.NO_CHANGES:
        raise BadSignature("its signature is not a certification that forbids changes, as labcal's are")
    if ISSUERS in reader.root and reader.root[ISSUERS] != _hash_of(signature.other_embedded_certs):
        raise BadSignature("a certificate in it was changed after it was signed")
    certificate, *issuers = _from_asn1([signature.signer_cert, *signature.other_embedded_certs])
    if not certificate.not_valid_before_utc <= at <= certificate.not_valid_after_utc:
        raise BadSignature(f"its certificate was not valid on {at:%Y-%m-%d}, when it was signed")
    if not status.bottom_line:
        raise BadSignature("its timestamp does not verify" if status.trusted else "its certificate does not verify")
    about = reader.trailer["/Info"] if "/Info" in reader.trailer else {}  # noqa: SIM401 (`get` leaves it a reference)
    title, keywords = (str(about.get(key, "")) for key in ("/Title", "/Keywords"))
    stamper = _from_asn1([authority])[0] if authority else None
    return Certified(title, keywords.partition(EVALUATION)[2], certificate, tuple(issuers), at, stamper)


def _time_of(signature: EmbeddedPdfSignature) -> tuple[datetime, asn1.Certificate | None]:
    """When it was signed, and the timestamp authority that says so. Without one it is the signer's own word."""
    for attribute in signature.signer_info["unsigned_attrs"] or ():
        if attribute["type"].native == "signature_time_stamp_token":
            token = attribute["values"][0]["content"]
            stamped = token["encap_content_info"]["content"].parsed["gen_time"].native
            return stamped, extract_certificate_info(token).signer_cert
    if signature.self_reported_timestamp is None:
        raise BadSignature("its signature does not say when it was made")
    return signature.self_reported_timestamp, None


def _is_padded_with_zeros(signature: EmbeddedPdfSignature) -> bool:
    """The room left over behind the signature is the one part of the file that it cannot cover."""
    content = bytes(signature.pkcs7_content)
    return not any(content[len(cms.ContentInfo.load(content).dump()) :])


def _is_spelled_as_issued(signature: EmbeddedPdfSignature, pdf: bytes) -> bool:
    """The signature is written in hexadecimal, in which a small letter would read the same as labcal's capital."""
    _, start, end, _ = signature.byte_range
    return pdf[start:end] == b"<%s>" % bytes(signature.pkcs7_content).hex().upper().encode()


def _hash_of(issuers: Iterable[asn1.Certificate]) -> str:
    return digest(b"".join(sorted(issuer.dump() for issuer in issuers)))


def _is_wrapped_plainly(signature: EmbeddedPdfSignature) -> bool:
    """The versions and the list of digests around a signature are not signed, and nothing else reads them."""
    whole, signer = signature.signed_data, signature.signer_info
    listed = [algorithm.dump() for algorithm in whole["digest_algorithms"]]
    return listed == [signer["digest_algorithm"].dump()] and whole["version"].native == signer["version"].native


def _to_asn1(certificate: x509.Certificate) -> asn1.Certificate:
    return asn1.Certificate.load(certificate.public_bytes(Encoding.DER))


def _from_asn1(certificates: Iterable[asn1.Certificate]) -> list[x509.Certificate]:
    return [x509.load_der_x509_certificate(certificate.dump()) for certificate in certificates]
