"""The cast of users, all invented."""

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
