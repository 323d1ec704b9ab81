"""The standards that the instrument's software left out, which the analyst may leave out too with one reason."""

from dataclasses import dataclass

from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.edits import Edit, Exclude
from labcal.engine.batch.names import match_names
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed

MOST_COMPOUNDS = 8


@dataclass(frozen=True)
class LeftOut(Edit):
    kind = Exclude.kind
    runs: dict[str, list[str]]  # by the method's name of the compound

    @classmethod
    def of(cls, method: Method, table: PeakTable) -> "LeftOut":
        """Those that labcal would use: of the method's compounds, and not excluded by the method already."""
        rows = match_names(method.compound, {peak.compound for peak in table.peaks})
        standards = {run.name for run in table.runs if run.type == "calibration"}
        runs: dict[str, list[str]] = {}
        for peak in table.peaks:
            if peak.excluded and peak.run in standards and peak.compound in rows:
                compound = method.compound[rows[peak.compound]]
                if compound.role != "internal_standard" and not compound.exclusions([peak.run]):
                    runs.setdefault(compound.name, []).append(peak.run)
        return cls(runs)

    def among(self, names: set[str]) -> "LeftOut":
        kept = {compound: [run for run in runs if run in names] for compound, runs in self.runs.items()}
        return LeftOut({compound: runs for compound, runs in kept.items() if runs})

    def __str__(self) -> str:
        parts = [f"{compound} in {listed(runs)}" for compound, runs in self.runs.items()]
        more = len(parts[MOST_COMPOUNDS:])
        return "; ".join(parts[:MOST_COMPOUNDS]) + f"; and some of {more} more" * bool(more)

    def apply(self, now: BatchData, reason: str) -> BatchData:
        for compound, runs in self.runs.items():
            for run in runs:
                now = Exclude(compound, run).apply(now, reason)
        return now
