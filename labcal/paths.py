"""Where labcal's folders are. Free of Django, so that any package may ask."""

import os
from pathlib import Path

from platformdirs import user_data_path

_PACKAGE = Path(__file__).resolve().parent


def _shipped(name: str) -> Path:
    # A wheel carries the folder inside the package; a checkout has it beside the package.
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


FIXTURES = _shipped("fixtures")
TEMPLATES = _shipped("templates")


def data_dir(default_name: str = "labcal") -> Path:
    """The folder that holds a lab's database, files and keys."""
    chosen = os.environ.get("LABCAL_DATA_DIR")
    return Path(chosen).expanduser().resolve() if chosen else user_data_path(default_name, appauthor=False)
