import pytest

from labcal.audit.verification import verify
from labcal.jobs.queue import outstanding
from tests.support.installs import wait_for


@pytest.fixture(autouse=True)
def _the_trail_verifies_afterwards(transactional_db):
    yield
    found = verify()
    assert found.events and found.sound, found.summary()


@pytest.fixture
def work_finishes():
    """Waits, without helping, until no job is left waiting, running or failed."""

    def wait():
        wait_for(lambda: not outstanding().exists(), lambda: list(outstanding().values("name", "status", "error")))

    return wait
