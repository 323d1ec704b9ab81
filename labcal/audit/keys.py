"""The lab's keys: a folder outside the database. No Django.

    signer.pem      the private key in use, its certificate, and the certificates that issued it
    known/*.pem     the certificates of each key that labcal put there, so that they outlive a lost signer.pem
    retired/*.pem   the certificates of earlier keys, so that what they signed still verifies
    trail.secret    the secret behind the salts of the audit trail

The root's private key is thrown away once it has signed the one certificate under it: what is not kept cannot leak.
"""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Literal

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from labcal.audit.seals import PrivateKey, fingerprint, pem
from labcal.disk import write_private
from labcal.engine.errors import InputError

LIFETIME = timedelta(days=3653)
MIN_RSA_BITS = 2048
CURVES = ("secp256r1", "secp384r1", "secp521r1")
UNNAMED = "labcal"


@dataclass(frozen=True)
class LabKey:
    private_key: PrivateKey
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...]

    @property
    def root(self) -> x509.Certificate:
        return self.issuers[-1] if self.issuers else self.certificate

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.certificate)

    @property
    def expires(self) -> datetime:
        return self.certificate.not_valid_after_utc

    @property
    def is_unnamed(self) -> bool:
        return self.certificate.subject.rfc4514_string().startswith(f"CN={UNNAMED} signer ")

    def private_pem(self) -> bytes:
        return self.private_key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )

    def chain_pem(self) -> bytes:
        """The certificate and then its issuers. Nothing in it is secret."""
        return pem([self.certificate, *self.issuers])


class KeyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._signer = path / "signer.pem"
        self._secret = path / "trail.secret"

    def has_key(self) -> bool:
        return self._signer.exists()

    def has_secret(self) -> bool:
        return self._secret.exists() and bool(self._secret.read_bytes().strip())

    def current(self) -> LabKey:
        """The key in use, which is made when it is first asked for. `keyring.lab_key` checks that it is the lab's."""
        if not self.has_key():
            key = generate(UNNAMED)
            write_private(self._signer, key.private_pem() + key.chain_pem(), replace=False)
            self.remember(_parse(self._signer.read_bytes()))
        return _parse(self._signer.read_bytes())

    def readable(self) -> LabKey | None:
        """What signer.pem holds, whoever's it is."""
        return parse_key(self._signer.read_bytes()) if self.has_key() else None

    def secret(self) -> bytes:
        if not self.has_secret():
            write_private(self._secret, secrets.token_hex(32).encode(), replace=self._secret.exists())
        return self._secret.read_bytes().strip()

    def fingerprints(self, kind: Literal["known", "retired"]) -> set[str]:
        return {file.stem for file in (self.path / kind).glob("*.pem")}

    def remember(self, key: LabKey) -> None:
        if key.fingerprint not in self.fingerprints("known"):
            write_private(self.path / "known" / f"{key.fingerprint}.pem", key.chain_pem(), replace=True)

    def chains(self) -> list[list[x509.Certificate]]:
        """Every certificate that the lab has signed with, each followed by its issuers; the one in use is first."""
        key, known = self.readable(), self.fingerprints("known")
        chains = [[key.certificate, *key.issuers]] if key and (not known or key.fingerprint in known) else []
        for file in (*sorted((self.path / "retired").glob("*.pem")), *sorted((self.path / "known").glob("*.pem"))):
            with suppress(ValueError):  # verification names what a damaged one had signed
                chains.append(x509.load_pem_x509_certificates(file.read_bytes()))
        return list({chain[0]: chain for chain in chains}.values())

    def certificates(self) -> list[x509.Certificate]:
        return [chain[0] for chain in self.chains()]

    def install(self, key: LabKey) -> None:
        """Sign with this key from now on. Only the certificates of the old one are kept."""
        for chain in self.chains():
            if (old := fingerprint(chain[0])) not in self.fingerprints("retired"):
                write_private(self.path / "retired" / f"{old}.pem", pem(chain), replace=True)
        self.remember(key)
        write_private(self._signer, key.private_pem() + key.chain_pem(), replace=True)

    def set_aside(self, name: str) -> None:
        """Frees a name without destroying what may be another install's only copy."""
        if (file := self.path / name).exists() and file.stat().st_size:
            file.rename(file.with_name(f"{name}.set-aside-{secrets.token_hex(4)}"))
        file.unlink(missing_ok=True)


