"""The cast of users, all invented."""

import shutil

import pytest

PASSWORD = "tare the balance twice"


def credentials(user):
    from labcal.accounts.signing import Credentials

    return Credentials(user.username, PASSWORD)


def make_user(username, role, full_name):
    from labcal.accounts.users import create_user

    return create_user(username, PASSWORD, [role], full_name=full_name, email=f"{username}@lab.example")


@pytest.fixture
def analyst(db):
    return make_user("analyst", "analyst", "Test Analyst")


@pytest.fixture
def reviewer(db):
    return make_user("reviewer", "reviewer", "Test Reviewer")


@pytest.fixture
def reviewer2(db):
    return make_user("reviewer2", "reviewer", "Second Reviewer")


@pytest.fixture
def admin(db):
    return make_user("admin", "administrator", "Test Administrator")


@pytest.fixture
def admin2(db):
    return make_user("admin2", "administrator", "Second Administrator")


@pytest.fixture
def auditor(db):
    return make_user("auditor", "auditor", "Test Auditor")


@pytest.fixture
def own_keys(settings, tmp_path):
    """A key folder that this test may change. It keeps the secret of the trail that has been written so far."""
    from labcal.audit import keyring

    keyring.folder().current()
    keyring.folder().secret()
    settings.KEY_DIR = shutil.copytree(keyring.folder().path, tmp_path / "keys")
    return keyring.folder()


def last_event(action):
    from labcal.audit.models import Event

    return Event.objects.filter(action=action).last()


def tamper(*statements):
    """Run SQL as someone who has the database would: triggers off, and back on afterwards."""
    from django.db import connection

    from labcal.audit import triggers

    with triggers.lifted(), connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def rename_lab(user, name, reason="Renamed"):
    from labcal.accounts.models import Lab
    from labcal.audit.trail import acting

    with acting(user, reason):
        lab = Lab.current()
        lab.name = name
        lab.save()
    return lab


def travel(monkeypatch, **span):
    """Move the clock on."""
    import time
    from datetime import timedelta

    from django.utils import timezone

    now, seconds, step = timezone.now, time.time, timedelta(**span)
    monkeypatch.setattr(timezone, "now", lambda: now() + step)
    monkeypatch.setattr(time, "time", lambda: seconds() + step.total_seconds())
