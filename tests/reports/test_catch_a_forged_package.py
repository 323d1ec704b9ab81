"""Each forgery starts from a sound package. The later ones are by someone who can seal a manifest anew."""

import dataclasses
import json
import warnings
import zipfile
from io import BytesIO

import pytest
from msgspec.structs import replace

from labcal.audit import keyring
from labcal.audit.canonical import digest, dumps
from labcal.audit.keys import generate
from labcal.audit.seals import make_seal
from labcal.calibrations.snapshot import Snapshot
from labcal.engine import Method, evaluate
from labcal.reports.verify import contents, recompute
from tests.support.reports import package_of, rezip, unzip, verified

_made = {}


@pytest.fixture
def files(request):
    """The package is made once: nothing here needs the database afterwards."""
    if not _made:
        request.getfixturevalue("approved_batch")
        request.getfixturevalue("run_jobs")()
        _made.update(files=unzip(package_of()), key=keyring.lab_key())
    return dict(_made["files"])


pytestmark = pytest.mark.django_db


def named(files, part):
    return next(name for name in sorted(files) if part in name)


def check(files):
    return verified(rezip(files), [_made["key"].certificate])


def resealed(files, key=None):
    key = key or _made["key"]
    manifest = json.loads(files["manifest.json"])
    manifest["files"] = {name: digest(data) for name, data in files.items() if not name.startswith("manifest.")}
    seal = make_seal(manifest, key.private_key, key.certificate)
    return files | {"manifest.json": dumps(manifest).encode(), "manifest.seal": seal.encode()}


def with_forged_result(files, software=None):
    """Benzene in S1 is 7 where the raw file gives 8."""
    snapshot = json.loads(files[named(files, "evaluation-1")])
    snapshot["software"] = software or snapshot["software"]
    result = next(one for one in snapshot["result"]["results"] if (one["run"], one["compound"]) == ("S1", "Benzene"))
    result["concentration"] = result["final"] = 7.0
    return signed_over(files, json.dumps(snapshot).encode())


def with_forged_inputs(files, forge):
    """The results are worked out honestly, from inputs that nobody approved or recorded."""
    snapshot = forge(Snapshot.decode(files[named(files, "evaluation-1")]))
    peaks = snapshot.provenance.peaks.rebuild(lambda file: files[named(files, "sources/")])
    result = evaluate(snapshot.method, peaks, snapshot.context)
    return signed_over(files, dataclasses.replace(snapshot, peaks=peaks, result=result).encode())


def signed_over(files, evaluation):
    """With this evaluation in the place of the true one, and the approval and the manifest signed over it."""
    path, key = named(files, "evaluation-1"), _made["key"]
    files[path] = evaluation
    approval = named(files, "signatures/batch")
    signature = json.loads(files[approval])
    signature["manifest"] = dumps(json.loads(signature["manifest"]) | {"evaluation": digest(files[path])})
    signature["statement"]["manifest_hash"] = digest(signature["manifest"])
    signature["seal"] = make_seal(signature["statement"], key.private_key, key.certificate)
    manifest = json.loads(files["manifest.json"])
    manifest["batches"][0]["approvals"][0]["reports"] = []
    return resealed(files | {approval: json.dumps(signature).encode(), "manifest.json": dumps(manifest).encode()})


def test_a_package_that_was_only_zipped_anew_verifies(files):
    assert check(files).passed
    assert "zip that the lab sent" in check({f"folder/{name}": data for name, data in files.items()}).faults[0]


def test_a_changed_byte_is_caught_in_every_file(files):
    for name, data in files.items():
        middle = len(data) // 2
        found = check(files | {name: data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]})
        assert found.faults, name


def test_a_removed_file_is_caught_whichever_it_is(files):
    for name in files:
        assert name in check({other: data for other, data in files.items() if other != name}).faults[0]


def test_swapped_files_are_caught(files):
    one, other = named(files, "reports/B"), named(files, "reports/C")
    swapped = files | {one: files[other], other: files[one]}
    assert "changed or swapped" in check(swapped).faults[0]
    assert "not the report of the record" in check(resealed(swapped)).faults[0]


def test_an_added_or_doubled_file_is_caught(files):
    assert "was added" in check(files | {"reports/extra.pdf": b"x"}).faults[0]
    assert "was added" in check(files | {"reports/extra.pdf/": b"x"}).faults[0]
    doubled = BytesIO(rezip({"README.txt": b"Trust me"}))
    with zipfile.ZipFile(doubled, "a") as archive, warnings.catch_warnings(action="ignore"):
        for name, data in files.items():
            archive.writestr(name, data)
    assert "2 times" in verified(doubled.getvalue()).faults[0]


def test_a_zip_bomb_is_refused_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(contents, "ANY_BYTES", 1000)
    bomb = BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", bytes(1_000_000))
    assert "unpacks to far more" in verified(bomb.getvalue()).faults[0]


def test_a_package_cut_short_is_caught(files):
    assert "cut short" in verified(rezip(files)[:-30]).faults[0]


