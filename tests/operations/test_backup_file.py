import io
import random

import pytest
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from labcal.operations import archive, encryption
from labcal.operations.errors import OperationError

PIECE = 256
CONTENT = [("manifest.json", b"{}"), ("files/a", random.Random(1).randbytes(2000)), ("keys/empty", b"")]


@pytest.fixture(autouse=True)
def _small_and_quick(monkeypatch):
    monkeypatch.setattr(encryption, "PIECE", PIECE)
    monkeypatch.setattr(encryption, "Scrypt", lambda **options: Scrypt(**{**options, "n": 2}))


def written(path, passphrase):
    with archive.writing(path / "lab.backup", passphrase) as add:
        for name, data in CONTENT:
            add(name, data)
    return (path / "lab.backup").read_bytes()


def read(data, passphrase):
    return list(archive.entries(io.BytesIO(data), passphrase))


@pytest.mark.parametrize("size", [0, 1, PIECE - 1, PIECE, PIECE + 1, 3 * PIECE])
def test_encryption_gives_back_any_length(size):
    plain, file = random.Random(size).randbytes(size), io.BytesIO()
    with encryption.Encrypting(file, "caf\u00e9") as sink:
        sink.write(plain)
    file.seek(0)
    assert encryption.Decrypting(file, "cafe\u0301").read() == plain


def test_an_encrypted_backup_needs_its_passphrase(tmp_path):
    data = written(tmp_path, "right")
    assert archive.is_encrypted(tmp_path / "lab.backup")
    assert CONTENT[1][1][500:516] not in data
    assert read(data, "right") == CONTENT
    with pytest.raises(OperationError, match="passphrase is wrong"):
        read(data, "wrong")


@pytest.mark.parametrize("passphrase", [None, "secret"])
def test_a_backup_cut_short_anywhere_is_refused(tmp_path, passphrase):
    data = written(tmp_path, passphrase)
    whole_pieces = range(len(encryption.MAGIC) + 16, len(data), PIECE + 16)
    for length in [*range(0, len(data), 37), *whole_pieces, len(data) - 1]:
        with pytest.raises(OperationError, match="damaged"):
            read(data[:length], passphrase)


@pytest.mark.parametrize("passphrase", [None, "secret"])
def test_a_changed_byte_anywhere_never_gives_other_contents(tmp_path, passphrase):
    data, refused = written(tmp_path, passphrase), 0
    places = range(20, len(data), 13)
    for at in places:
        try:
            assert read(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], passphrase) == CONTENT
        except OperationError:
            refused += 1
    assert refused > 0.95 * len(places)


def test_a_backup_that_fails_halfway_leaves_no_file(tmp_path):
    with pytest.raises(OSError, match="full"), archive.writing(tmp_path / "lab.backup", "secret") as add:
        add("manifest.json", b"{}")
        raise OSError("The disk is full")
    assert list(tmp_path.iterdir()) == []
