"""A seal is the lab key's signature over a statement. Checking one takes only a certificate. No Django.

A seal reads "1:<SHA-256 of the certificate>:<signature in base64>". The signature is ECDSA or RSA PKCS#1 v1.5, with
SHA-256, over the statement's canonical JSON.
"""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from labcal.audit.canonical import digest, dumps

PrivateKey = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def pem(certificates: Iterable[x509.Certificate]) -> bytes:
    return b"".join(certificate.public_bytes(serialization.Encoding.PEM) for certificate in certificates)


def make_seal(statement: Mapping[str, object], key: PrivateKey, certificate: x509.Certificate) -> str:
    data = dumps(statement).encode()
    if isinstance(key, rsa.RSAPrivateKey):
        signature = key.sign(data, padding.PKCS1v15(), hashes.SHA256())
    else:
        signature = key.sign(data, ec.ECDSA(hashes.SHA256()))
    return f"1:{fingerprint(certificate)}:{base64.b64encode(signature).decode()}"


def seal_holds(statement: Mapping[str, object], seal: str, certificates: Iterable[x509.Certificate]) -> bool:
    """Whether the key of one of these certificates sealed exactly this statement."""
    try:
        version, sealer, encoded = seal.split(":")
        key = {fingerprint(certificate): certificate for certificate in certificates}[sealer].public_key()
        signature, data = base64.b64decode(encoded, validate=True), dumps(statement).encode()
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, data, padding.PKCS1v15(), hashes.SHA256())
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(signature, data, ec.ECDSA(hashes.SHA256()))
        else:
            return False
    except (ValueError, KeyError, InvalidSignature):
        return False
    return version == "1"


def signature_fault(exported: Mapping[str, Any], certificates: Iterable[x509.Certificate]) -> str | None:
    """What is wrong with an electronic signature as `Signature.export()` gives it, or None if it is sound."""
    statement = exported["statement"]
    if statement.get("format") != "labcal signature 1" or not seal_holds(statement, exported["seal"], certificates):
        return "its seal was not made by the lab's key over this name, time, meaning and record"
    if digest(exported["manifest"]) != statement["manifest_hash"]:
        return "its manifest is not the one that was signed"
    return None
