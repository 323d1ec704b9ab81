"""A stream encrypted with a passphrase: scrypt, then AES-256-GCM in pieces.

Each piece's nonce holds its number and whether it is the last, so none can be moved, dropped or cut off unnoticed.
"""

import io
import os
import unicodedata
from typing import IO, Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from labcal.operations.errors import OperationError

MAGIC = b"labcal encrypted 1\n"
PIECE = 1 << 20
_SALT, _TAG = 16, 16


def _cipher(passphrase: str, salt: bytes) -> AESGCM:
    # Keyboards differ in how they spell an accented letter.
    secret = unicodedata.normalize("NFKC", passphrase).encode()
    return AESGCM(Scrypt(salt=salt, length=32, n=2**17, r=8, p=1).derive(secret))


def _nonce(number: int, last: bool) -> bytes:
    return number.to_bytes(11) + bytes([last])


class Encrypting(io.RawIOBase):
    """Closing it writes the last piece, which is the only one shorter than PIECE."""

    def __init__(self, file: IO[bytes], passphrase: str) -> None:
        salt = os.urandom(_SALT)
        self._file, self._cipher = file, _cipher(passphrase, salt)
        self._held, self._number = bytearray(), 0
        file.write(MAGIC + salt)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._held += data
        while len(self._held) >= PIECE:
            self._write_piece(last=False)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._write_piece(last=True)

    def _write_piece(self, *, last: bool) -> None:
        self._file.write(self._cipher.encrypt(_nonce(self._number, last), bytes(self._held[:PIECE]), None))
        del self._held[:PIECE]
        self._number += 1


class Decrypting(io.RawIOBase):
    def __init__(self, file: IO[bytes], passphrase: str) -> None:
        self._file, self._cipher = file, _cipher(passphrase, file.read(len(MAGIC) + _SALT)[len(MAGIC) :])
        self._piece, self._number, self._ended = io.BytesIO(), 0, False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._piece.readinto(buffer)) and not self._ended:
            self._read_piece()
        return count

    def _read_piece(self) -> None:
        sealed = self._file.read(PIECE + _TAG)
        self._ended = len(sealed) < PIECE + _TAG
        try:
            self._piece = io.BytesIO(self._cipher.decrypt(_nonce(self._number, self._ended), sealed, None))
        except InvalidTag:
            cause = "The backup is damaged" if self._number else "The passphrase is wrong, or the backup is damaged"
            raise OperationError(f"{cause}. Nothing was restored.") from None
        self._number += 1
