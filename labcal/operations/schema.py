"""The state of the database's tables, against the migrations that this version of labcal has."""

from collections.abc import Collection

from django.apps.registry import Apps
from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from labcal.audit.models import Event
from labcal.operations.errors import OperationError

Migration = tuple[str, str]  # app, name


def applied() -> set[Migration]:
    return set(MigrationRecorder(connection).applied_migrations())


def known() -> set[Migration]:
    loader = MigrationLoader(None)
    return {*loader.graph.nodes, *(old for squashed in loader.replacements.values() for old in squashed.replaces)}


def pending() -> bool:
    """Whether there is anything to migrate. Refuses a database that a later version has migrated."""
    done = applied()
    ours = known()
    our_apps = {app for app, _ in ours}
    if any(app in our_apps for app, _ in done - ours):
        raise OperationError(
            f"{database_name()} was upgraded by a later version of labcal. "
            "Install that version, or restore the backup that was made before the upgrade."
        )
    return bool(ours - done)


def holds_data() -> bool:
    """Nothing is ever written without an event, so a database without events is empty."""
    return Event._meta.db_table in connection.introspection.table_names() and Event.objects.exists()


def models_at(migrations: Collection[Migration]) -> Apps:
    """The models as they were once these migrations had run, which before an upgrade is not as the code has them."""
    loader = MigrationLoader(connection)
    return loader.project_state([key for key in migrations if key in loader.graph.nodes]).apps


def migrate_to(migrations: Collection[Migration]) -> None:
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    # A target that is already applied would mean "go back to it".
    targets = [key for key in migrations if key in graph.nodes and key not in executor.loader.applied_migrations]
    plan = {step: None for target in targets for step in executor.migration_plan([target])}
    executor.migrate(targets, plan=list(plan))


def database_name() -> str:
    database = settings.DATABASES["default"]
    if connection.vendor == "sqlite":
        return f"The database {database['NAME']}"
    return f"The PostgreSQL database {database['NAME']} on {database['HOST'] or 'this machine'}"
