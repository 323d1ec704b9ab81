"""Opens a package and holds its files against the sealed manifest. Nothing is ever unpacked to disk."""

import hashlib
import json
import os
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import IO

import msgspec
from cryptography import x509

from labcal.audit.canonical import dumps
from labcal.audit.seals import seal_holds
from labcal.reports.package.layout import CERTIFICATES, FORMAT, MANIFEST, SEAL, Manifest

MOST_BYTES = 1 << 30  # of a file that is read whole
ANY_BYTES, MOST_SHRINKING = 1 << 28, 100  # a package shrinks about fivefold; a zip bomb a thousandfold


class Unusable(Exception):
    """A fault after which nothing else can be checked."""


class Contents:
    def __init__(self, file: IO[bytes]) -> None:
        try:
            self.zip = zipfile.ZipFile(file)
        except Exception as error:  # zipfile raises many kinds
            raise Unusable("The zip is damaged or cut short.") from error
        members = self.zip.infolist()
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise Unusable("The zip was packed anew, in a way that labcal does not use.")
        if sum(member.file_size for member in members) > max(ANY_BYTES, MOST_SHRINKING * file.seek(0, os.SEEK_END)):
            raise Unusable("The zip unpacks to far more than a package of its size can.")
        self.names = Counter(
            member.filename for member in members if member.file_size or not member.filename.endswith("/")
        )
        text, seal, certificates = (self._essential(name) for name in (MANIFEST, SEAL, CERTIFICATES))
        try:
            statement = json.loads(text)
            self.certificates = x509.load_pem_x509_certificates(certificates)
            exact = dumps(statement).encode() == text
        except (ValueError, RecursionError, x509.InvalidVersion):
            raise Unusable("The manifest or the certificates cannot be read.") from None
        if not (exact and seal_holds(statement, seal.decode(errors="replace"), self.certificates[:1])):
            raise Unusable("The manifest does not match its seal: one of them, or the certificate, was changed.")
        if not isinstance(statement, dict) or statement.get("format") != FORMAT:
            raise Unusable("This release does not know the package's format. Verify it with a newer labcal.")
        try:
            self.manifest = msgspec.convert(statement, Manifest)
        except msgspec.ValidationError as error:
            raise Unusable(f"The manifest is not one that labcal wrote: {error}.") from None
        self.sound: set[str] = set()
        self.by_hash: dict[str, str] = {}

    def faults(self) -> Iterator[str]:
        """Hashes every file. Those that match are `sound` afterwards."""
        for path, count in self.names.items():
            if count > 1:
                yield f"{path} is in the zip {count} times."
            if path not in self.manifest.files and path not in (MANIFEST, SEAL):
                yield f"{path} was added: the manifest does not list it."
        for path, sha256 in self.manifest.files.items():
            if path not in self.names:
                yield f"{path} is missing."
            elif self._hash(path) != sha256:
                yield f"{path} was changed or swapped: its hash is not the manifest's."
            else:
                self.sound.add(path)
                self.by_hash[sha256] = path

    def read(self, path: str) -> bytes:
        size = self.zip.getinfo(path).file_size
        if size > MOST_BYTES:
            raise Unusable(f"{path} unpacks to more than {MOST_BYTES >> 20} MB, which no file of labcal's does.")
        with self.zip.open(path) as member:
            return member.read(size + 1)

    def _essential(self, name: str) -> bytes:
        if name not in self.names:
            if any(other.endswith(f"/{name}") for other in self.names):
                raise Unusable(
                    "The package was unpacked, and its folder zipped anew. Verify the zip that the lab sent."
                )
            raise Unusable(
                f"{name} is missing, so this is no audit package, or no longer a whole one. "
                "A deliverable needs its .seal file beside it."
            )
        try:
            return self.read(name)
        except Exception as error:
            raise Unusable(f"{name} is damaged.") from error

    def _hash(self, path: str) -> str | None:
        hashed = hashlib.sha256()
        try:
            with self.zip.open(path) as member:
                while piece := member.read(1 << 20):
                    hashed.update(piece)
        except Exception:  # a bad checksum, a broken stream, a password
            return None
        return hashed.hexdigest()