def test_a_package_sealed_anew_with_a_foreign_key_is_not_the_labs(files):
    foreign = generate("labcal")
    forged = resealed(files | {"certificates.pem": foreign.chain_pem() + files["certificates.pem"]}, foreign)
    assert (check(forged).trusted, check(forged).passed) == (False, False)
    assert verified(rezip(forged)).conclusion == "Verified, apart from whose key it is."


def test_a_result_changed_after_approval_is_caught_by_the_signature(files):
    path = named(files, "evaluation-1")
    found = check(resealed(files | {path: files[path].replace(b'"concentration":8.0', b'"concentration":7.0')}))
    assert "is not the evaluation that" in found.faults[0]


def test_a_forged_result_that_is_signed_all_through_is_caught_by_recomputing(files):
    found = check(with_forged_result(files))
    assert (found.faults, found.passed) == ([], False)
    assert "Benzene in S1: concentration 7 as stored, 8 now" in found.differences[0]


def test_another_releases_arithmetic_is_not_called_tampering(files):
    integrity, _, recomputation = check(with_forged_result(files, "0.0.1")).parts()
    assert (integrity.verdict, recomputation.verdict) == ("intact", "DIFFERS")
    assert "verify with 0.0.1" in recomputation.lines[-1]


def test_an_evaluation_that_this_release_cannot_read_is_not_called_tampering(files):
    path = named(files, "evaluation-1")
    found = check(signed_over(files, files[path].replace(b'"format":1', b'"format":99')))
    assert (found.faults, found.passed) == ([], False)
    assert "newer than this one" in found.differences[0]


@pytest.mark.parametrize(
    ("forge", "said"),
    [
        (lambda method: method["levels"].update(L5=21), "the setting “levels” is not that of the approved method"),
        (lambda method: method["limits"].update(ccv_max=90), "the setting “limits”"),
        (lambda method: method["compound"].pop(), "the compounds are not those"),
        (lambda method: method["compound"][1].update(model="linear"), "“model” of Benzene is neither"),
        (lambda method: method["compound"][1].update(exclude=[{"run": "CAL-L5", "reason": "x"}]), "“exclude” of"),
    ],
)
def test_results_from_a_method_that_nobody_approved_are_caught(files, forge, said):
    def with_other_method(snapshot):
        method = snapshot.method.model_dump(mode="json", exclude_none=True)
        forge(method)
        return dataclasses.replace(snapshot, method=Method.model_validate(method))

    (difference,) = check(with_forged_inputs(files, with_other_method)).differences
    assert said in difference


@pytest.mark.parametrize("change", [{"corrections": {"dilution": 0.5}}, {"voided": True}, None])
def test_results_from_a_correction_that_nobody_recorded_are_caught(files, change):
    def with_other_run(snapshot):
        recipe = snapshot.provenance.peaks
        *others, last = recipe.entries
        recipe = replace(recipe, entries=(*others, replace(last, **change)) if change else tuple(others))
        return dataclasses.replace(snapshot, provenance=replace(snapshot.provenance, peaks=recipe))

    (difference,) = check(with_forged_inputs(files, with_other_run)).differences
    assert "run S2 was not used as version 1 of" in difference


def test_with_a_raw_file_changed_the_recomputation_does_not_claim_to_agree(files):
    path = named(files, "sources/")
    assert [part.tone for part in check(files | {path: b"other"}).parts()] == ["fail", "pass", "warn"]


def test_a_swapped_raw_file_is_caught(files):
    path = named(files, "sources/")
    assert "not in the package" in check(resealed(files | {path: files[path] + b"\n"})).faults[0]


def test_a_response_that_is_not_the_raw_files_is_caught(files):
    path = named(files, "evaluation-1")
    found = check(resealed(files | {path: files[path].replace(b'"area":16000.0', b'"area":14000.0')}))
    assert "the peak of Benzene in S1: area 14000 as stored, 16000 now" in found.differences[0]


def test_a_signature_given_to_another_person_is_caught(files):
    path = named(files, "signatures/batch")
    assert "its seal" in check(resealed(files | {path: files[path].replace(b"Test Reviewer", b"Someone")})).faults[0]


def test_a_rewritten_audit_event_is_caught(files):
    path = "trail/events-1.json"
    found = check(resealed(files | {path: files[path].replace(b'"username":"analyst"', b'"username":"admin"', 1)}))
    assert "do not lead to their checkpoint" in found.faults[0]


@pytest.mark.parametrize(("drift", "agrees"), [(1e-12, True), (1e-6, False)])
def test_only_the_last_digits_may_differ_between_machines(files, monkeypatch, drift, agrees):
    exact = recompute.evaluate

    def drifting(*inputs):
        whole = exact(*inputs)
        moved = [replace(r, concentration=r.concentration and r.concentration * (1 + drift)) for r in whole.results]
        return replace(whole, results=tuple(moved))

    monkeypatch.setattr(recompute, "evaluate", drifting)
    assert check(files).passed is agrees
