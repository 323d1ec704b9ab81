"""Where settings come from: the process's environment, then `labcal.env` in the data folder."""

import secrets
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from labcal.disk import write_private
from labcal.paths import data_dir

DATA_DIR = data_dir()


class Environment(environ.Env):  # type: ignore[misc]
    def get_value(self, var: str, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().get_value(var, *args, **kwargs)
        except ValueError as error:
            raise ImproperlyConfigured(f"The setting {var} cannot be read: {error}") from None

    def address(self, variable: str, *schemes: str) -> str:
        """An optional URL of one of these kinds. The message leaves it out, as it may hold a password."""
        url: str = self.str(variable, "")
        if url and not url.startswith(tuple(f"{scheme}://" for scheme in schemes)):
            raise ImproperlyConfigured(f"The setting {variable} must start with {':// or '.join(schemes)}://")
        return url


env = Environment()
if (DATA_DIR / "labcal.env").is_file():
    env.read_env(DATA_DIR / "labcal.env", encoding="utf-8-sig")


def folder(variable: str, default_name: str) -> Path:
    """A folder that lies in the data folder unless `variable` sets it apart. Only its owner may read a new one."""
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = DATA_DIR / Path(env.str(variable, "") or default_name).expanduser()
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    return path


def generated_secret(path: Path) -> str:
    """The secret kept at `path`, made on first use. Processes that start together agree on one."""
    if not path.exists():
        write_private(path, secrets.token_urlsafe(48).encode("ascii"), replace=False)
    return path.read_text(encoding="ascii").strip()
