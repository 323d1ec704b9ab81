"""Checking the whole trail: the chain, its checkpoints, the triggers, every row, signature and stored file."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

from django.apps import apps
from django.core.exceptions import SuspiciousOperation
from django.db import DEFAULT_DB_ALIAS, DatabaseError, InternalError, OperationalError, connection, connections

from labcal.audit import chain, keyring, triggers
from labcal.audit.anchors import Checkpoint
from labcal.audit.canonical import moment
from labcal.audit.checkpoints import read_checkpoints
from labcal.audit.comparing import CHUNK, Problem, compare
from labcal.audit.models import DamagedFile, Event, Signature, StoredFile
from labcal.audit.progress import Progress, unwatched
from labcal.audit.records import Record
from labcal.audit.seals import signature_fault
from labcal.audit.subjects import names_of

Steps = Iterator[Problem | int]  # each problem, and now and then how many more things have been checked
KEPT = 50
UNREADABLE = (ArithmeticError, AttributeError, DatabaseError, TypeError, ValueError)
CLOCK_SLACK = timedelta(minutes=1)  # between machines that share a database


@dataclass
class Verification:
    events: int = 0
    anchored: int = 0  # the newest event that a checkpoint vouches for
    unanchored: int = 0
    checkpoints: int = 0
    signatures: int = 0
    files: int = 0
    problem_count: int = 0
    problems: list[Problem] = field(default_factory=list)  # the earliest of them
    notes: list[str] = field(default_factory=list)

    @property
    def sound(self) -> bool:
        return not self.problem_count

    def summary(self) -> str:
        if not self.sound:
            count = "1 problem" if self.problem_count == 1 else f"{self.problem_count} problems"
            return f"The audit trail does not verify: {count}. The first: {self.problems[0]}."
        return (
            f"The audit trail is sound. Checked: events {self.events}, checkpoints {self.checkpoints}, "
            f"signatures {self.signatures}, stored files {self.files}."
        )

    def add(self, problem: Problem) -> None:
        self.problem_count += 1
        self.problems.append(problem)
        self.problems.sort(key=lambda kept: kept.event or float("inf"))
        del self.problems[KEPT:]


def verify(progress: Progress = unwatched) -> Verification:
    """Changes nothing, and holds up nobody who is working."""
    found = Verification()

    def run(text: str, total: int, steps: Steps) -> None:
        done, due = 0, 0
        for step in steps:
            if isinstance(step, Problem):
                found.add(step)
            elif (done := done + step) > due:
                progress(done, max(done, total), text)
                due = done + total // 100

    # Before the snapshot, or a checkpoint written in between would be ahead of it.
    checkpoints = _sealed_checkpoints(found)
    with _snapshot() as using:
        events = Event.objects.using(using).count()
        run("Checking the chain", events, _guarded("The events", _walk_chain(found, checkpoints, using)))
        run("Checking the records", events, _compare_tables(using))
        run("Checking the signatures", 0, _guarded("The signatures", _check_signatures(found, using)))
    run("Checking the stored files", StoredFile.objects.count(), _guarded("The stored files", _check_files(found)))
    for name in triggers.missing():
        found.add(Problem(f"The database trigger {name} is missing, switched off or altered"))
    _name_subjects(found)
    if found.unanchored:
        found.notes.append(f"Not yet anchored by a checkpoint: the last {found.unanchored} of the events.")
    return found


def _name_subjects(found: Verification) -> None:
    with suppress(*UNREADABLE):  # then "batch:12" must do
        names = names_of(problem.subject for problem in found.problems)
        found.problems = [problem._replace(subject=names[problem.subject]) for problem in found.problems]


@contextmanager
def _snapshot() -> Iterator[str]:
    """The alias of a connection that sees the database as it is now. The usual one stays free to report progress."""
    if connection.in_atomic_block:  # what is not committed could not be seen from another
        yield DEFAULT_DB_ALIAS
        return
    alias = "audit-snapshot"
    connections[alias] = reader = connections.create_connection(DEFAULT_DB_ALIAS)
    try:
        with reader.cursor() as cursor:
            postgres = reader.vendor == "postgresql"
            cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if postgres else "BEGIN DEFERRED")
        yield alias
    finally:
        reader.close()
        del connections[alias]


def _guarded(what: str, steps: Steps) -> Steps:
    """A value of the wrong type, or a dropped table, is a finding. A database that stops answering is not."""
    try:
        yield from steps
    except UNREADABLE as error:
        if isinstance(error, OperationalError) and (connection.vendor == "postgresql" or "locked" in str(error)):
            raise
        if isinstance(error, InternalError):  # after one error, PostgreSQL answers nothing more in that snapshot
            yield Problem(f"{what} could not be checked, since a table before it cannot be read")
            return
        yield Problem(f"{what} cannot be read: {' '.join(str(error).split())}")


def _sealed_checkpoints(found: Verification) -> list[Checkpoint]:
    lines = list(read_checkpoints())
    certificates = keyring.folder().certificates()
    sealed = []
    for place, checkpoint in lines:
        if checkpoint and checkpoint.is_sealed_by(certificates):
            sealed.append(checkpoint)
        else:
            found.add(Problem(f"The checkpoint in {place} is not one that the lab's key signed"))
    return sealed


def _walk_chain(found: Verification, checkpoints: list[Checkpoint], using: str) -> Steps:
    events = Event.objects.using(using).order_by("number")
    keys = keyring.folder()
    secret = keys.secret()[:64] if keys.has_secret() else None
    if secret is None and events.exists():
        yield Problem(f"{keys.path} lacks trail.secret, so it cannot be told who wrote the events")
    with suppress(*UNREADABLE):  # the walk says what cannot be read
        if fault := keyring.secret_fault():
            found.notes.append(f"{fault} {keyring.mend_secret()}")
    links: dict[int, str] = defaultdict(str, {0: chain.START.link})
    anchors = {checkpoint.number for checkpoint in checkpoints}
    last, previous = chain.START
    latest = None
    for number, at, *rest, salt, link in events.values_list(*chain.FIELDS, "salt", "link").iterator(CHUNK):
        body = chain.body_of((number, at and moment(at), *rest))
        if number != last + 1:
            gone = f"Event {last + 1} is" if number == last + 2 else f"Events {last + 1} to {number - 1} are"
            yield Problem(f"{gone} missing", last + 1)
        elif link != chain.link_of(previous, chain.leaf_of(salt, body)):
            yield Problem("An event was altered: it no longer gives its link in the chain", number, rest[3])
        elif secret and salt != chain.salt_of(secret, previous, body):
            yield Problem("An event was written, or rewritten, without the lab's key", number, rest[3])
        if at and latest and at < latest - CLOCK_SLACK and len(found.notes) < KEPT:
            found.notes.append(f"The server's clock went back by {latest - at} before event {number}.")
        if number in anchors:
            links[number] = link
        last, previous, latest = number, link, at
        found.events += 1
        if not found.events % CHUNK:
            yield CHUNK
    yield from _hold_against(found, checkpoints, links, last)


def _hold_against(
    found: Verification, checkpoints: list[Checkpoint], links: dict[int, str], last: int
) -> Iterator[Problem]:
    restores = sorted((checkpoint for checkpoint in checkpoints if checkpoint.restored), key=lambda mark: mark.at)
    restored_at = restores[-1].at if restores else ""
    found.notes += [f"A backup that ended at event {mark.number} was restored on {mark.at[:10]}." for mark in restores]
    set_aside, differing = 0, []
    for checkpoint in checkpoints:
        if links[checkpoint.number] == checkpoint.link:
            found.checkpoints += 1
            found.anchored = max(found.anchored, checkpoint.number)
        elif checkpoint.at < restored_at:
            set_aside += 1
        else:
            differing.append(checkpoint)
    found.unanchored = last - found.anchored
    if set_aside:
        found.notes.append(f"Work that the backup did not hold is gone: checkpoints of it, {set_aside}, are set aside.")
    if rewritten := [checkpoint for checkpoint in differing if checkpoint.number <= last]:
        first = min(rewritten, key=lambda checkpoint: checkpoint.number)
        yield Problem(f"The chain up to here is not the one that was signed: {first}", first.number)
    if (furthest := max((checkpoint.number for checkpoint in differing), default=0)) > last:
        yield Problem(f"The trail is cut short: it ends at event {last}, and was signed up to {furthest}", last + 1)


def _compare_tables(using: str) -> Steps:
    for model in apps.get_models():
        if issubclass(model, Record):
            yield from _guarded(f"The table {model._meta.db_table}", compare(model, using))


def _check_signatures(found: Verification, using: str) -> Iterator[Problem]:
    certificates = keyring.folder().certificates()
    for signature in Signature.objects.using(using).iterator(200):
        found.signatures += 1
        if fault := signature_fault(signature.export(), certificates):
            yield Problem(f"Signature {signature.pk} is not valid: {fault}", None, signature.subject)


def _check_files(found: Verification) -> Steps:
    files, last = StoredFile.objects.order_by("pk"), 0
    while some := list(files.filter(pk__gt=last)[:100]):
        for stored in some:
            found.files, last = found.files + 1, stored.pk
            try:
                stored.read()
            except DamagedFile as damage:
                stored_by = Event.objects.filter(table=StoredFile._meta.label_lower, row=stored.pk)
                yield Problem(str(damage).rstrip("."), stored_by.values_list("number", flat=True).first())
            except (OSError, SuspiciousOperation) as error:
                yield Problem(f"The stored file {stored.path} cannot be read: {error}")
            yield 1
