from typing import Any

from django.core.management.base import CommandError
from django.core.management.commands import flush
from django.db import connections


class Command(flush.Command):
    help = "Empties a test database. It refuses any other: a lab's records are never erased."

    def handle(self, **options: Any) -> None:
        database = connections[options["database"]].settings_dict
        if database["NAME"] != database["TEST"]["NAME"]:
            raise CommandError("A lab's records are never erased. To start afresh, use another LABCAL_DATA_DIR.")
        super().handle(**options)
