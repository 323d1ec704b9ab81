"""Making an electronic signature. The caller has confirmed who the signer is, and checked that they may sign."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from labcal import __version__
from labcal.audit import keyring
from labcal.audit.canonical import digest, dumps
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.models import Meaning, Signature
from labcal.audit.seals import make_seal
from labcal.audit.trail import OutsideTrail, actor

__all__ = ["Meaning", "Signature", "manifest_hash", "sign"]


def manifest_hash(manifest: Mapping[str, object]) -> str:
    """What a page carries in its form, to show later that the signer saw this very manifest."""
    return digest(dumps(manifest))


def sign(user: Any, meaning: Meaning, subject: str, manifest: Mapping[str, object]) -> Signature:
    if user is None or actor().user != user:
        raise OutsideTrail("Only the user who is acting can sign.")
    key = keyring.lab_key()
    signature = Signature(
        signer=user,
        signer_name=user.get_full_name(),
        signer_username=user.get_username(),
        meaning=Meaning(meaning).value,
        signed_at=timezone.now(),
        subject=subject,
        manifest=dumps(manifest),
        manifest_hash=manifest_hash(manifest),
        software=f"labcal {__version__}",
    )
    signature.seal = make_seal(signature.statement(), key.private_key, key.certificate)
    signature.save()
    # Not before the commit: a checkpoint of events that were then rolled back would look like a trail cut short.
    transaction.on_commit(write_checkpoint, robust=True)
    return signature
