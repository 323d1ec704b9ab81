import json

import pytest

from labcal.audit import keyring, keys
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.extracting import extract
from labcal.audit.extracts import Extract
from labcal.audit.trail import Refused, acting, record
from tests.support.audit import rename_lab, tamper


@pytest.fixture
def made(admin):
    """Events 3, 5 and 7 are the lab's; 4 and 6 are another client's. Checkpoints follow 5 and 6."""
    for name in ("First", "Second", "Third"):
        rename_lab(admin, name, f"Now called {name}")
        if name == "Second":
            write_checkpoint()
        if name != "Third":
            with acting(admin, "Confidential reason"):
                record("noted", "batch:99", client="Confidential client")
        if name == "Second":
            write_checkpoint()
    return extract(["lab"])


def faults(document):
    return Extract.decode(json.dumps(document).encode()).faults(keyring.folder().certificates())


def test_an_extract_proves_its_own_events_and_withholds_the_rest(made):
    assert [event.number for event in made.events()] == [3, 5, 7]
    assert [(len(stretch.entries), stretch.checkpoint.number) for stretch in made.stretches] == [(3, 5), (1, 7)]
    assert [dict(event.version)["name"] for event in made.events()] == ["First", "Second", "Third"]
    assert b"Confidential" not in made.encode() and b"batch:99" not in made.encode()
    assert faults(json.loads(made.encode())) == []


@pytest.mark.parametrize(
    "alter",
    [
        lambda entries: entries[0].update(reason="Another reason"),
        lambda entries: entries[0]["version"].__setitem__(-3, ["name", "Another name"]),
        lambda entries: entries.pop(0),
        lambda entries: entries.pop(1),
        lambda entries: entries.reverse(),
    ],
)
def test_an_altered_extract_is_caught(made, alter):
    document = json.loads(made.encode())
    alter(document["stretches"][0]["entries"])
    assert len(faults(document)) == 1


def test_an_extract_does_not_hold_under_a_foreign_key(made):
    assert "not signed with the lab's key" in made.faults([keys.generate("Other lab").certificate])[0]


def test_no_extract_is_made_of_a_trail_that_was_tampered_with(made):
    tamper("UPDATE audit_event SET reason = 'x' WHERE number = 5")
    with pytest.raises(Refused, match="does not verify at event 5"):
        extract(["lab"])
