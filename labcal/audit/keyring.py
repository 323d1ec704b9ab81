"""This installation's keys, held against its trail: one write with the wrong key would spoil the trail for good."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from labcal.audit import chain
from labcal.audit.canonical import moment
from labcal.audit.keys import KeyFolder, LabKey
from labcal.audit.refusal import Refused

REPLACED = "signing key replaced"
PUT_BACK = "“labcal restore BACKUP --missing” puts it back from a backup"

_proven: set[bytes] = set()  # secrets that this process has held against the trail


class WrongSecret(ImproperlyConfigured):
    """Nothing can be written to the trail, and so not even a refusal."""


class WrongKey(Refused):
    """Nothing can be signed. All other work goes on."""


def folder() -> KeyFolder:
    return KeyFolder(Path(settings.KEY_DIR))


def secret() -> bytes:
    """That of the trail's salts. A new install gets one."""
    keys = folder()
    if keys.has_secret() and (known := keys.secret()) in _proven:
        return known
    if fault := secret_fault():
        raise WrongSecret(f"{fault} {mend_secret()}")
    _proven.add(keys.secret())
    return keys.secret()


def secret_fault() -> str:
    keys = folder()
    if not _events().exists() or (keys.has_secret() and wrote_trail(keys.secret())):
        return ""
    if keys.has_secret():
        return f"The trail.secret in {keys.path} is not the one with which this database's audit trail was written."
    return f"{keys.path} lacks trail.secret, with which this database's audit trail was written, or that file is empty."


def mend_secret() -> str:
    return f"Nobody can log in or save until it is back. Check LABCAL_KEY_DIR; {PUT_BACK}."


def wrote_trail(candidate: bytes) -> bool:
    """By the first event or one of the last, so that a few altered events are left for verification to report."""
    rows = _events().values_list(*chain.FIELDS, "salt", "link")
    last = list(rows.reverse()[:20])[::-1]
    pairs = [(chain.START.link, row) for row in rows[:1]] + [(a[-1], b) for a, b in pairwise(last)]
    return 0 < len(candidate) <= 64 and any(
        salt == chain.salt_of(candidate, previous, chain.body_of((number, at and moment(at), *rest)))
        for previous, (number, at, *rest, salt, _) in pairs
    )


def lab_key() -> LabKey:
    """The key to sign with. A new install gets one."""
    if fault := key_fault():
        raise WrongKey(f"{fault} {mend_key()}", subject="lab")
    return folder().current()


def key_fault() -> str:
    keys = folder()
    key, known, recorded = keys.readable(), keys.fingerprints("known"), recorded_key()
    file = keys.path / "signer.pem"
    if not keys.has_key():
        return f"The lab's signing key, {file}, is missing." if known or recorded else ""
    if key is None:
        return f"The lab's signing key, {file}, is empty or damaged."
    # The recorded key is a retired one where a backup was restored beside newer keys.
    superseded = recorded not in ("", key.fingerprint) and recorded not in keys.fingerprints("retired")
    if superseded or (known and key.fingerprint not in known):
        return f"{file} is not the key that this lab signs with: it is an older one, or another install's."
    return ""


def mend_key() -> str:
    return (
        f"Nothing can be signed until it is back: {PUT_BACK}. "
        "If no backup has it, an administrator makes a new key on the Certificate page, which records the loss."
    )


def recorded_key() -> str:
    """The fingerprint of the key that the records call for, or nothing if they name none."""
    if replaced := _events().filter(action=REPLACED).last():
        return str(replaced.data.get("new_fingerprint", ""))
    seal = apps.get_model("audit", "Signature").objects.values_list("seal", flat=True).first() or ""
    return seal.partition(":")[2].partition(":")[0]


def _events() -> Any:
    return apps.get_model("audit", "Event").objects.order_by("number")  # by name: the models import this module
