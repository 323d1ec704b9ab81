"""Where settings come from: the process's environment, then `labcal.env` in the data folder."""

import os
import secrets
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from labcal.disk import write_private
from labcal.paths import data_dir
from labcal.site import env_file

DATA_DIR = data_dir()


class Environment(environ.Env):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.asked: set[str] = set()

    def get_value(self, var: str, cast: Any = None, *args: Any, **kwargs: Any) -> Any:
        self.asked.add(var)
        try:
            if os.environ.get(var, "").startswith("$"):  # the library would take it for another variable's name
                return self.parse_value(os.environ[var], cast)
            return super().get_value(var, cast, *args, **kwargs)
        except ValueError as error:
            raise ImproperlyConfigured(f"The setting {var} cannot be read: {error}") from None

    def address(self, variable: str, *schemes: str) -> str:
        """An optional URL of one of these kinds. The message leaves it out, as it may hold a password."""
        url: str = self.str(variable, "")
        if url and not url.startswith(tuple(f"{scheme}://" for scheme in schemes)):
            raise ImproperlyConfigured(f"The setting {variable} must start with {':// or '.join(schemes)}://")
        return url


env = Environment()
_file = DATA_DIR / "labcal.env"
_written, _faults = env_file.parse(_file.read_bytes()) if _file.is_file() else ({}, [])
for _name, _value in _written.items():
    os.environ.setdefault(_name, _value)


def faults() -> list[str]:
    """What labcal.env holds in vain. Call it once every setting has been read."""
    found = list(_faults)
    for name in sorted(_written.keys() - env.asked):
        if meant := get_close_matches(name.upper(), env.asked, n=1, cutoff=0.85):
            found.append(f"labcal.env sets {name}, which is no setting. Is {meant[0]} meant?")
    if _file.with_name("labcal.env.txt").is_file() and not _file.is_file():
        found.append("The data folder has labcal.env.txt, which is not read. Its name must be labcal.env.")
    return found


def folder(variable: str, default_name: str) -> Path:
    """A folder that lies in the data folder unless `variable` sets it apart. Only its owner may read a new one."""
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = DATA_DIR / Path(env.str(variable, "") or default_name).expanduser()
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    return path


def generated_secret(path: Path) -> str:
    """The secret kept at `path`, made on first use. Processes that start together agree on one."""
    emptied = path.exists() and not path.read_bytes().strip()  # a new one only logs everybody out
    if emptied or not path.exists():
        write_private(path, secrets.token_urlsafe(48).encode("ascii"), replace=emptied)
    return path.read_text(encoding="ascii").strip()
