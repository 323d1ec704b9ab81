"""Reads a package's raw files again, and works out every evaluation in it anew."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from labcal import __version__
from labcal.calibrations.comparison import compare
from labcal.calibrations.snapshot import Provenance, Recipe, Snapshot
from labcal.engine import evaluate, revisions
from labcal.engine.checks.registry import title
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import counted
from labcal.engine.rounding import shown
from labcal.methods.content import Content
from labcal.reports.package.layout import corrections_of
from labcal.reports.verify.compare import peak_differences, result_differences
from labcal.reports.verify.contents import Contents
from labcal.reports.verify.decisions import States, unrecorded
from labcal.reports.verify.outcome import Verification
from labcal.reports.verify.signals import signal_differences
from labcal.runs.state import State

MOST_CORRECTED = 6  # lines for one evaluation, so that each gets its say


class _Version(msgspec.Struct):
    version: int
    state: State


class Recomputation:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.evaluations = self.results = self.checks = 0
        self.files: set[str] = set()
        self.differences: list[str] = []
        self.corrections: list[str] = []
        self.caveats: dict[str, None] = {}

    def add(self, name: str, stored: bytes) -> Provenance | None:
        """Gives where the evaluation says that it comes from. Whatever goes wrong here is no sign of tampering."""
        snapshot, found = None, list[str]()
        try:
            snapshot = Snapshot.decode(stored)
            found += unrecorded(snapshot, self._method(snapshot.provenance), self._states(snapshot.provenance))
            found += self._differences(name, snapshot)
        except InputError as refusal:
            found.append(f"its input is refused now: {refusal}")
        except Exception as error:  # one evaluation that this release cannot work out must not hide the others
            found.append(f"this release cannot work it out ({type(error).__name__}: {error})")
        self.differences += [f"{name}: {difference}." for difference in found]
        release = snapshot.software if snapshot else self.contents.manifest.software.removeprefix("labcal ")
        if found and release != __version__:
            self._note(
                f"Results stored by labcal {release} were recomputed by {__version__}. A later release may "
                f"have corrected its arithmetic: verify with {release} to tell."
            )
        if snapshot is None:
            return None
        self.evaluations += 1
        self.results += len(snapshot.result.results)
        self.checks += len(snapshot.result.checks)
        return snapshot.provenance

    def conclude(self, verification: Verification) -> None:
        verification.differences, verification.caveats = self.differences, [*verification.caveats, *self.caveats]
        verification.corrections = self.corrections
        if self.evaluations:
            verification.recomputed = [
                f"{counted(self.results, 'result')} and {counted(self.checks, 'check')} of "
                f"{counted(self.evaluations, 'evaluation')} were worked out again by labcal {__version__}, "
                f"from {counted(len(self.files), 'raw file')}."
            ]

    def _differences(self, name: str, snapshot: Snapshot) -> Iterator[str]:
        """What fails the verification. What only a later correction changes goes to `corrections`."""
        origin, context = snapshot.provenance, snapshot.context
        earlier = context.revision < revisions.CURRENT
        tables = {"peaks": snapshot.peaks, "calibration": context.calibration, "last_ccv": context.last_ccv}
        corrected, reread = [], {}
        for part, stored in tables.items():
            if stored is None:
                continue
            if (recipe := getattr(origin, part)) is None:
                yield "it rests on runs of another batch, and does not say where they come from"
                continue
            reread[part] = self._reread(recipe, stored)
            for difference in peak_differences(stored, reread[part]):
                text = difference.text if part == "peaks" else f"in {recipe.batch}, {difference.text}"
                # A reader may since have been corrected in what it makes of a cell, but a response is a response.
                if earlier and not difference.of_response:
                    corrected.append(text)
                else:
                    yield text
        for batch in sorted({linked.batch for linked in context.linked if linked.results}):
            self._note(f"QC that {origin.peaks.batch} shares with {batch} is taken as its evaluation stored it.")
        self.files |= {sha256 for signal in context.signals for _, sha256 in signal.files}
        yield from signal_differences(snapshot, self.contents)
        same_release = snapshot.software == __version__ and not earlier
        fresh = evaluate(snapshot.method, snapshot.peaks, context)
        yield from result_differences(snapshot.result, fresh, same_release=same_release)
        if earlier:
            corrected += _by_todays_rules(snapshot, reread)
            more = [f"and {len(corrected) - MOST_CORRECTED:,} more"] if corrected[MOST_CORRECTED:] else []
            self.corrections += [f"{name}: {line}." for line in corrected[:MOST_CORRECTED] + more]

    def _reread(self, recipe: Recipe, stored: PeakTable) -> PeakTable:
        files = [file for source in recipe.sources for file in source.files]
        if absent := [file.name for file in files if file.sha256 not in self.contents.by_hash]:
            self._note(
                f"The runs of {recipe.batch} are taken as they were extracted, since {', '.join(absent)} "
                "is not in the package as it was imported."
            )
            return stored
        self.files |= {file.sha256 for file in files}
        return recipe.rebuild(lambda file: self.contents.read(self.contents.by_hash[file.sha256]))

    def _method(self, origin: Provenance) -> Method | None:
        path = self.contents.by_hash.get(origin.method_hash)
        return Content.model_validate_json(self.contents.read(path)).method if path else None

    def _states(self, origin: Provenance) -> States:
        batches = {recipe.batch for recipe in (origin.peaks, origin.calibration, origin.last_ccv) if recipe}
        return {
            (batch, each.version): each.state
            for batch in batches
            if corrections_of(batch) in self.contents.sound
            for each in msgspec.json.decode(self.contents.read(corrections_of(batch)), type=list[_Version])
        }

    def _note(self, caveat: str) -> None:
        self.caveats[caveat] = None


def _by_todays_rules(snapshot: Snapshot, tables: dict[str, PeakTable]) -> Iterator[str]:
    """How the verdict, results and checks would differ under the current revision, on the tables as read now."""
    borrowed = {part: table for part, table in tables.items() if part != "peaks"}
    method, context = snapshot.method, replace(snapshot.context, revision=revisions.CURRENT, **borrowed)
    try:
        changed = compare(snapshot.result, evaluate(method, tables["peaks"], context))
    except InputError as refusal:
        yield f"its input would be refused: {refusal}"
        return
    if changed.verdicts[0] != changed.verdicts[1]:
        yield "the verdict is {} as signed, and would be {}".format(*changed.verdicts)
    for move in changed.moves:
        before, after = (shown(result, method) if result else "absent" for result in (move.before, move.after))
        yield f"{move.compound} in {move.run} is {before} as signed, and would be {after}"
    for flip in changed.flips:
        place = " in ".join(filter(None, (flip.check.compound, flip.check.run)))
        outcome = flip.after.outcome.replace("_", " ") if flip.after else "none"
        yield f"{title(flip.check.id)}{f' of {place}' * bool(place)} would have the outcome “{outcome}”"
