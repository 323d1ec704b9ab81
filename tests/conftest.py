"""What every test shares. Each module of tests/support is a plugin that brings the fixtures of one part."""

from pathlib import Path

import pytest
from django.core.management.commands import flush
from django.db import connection

pytest_plugins = [f"tests.support.{path.stem}" for path in sorted(Path(__file__).parent.glob("support/[!_]*.py"))]


@pytest.fixture(autouse=True)
def _own_folders(request):
    """Each database test starts with no stored files and no checkpoints, as its database starts with no rows."""
    if request.node.get_closest_marker("django_db") or {"db", "transactional_db", "live_server"} & {
        *request.fixturenames
    }:
        settings = request.getfixturevalue("settings")
        folder = request.getfixturevalue("tmp_path_factory").mktemp("data")
        settings.MEDIA_ROOT = folder / "files"
        settings.CHECKPOINT_DIR = folder / "checkpoints"
        settings.CHECKPOINT_DIR.mkdir()


@pytest.fixture(autouse=True, scope="session")
def _flush_despite_triggers():
    """Django empties the tables after a transactional test, which the append-only triggers refuse.

    The flush ends with the post_migrate signal, on which labcal installs its triggers again.
    """
    handle = flush.Command.handle

    def handle_without_triggers(command, **options):
        with connection.cursor() as cursor:
            if connection.vendor == "sqlite":
                cursor.execute("SELECT printf('DROP TRIGGER \"%w\"', name) FROM sqlite_master WHERE type = 'trigger'")
            else:
                cursor.execute(
                    "SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) FROM pg_trigger "
                    "WHERE NOT tgisinternal"
                )
            for (statement,) in cursor.fetchall():
                cursor.execute(statement)
        return handle(command, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush.Command, "handle", handle_without_triggers)
        yield
