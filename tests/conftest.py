"""What every test shares. Each module of tests/support is a plugin that brings the fixtures of one part."""

from pathlib import Path

import pytest
from django.core.management.commands import flush
from django.db import connection, transaction

pytest_plugins = [f"tests.support.{path.stem}" for path in sorted(Path(__file__).parent.glob("support/[!_]*.py"))]

DATABASE_FIXTURES = {"db", "transactional_db", "live_server", "new_install"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the tests that use a database, which CI runs once more on PostgreSQL."""
    for item in items:
        if item.get_closest_marker("django_db") or DATABASE_FIXTURES.intersection(item.fixturenames):
            item.add_marker("database")


@pytest.fixture(autouse=True)
def _own_folders(request):
    """Each database test starts with no stored files and no checkpoints, as its database starts with no rows."""
    if request.node.get_closest_marker("database"):
        settings = request.getfixturevalue("settings")
        folder = request.getfixturevalue("tmp_path_factory").mktemp("data")
        settings.MEDIA_ROOT = folder / "files"
        settings.CHECKPOINT_DIR = folder / "checkpoints"
        settings.MEDIA_ROOT.mkdir()
        settings.CHECKPOINT_DIR.mkdir()


@pytest.fixture(autouse=True, scope="session")
def _flush_despite_triggers():
    """Django empties the tables after a transactional test, which the append-only triggers would refuse.

    The tables are small, so DELETE is much quicker than Django's TRUNCATE.
    """
    from labcal.audit import triggers

    def empty_tables(command, **options):
        with transaction.atomic(), triggers.lifted(), connection.cursor() as cursor:
            for table in connection.introspection.django_table_names(only_existing=True):
                cursor.execute(f"DELETE FROM {connection.ops.quote_name(table)}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush.Command, "handle", empty_tables)
        yield