def generate(lab_name: str) -> LabKey:
    """A new key, certified by a new root."""
    root_key, key = ec.generate_private_key(ec.SECP256R1()), ec.generate_private_key(ec.SECP256R1())
    # A common name holds 64 bytes. The tag tells apart the roots of one lab, and of labs that have one name.
    name, tag = lab_name.encode()[:40].decode(errors="ignore"), secrets.token_hex(4)
    root_name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"{name} root {tag}")])
    signer_name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"{name} signer {tag}")])
    root = _certify(root_name, root_key, root_name, root_key)
    return LabKey(key, _certify(signer_name, key, root_name, root_key), (root,))


def from_pkcs12(data: bytes, passphrase: str, *, file: str) -> LabKey:
    """A key that a certificate authority issued to the lab."""
    try:
        key, certificate, others = pkcs12.load_key_and_certificates(data, passphrase.encode() or None)
    except ValueError:
        raise InputError("the passphrase is wrong, or this is not a PKCS#12 (.p12, .pfx) file", file=file) from None
    if key is None or certificate is None:
        raise InputError("it must hold both a private key and its certificate", file=file)
    if not isinstance(key, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey):
        raise InputError("the key must be an RSA or an elliptic-curve (ECDSA) key", file=file)
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size < MIN_RSA_BITS:
        raise InputError(f"an RSA key needs at least {MIN_RSA_BITS} bits, and this has {key.key_size}", file=file)
    if certificate.public_key_algorithm_oid == x509.PublicKeyAlgorithmOID.RSASSA_PSS:
        raise InputError("the key may be used only for RSA-PSS; ask for a plain RSA or an ECDSA key", file=file)
    if isinstance(key, ec.EllipticCurvePrivateKey) and key.curve.name not in CURVES:
        raise InputError(f"PDF readers cannot check the curve {key.curve.name}; use P-256, P-384 or P-521", file=file)
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= datetime.now(UTC) <= end:
        raise InputError(f"the certificate is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}", file=file)
    for extension in certificate.extensions:
        usage = extension.value
        if isinstance(usage, x509.KeyUsage) and not (usage.digital_signature or usage.content_commitment):
            raise InputError("the certificate's key usage does not allow signing", file=file)
    by_name = {other.subject: other for other in others if other != certificate}
    chain = [certificate]
    while issuer := by_name.pop(chain[-1].issuer, None):
        chain.append(issuer)
    return LabKey(key, certificate, tuple(chain[1:]))


def _certify(
    name: x509.Name, key: ec.EllipticCurvePrivateKey, issuer: x509.Name, issuer_key: ec.EllipticCurvePrivateKey
) -> x509.Certificate:
    is_root = key is issuer_key
    usage = x509.KeyUsage(
        digital_signature=not is_root,
        content_commitment=not is_root,
        key_cert_sign=is_root,
        crl_sign=is_root,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # another machine's clock may be behind
        .not_valid_after(now + LIFETIME)
        .add_extension(x509.BasicConstraints(ca=is_root, path_length=0 if is_root else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), critical=False)
        .sign(issuer_key, hashes.SHA256())
    )


def parse_key(data: bytes) -> LabKey | None:
    """The key in the text of a signer.pem, or None if that is damaged."""
    try:
        return _parse(data)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None


@lru_cache(maxsize=2)
def _parse(data: bytes) -> LabKey:
    key = serialization.load_pem_private_key(data, password=None)
    certificate, *issuers = x509.load_pem_x509_certificates(data)
    if not isinstance(key, PrivateKey) or key.public_key() != certificate.public_key():
        raise ValueError("the key is not that of the certificate")
    return LabKey(key, certificate, tuple(issuers))
