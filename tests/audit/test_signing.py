import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

from labcal import __version__
from labcal.accounts import lab_key
from labcal.audit import keyring, keys
from labcal.audit.seals import signature_fault
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import Forbidden, OutsideTrail, acting
from labcal.audit.verification import verify
from labcal.engine.errors import InputError
from tests.support.audit import last_event


def signed(user):
    with acting(user):
        return sign(user, Meaning.APPROVAL, "batch:1", {"evaluation": "abc"})


def as_pkcs12(key):
    return pkcs12.serialize_key_and_certificates(
        b"lab", key.private_key, key.certificate, key.issuers, BestAvailableEncryption(b"open sesame")
    )


def test_a_signature_holds_name_time_meaning_and_software_and_verifies_without_a_database(reviewer):
    signature = signed(reviewer)
    signature.refresh_from_db()
    assert (str(signature), signature.software) == ("Approval by Test Reviewer", f"labcal {__version__}")
    assert signature_fault(signature.export(), [keyring.lab_key().certificate]) is None


@pytest.mark.parametrize("part", ["name", "username", "meaning", "signed_at", "subject", "manifest_hash", "software"])
def test_a_signature_cannot_be_moved_or_reworded(reviewer, part):
    exported = signed(reviewer).export()
    exported["statement"][part] = "other"
    assert "seal" in signature_fault(exported, keyring.folder().certificates())


def test_a_signature_does_not_hold_for_another_manifest_or_under_a_foreign_key(reviewer):
    exported = signed(reviewer).export()
    assert "seal" in signature_fault(exported, [keys.generate("Other lab").certificate])
    assert "manifest" in signature_fault({**exported, "manifest": "{}"}, keyring.folder().certificates())


def test_nobody_signs_for_another_or_with_a_meaning_of_their_own(reviewer, admin):
    with pytest.raises(OutsideTrail), acting(admin):
        sign(reviewer, Meaning.APPROVAL, "batch:1", {})
    with pytest.raises(ValueError, match="Meaning"), acting(admin):
        sign(admin, "looks fine", "batch:1", {})


def test_old_signatures_verify_after_the_key_is_replaced(own_keys, admin, reviewer):
    signed(reviewer)
    old = keyring.lab_key()
    new = lab_key.rotate(admin, "Yearly change")
    assert new.fingerprint in signed(reviewer).seal
    assert last_event("signing key replaced").data["old_fingerprint"] == old.fingerprint != new.fingerprint
    assert verify().sound
    assert not any(old.private_pem() in path.read_bytes() for path in keyring.folder().path.rglob("*.pem"))
    with pytest.raises(Forbidden):
        lab_key.rotate(reviewer, "Not mine to change")


def test_a_key_can_be_brought_in_as_pkcs12(own_keys, admin):
    bought = keys.generate("Лаборатория с очень длинным названием, которое не помещается")
    data = as_pkcs12(bought)
    with pytest.raises(InputError, match=r"lab\.p12: the passphrase is wrong"):
        lab_key.upload(admin, "lab.p12", data, "wrong", "From our authority")
    lab_key.upload(admin, "lab.p12", data, "open sesame", "From our authority")
    assert (keyring.lab_key().certificate, keyring.lab_key().root) == (bought.certificate, bought.root)


def test_an_expired_certificate_is_not_taken(monkeypatch):
    monkeypatch.setattr(keys, "LIFETIME", keys.timedelta(hours=-1))
    with pytest.raises(InputError, match="valid only from"):
        keys.from_pkcs12(as_pkcs12(keys.generate("Lab")), "open sesame", file="lab.p12")


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
@pytest.mark.parametrize(
    ("kind", "why"),
    [
        ("rsa-pss", "only for RSA-PSS"),
        ("ec -pkeyopt ec_paramgen_curve:secp256k1", "cannot check"),
        ("ed25519", "must be"),
    ],
)
def test_a_key_whose_reports_would_not_verify_is_not_taken(tmp_path, kind, why):
    for command in (
        f"req -x509 -newkey {kind} -nodes -keyout key.pem -out lab.pem -subj /CN=Lab",
        "pkcs12 -export -inkey key.pem -in lab.pem -out lab.p12 -passout pass:open",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, capture_output=True, check=True)
    with pytest.raises(InputError, match=why):
        keys.from_pkcs12((tmp_path / "lab.p12").read_bytes(), "open", file="lab.p12")


def test_processes_that_start_together_agree_on_one_private_key(tmp_path):
    folder = keys.KeyFolder(tmp_path / "keys")
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: (folder.current().fingerprint, folder.secret()), range(8)))) == 1
    if sys.platform != "win32":
        assert {stat.S_IMODE(path.stat().st_mode) for path in folder.path.rglob("*.*")} == {0o600}
