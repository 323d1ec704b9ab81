"""The self-test: known-answer problems and a signing round trip, ending in a signed installation report."""

import hashlib
import platform
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from django.conf import settings
from django.db import connection

import labcal
from labcal.accounts.models import User
from labcal.audit import keyring
from labcal.audit.progress import Progress
from labcal.audit.seals import make_seal, seal_holds
from labcal.reports import known_answers
from labcal.reports.documents.installation import installation_report
from labcal.reports.issuing import issue, signing_key, unissued
from labcal.reports.known_answers import Outcome
from labcal.reports.models import Kind, Report
from labcal.reports.pdf.sheet import Sheet
from labcal.reports.pdf.signature import certify
from labcal.reports.verify.report import verify_report


def run_selftest(progress: Progress) -> list[Outcome]:
    progress(0, 2, "Solving known-answer problems")
    outcomes = known_answers.run_problems()
    progress(1, 2, "Signing and verifying")
    source = "What a signature must do. The lab's own key signs a test file, which is not kept."
    for what, expected, passes in _round_trip():
        words = ["accepted" if value else "refused" for value in (expected, passes)]
        outcomes.append(Outcome("Signing round trip", source, what, words[0], words[1], passes == expected))
    return outcomes


def issue_installation_report(
    user: User | None, number: str, outcomes: Sequence[Outcome], progress: Progress
) -> Report:
    """A failed self-test is issued too: the record of it matters as much."""
    system = [
        ("Machine", platform.node()),
        ("System", f"{platform.system()} {platform.release()}, {platform.machine()}"),
        ("Python", f"{platform.python_implementation()} {platform.python_version()}"),
        ("Database", f"{connection.display_name} {'.'.join(map(str, connection.get_database_version()))}"),
        ("Timestamps", "RFC 3161" if settings.LABCAL_TIMESTAMP_URL else "No server is set"),
        ("Run by", str(user) if user else "The command line"),
    ]
    report = Report(
        number=number,
        kind=Kind.INSTALLATION,
        title=f"labcal {labcal.__version__}",
        subject="lab",
        outcome="passed" if all(outcome.passed for outcome in outcomes) else "failed",
    )
    libraries, code = list(_libraries()), _code_hash()
    return issue(user, report, lambda at: installation_report(at, outcomes, system, libraries, code, progress))


def _round_trip() -> Iterator[tuple[str, bool, bool]]:
    """Each trial, whether it should pass, and whether it did."""
    key, sheet = signing_key(), Sheet(unissued().lab, "Signing round trip", None)
    plain, ours = sheet.finish(), keyring.folder().certificates()
    signed = certify(plain, key, "Self-test", settings.LABCAL_TIMESTAMP_URL)
    middle = len(plain) // 2
    changed = signed[:middle] + bytes([signed[middle] ^ 1]) + signed[middle + 1 :]
    yield "A signed PDF", True, verify_report(signed, ours).passed
    yield "The same with one bit changed", False, verify_report(changed, ours).passed
    yield "The same with a byte appended", False, verify_report(signed + b"\n", ours).passed
    yield "The same without its signature", False, verify_report(plain, ours).passed
    yield "The same against none of the lab's certificates", False, verify_report(signed, []).passed
    seal = make_seal({"format": "labcal self-test 1", "value": 1}, key.private_key, key.certificate)
    yield "A sealed statement", True, seal_holds({"format": "labcal self-test 1", "value": 1}, seal, ours)
    yield "Its seal on another statement", False, seal_holds({"format": "labcal self-test 1", "value": 2}, seal, ours)


def _libraries() -> Iterator[tuple[str, str]]:
    with suppress(metadata.PackageNotFoundError):  # run from a checkout that was never installed
        for requirement in metadata.requires("labcal") or ():
            if "extra ==" not in requirement:
                name = re.split(r"[^\w.-]", requirement)[0]
                yield name, metadata.version(name)


def _code_hash() -> str:
    """Of the code and the presets, so that two installations of one version can be shown to be the same."""
    root, hashed = Path(labcal.__file__).parent, hashlib.sha256()
    names = (path.relative_to(root).as_posix() for path in root.rglob("*") if path.suffix in (".py", ".toml", ".csv"))
    for name in sorted(names):
        hashed.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return hashed.hexdigest()
