"""Starts Django for the commands that need the database."""

import os


def start_django() -> None:
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labcal.site.settings")
    django.setup()
