"""Where this installation keeps its keys."""

from pathlib import Path

from django.conf import settings

from labcal.audit.keys import KeyFolder, LabKey


def folder() -> KeyFolder:
    return KeyFolder(Path(settings.KEY_DIR))


def lab_key() -> LabKey:
    return folder().current()
