"""The verifier holds every field of an evaluation against the fresh one, whatever fields there come to be."""

import dataclasses
import json

import msgspec
import pytest
from msgspec.structs import replace

from labcal.calibrations.snapshot import Provenance, Recipe, Snapshot
from labcal.engine import Context, evaluate, revisions
from labcal.readers.drafts.cross_check import CrossCheck
from labcal.reports.verify.compare import result_differences
from tests.support.curves import WITH_IS, injected, method_of, standards, table_of

METHOD = method_of(*WITH_IS, limits={"r2_min": 0.99999})
TABLE = table_of(*standards((1, 2, 3, 4), (11, 19, 32, 39), (100, 98, 103, 101)), injected("S", A=15, IS=100))
HONEST = evaluate(METHOD, TABLE)


def falsified(value):
    """Each way to change one field somewhere within a value, with that field's name."""
    if isinstance(value, msgspec.Struct):
        for field in value.__struct_fields__:
            for name, other in falsified(getattr(value, field)):
                yield name or field, replace(value, **{field: other})
    elif isinstance(value, tuple) and value:
        yield from ((name, (*value[:-1], other)) for name, other in falsified(value[-1]))
    elif isinstance(value, bool):
        yield "", not value
    elif isinstance(value, int | float):
        yield "", value * 2 + 1
    else:
        yield "", ("x",) if value == () else f"{value}x"


def test_a_change_to_any_field_is_found():
    forgeries = list(falsified(HONEST))
    missed = [name for name, forged in forgeries if not list(result_differences(forged, HONEST, same_release=True))]
    assert missed == ["software"]
    assert {"rrt", "nominal", "note", "covariance", "gain", "weight", "reference", "touches"} <= dict(forgeries).keys()


@pytest.mark.parametrize("same_release", [True, False])
def test_another_release_may_word_a_check_otherwise_but_not_change_a_result(same_release):
    reworded = replace(HONEST, checks=tuple(replace(check, limit="otherwise") for check in HONEST.checks))
    assert bool(list(result_differences(reworded, HONEST, same_release=same_release))) is same_release
    for name, result in falsified(HONEST.results[-1]):
        forged = replace(HONEST, results=(*HONEST.results[:-1], result))
        assert list(result_differences(forged, HONEST, same_release=same_release)), name


def test_a_snapshot_keeps_its_revision_and_one_without_is_of_the_first():
    origin = Provenance(Recipe(1, "B-00001", 1, (), ()), "Test", 1, "", "Invented")
    snapshot = Snapshot(METHOD, TABLE, Context(), HONEST, CrossCheck(), origin)
    assert Snapshot.decode(snapshot.encode()).context.revision == revisions.CURRENT
    first = dataclasses.replace(snapshot, context=Context(revision=1)).encode()
    assert b"revision" not in first and Snapshot.decode(first).context.revision == 1
    with pytest.raises(ValueError, match="newer than this one"):
        Snapshot.decode(json.dumps(json.loads(first) | {"revision": revisions.CURRENT + 1}).encode())
