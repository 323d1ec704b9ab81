"""Reads a package's raw files again, and works out every evaluation in it anew."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from labcal import __version__
from labcal.calibrations.snapshot import FileRef, Recipe, Snapshot
from labcal.engine import evaluate
from labcal.engine.errors import InputError
from labcal.engine.peaks import PeakTable
from labcal.reports.verify.compare import peak_differences, result_differences
from labcal.reports.verify.outcome import Verification, counted


class Recomputation:
    def __init__(self, fetch: Callable[[FileRef], bytes], has: Callable[[FileRef], bool]) -> None:
        self.fetch, self.has = fetch, has
        self.evaluations = self.results = self.checks = 0
        self.files: set[str] = set()
        self.differences: list[str] = []
        self.caveats: dict[str, None] = {}

    def add(self, name: str, snapshot: Snapshot) -> None:
        try:
            found = list(self._differences(snapshot))
        except InputError as refusal:
            found = [f"its input is refused now: {refusal}"]
        self.differences += [f"{name}: {difference}." for difference in found]
        if found and snapshot.software != __version__:
            self._note(
                f"Results stored by labcal {snapshot.software} were recomputed by {__version__}. A later release may "
                f"have corrected its arithmetic: verify with {snapshot.software} to tell."
            )
        self.evaluations += 1
        self.results += len(snapshot.result.results)
        self.checks += len(snapshot.result.checks)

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
        if absent := [file.name for file in files if not self.has(file)]:
            self._note(
                f"The runs of {recipe.batch} are taken as they were extracted, since {', '.join(absent)} "
                "is not in the package."
            )
            return stored
        self.files |= {file.sha256 for file in files}
        return recipe.rebuild(self.fetch)

    def _note(self, caveat: str) -> None:
        self.caveats[caveat] = None
