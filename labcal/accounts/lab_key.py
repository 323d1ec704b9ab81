"""Replacing the key with which the lab seals signatures, checkpoints and reports."""

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right, require
from labcal.audit import keyring, keys
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.trail import Refused, acting, record

SUBJECT = "lab"


def rotate(user: User, reason: str) -> keys.LabKey:
    """Make a new key in the lab's name."""
    require(user, Right.MANAGE_LAB, subject=SUBJECT)
    return _replace(user, keys.generate(Lab.current().name), reason)


def put_in_labs_name(user: User) -> None:
    """The key of the first start was made before the lab had a name, and a PDF reader shows whose name a key has."""
    if not keyring.key_fault() and keyring.lab_key().is_unnamed:
        rotate(user, "The lab was given its name")


def upload(user: User, name: str, data: bytes, passphrase: str, reason: str) -> keys.LabKey:
    """Take the key of a PKCS#12 file. Raises InputError for one that cannot be used."""
    require(user, Right.MANAGE_LAB, subject=SUBJECT)
    return _replace(user, keys.from_pkcs12(data, passphrase, file=name), reason)


def _replace(user: User, key: keys.LabKey, reason: str) -> keys.LabKey:
    with acting(user, reason):
        lost = keyring.key_fault()
        old = keyring.recorded_key() if lost else keyring.lab_key().fingerprint
        if not reason.strip():
            raise Refused("Give a reason.", subject=SUBJECT)
        if key.fingerprint == old and not lost:
            raise Refused("This is the key that is already in use.", subject=SUBJECT)
        record(
            "signing key replaced",
            SUBJECT,
            old_fingerprint=old,
            new_fingerprint=key.fingerprint,
            issued_to=key.certificate.subject.rfc4514_string(),
            expires=key.expires.date(),
            **({"lost": lost} if lost else {}),
        )
        if lost:
            keyring.folder().set_aside("signer.pem")
        keyring.folder().install(key)  # last, since no rollback undoes it
    write_checkpoint()
    return key
