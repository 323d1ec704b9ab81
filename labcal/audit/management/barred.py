"""Commands of Django and django-simple-history that would write around the trail. These take their names."""

from typing import Any, NoReturn

from django.core.management.base import BaseCommand, CommandError


class Barred(BaseCommand):
    """Refuses, with its `help` as the reason, whatever arguments it is given."""

    requires_system_checks = []

    def run_from_argv(self, argv: list[str]) -> None:
        super().run_from_argv(argv[:2])

    def handle(self, *args: Any, **options: Any) -> NoReturn:
        raise CommandError(self.help)
