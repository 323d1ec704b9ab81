"""Reads a package's raw files again, and works out every evaluation in it anew."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from labcal import __version__
from labcal.calibrations.snapshot import Provenance, Recipe, Snapshot
from labcal.engine import evaluate
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import counted
from labcal.methods.content import Content
from labcal.reports.package.layout import corrections_of
from labcal.reports.verify.compare import peak_differences, result_differences
from labcal.reports.verify.contents import Contents
from labcal.reports.verify.decisions import States, unrecorded
from labcal.reports.verify.outcome import Verification
from labcal.runs.state import State


class _Version(msgspec.Struct):
    version: int
    state: State


class Recomputation:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.evaluations = self.results = self.checks = 0
        self.files: set[str] = set()
        self.differences: list[str] = []
        self.caveats: dict[str, None] = {}

    def add(self, name: str, stored: bytes) -> Provenance | None:
        """Gives where the evaluation says that it comes from. Whatever goes wrong here is no sign of tampering."""
        snapshot, found = None, list[str]()
        try:
            snapshot = Snapshot.decode(stored)
            found += unrecorded(snapshot, self._method(snapshot.provenance), self._states(snapshot.provenance))
            found += self._differences(snapshot)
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
        if self.evaluations:
            verification.recomputed = [
                f"{counted(self.results, 'result')} and {counted(self.checks, 'check')} of "
                f"{counted(self.evaluations, 'evaluation')} were worked out again by labcal {__version__}, "
                f"from {counted(len(self.files), 'raw file')}."
            ]

    def _differences(self, snapshot: Snapshot) -> Iterator[str]:
        origin, context = snapshot.provenance, snapshot.context
        peaks = self._reread(origin.peaks, snapshot.peaks)
        yield from peak_differences(snapshot.peaks, peaks)
        for part, recipe in (("calibration", origin.calibration), ("last_ccv", origin.last_ccv)):
            if stored := getattr(context, part):
                if recipe is None:
                    yield "it rests on runs of another batch, and does not say where they come from"
                    continue
                table = self._reread(recipe, stored)
                yield from (f"in {recipe.batch}, {difference}" for difference in peak_differences(stored, table))
                context = replace(context, **{part: PeakTable(table.runs, table.peaks, stored.compounds)})
        for batch in sorted({linked.batch for linked in context.linked if linked.results}):
            self._note(f"QC that {origin.peaks.batch} shares with {batch} is taken as its evaluation stored it.")
        yield from result_differences(snapshot.result, evaluate(snapshot.method, peaks, context))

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
