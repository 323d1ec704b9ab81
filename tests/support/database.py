"""An SQLite test database is migrated once, and copied from pytest's cache until a migration changes."""

import hashlib
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import django
import pytest
from django.conf import settings
from django.db import connection

SOURCE = Path(__file__).parents[2] / "labcal"


def _cached(config):
    files = [*sorted(SOURCE.glob("*/migrations/*.py")), SOURCE / "audit" / "triggers.py"]
    digest = hashlib.sha256(b"".join([django.__version__.encode(), *map(Path.read_bytes, files)])).hexdigest()
    return config.cache.mkdir("database") / f"{digest[:16]}.sqlite3"


@pytest.fixture(scope="session")
def django_db_keepdb(pytestconfig, django_db_modify_db_settings):
    """Has Django take over the copy, where there is one."""
    if connection.vendor != "sqlite" or not _cached(pytestconfig).exists():
        return False
    shutil.copyfile(_cached(pytestconfig), settings.DATABASES["default"]["TEST"]["NAME"])
    return True


@pytest.fixture(scope="session")
def django_db_setup(pytestconfig, django_db_setup, django_db_keepdb):
    if connection.vendor == "sqlite" and not django_db_keepdb:
        cached = _cached(pytestconfig)
        partial = cached.with_suffix(f".{os.getpid()}")  # another worker may be making the same
        with (
            closing(sqlite3.connect(connection.settings_dict["NAME"])) as made,
            closing(sqlite3.connect(partial)) as to,
        ):
            made.backup(to)
        partial.replace(cached)
