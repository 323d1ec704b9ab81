"""An invented purge-and-trap GC/MS that writes MassHunter batch tables, its own results included."""

import csv
import io
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random

import numpy as np

from labcal.demo.invent_small import csv_file
from labcal.engine.method import Compound
from labcal.paths import FIXTURES
from labcal.readers.method_file import load_method
from labcal.readers.options import File

CYCLE = timedelta(minutes=27)
IS_AREAS = {"Fluorobenzene": 1_480_000, "Chlorobenzene-d5": 1_090_000, "1,4-Dichlorobenzene-d4": 560_000}
BACKGROUND = {"Acetone": 0.5, "Methylene chloride": 0.08}  # µg/L that lab air adds, hence their regressions
BEND = {"Bromoform": 0.0022, "Naphthalene": -0.0016}  # change of the RF per µg/L
BFB = {"50": 18.2, "75": 47.5, "95": 100, "96": 6.6, "173": 0.5, "174": 82.4, "175": 6.1, "176": 80.3, "177": 5.3}
PLUMES = (
    {"Tetrachloroethene": 18, "Trichloroethene": 7, "cis-1,2-Dichloroethene": 11, "Vinyl chloride": 1.1},
    {"Benzene": 9, "Toluene": 16, "Ethylbenzene": 3.5, "m,p-Xylene": 12, "o-Xylene": 4.4, "Naphthalene": 1.8},
    {"Chloroform": 2.6, "Bromodichloromethane": 0.9, "Methyl tert-butyl ether": 0.35},
)
# A trap that is wearing out loses the heavy and the polar compounds at low levels.
WORN_TRAP = (
    "Bromomethane", "2-Hexanone", "1,1,2,2-Tetrachloroethane", "1,2-Dibromo-3-chloropropane",
    "1,2,4-Trichlorobenzene", "Dibromochloromethane", "trans-1,3-Dichloropropene", "Styrene",
)  # fmt: skip


@dataclass
class Vial:
    name: str
    type: str = "Sample"
    level: str = ""  # the mix that was spiked into it
    holds: dict[str, float] = field(default_factory=dict)  # µg/L of its own
    dilution: int = 1
    parent: str = ""
    recovery: dict[str, float] = field(default_factory=dict)  # factors on single peaks, for faults
    manual: str = ""
    delay: timedelta = timedelta()


class Instrument:
    def __init__(self, method: File, seed: int) -> None:
        self.method = load_method(method.data, method.name)
        self.random = Random(seed)
        text = (FIXTURES / "demo" / "volatiles-instrument.csv").read_text(encoding="utf-8")
        self.traits = {row["compound"]: row for row in csv.DictReader(io.StringIO(text))}
        self.curves: dict[str, np.polynomial.Polynomial] = {}
        self.samples = 1000 * seed

    def calibration(self, start: datetime, *, failed: bool = False) -> tuple[File, ...]:
        vials = [Vial(f"CAL-{level}", "Cal", level) for level in self.method.levels]
        for vial, loss in zip(vials, (0.55, 0.48, 0.38, 0.22, 0.05) if failed else (), strict=False):
            vial.recovery = {name: 1 - loss * self.random.uniform(0.9, 1.2) for name in WORN_TRAP}
        vials.append(Vial("ICV", "QC", "L5"))
        tune = [
            (
                f"{start:%y%m%d}_BFB.d",
                "tune",
                start.isoformat(),
                mass,
                round(2140 * share * self.random.gauss(1, 0.005)),
            )
            for mass, share in BFB.items()
        ]
        return (
            self._export("ical", start + CYCLE, vials, drift=0),
            csv_file(f"invented-bfb-{start:%y%m%d}.csv", [("run", "type", "acquired", "compound", "area"), *tune]),
        )

    def daily(self, start: datetime) -> tuple[File, ...]:
        return (self._export("voc", start, self._days_vials(), drift=0.025),)

    def faulty(self, start: datetime) -> tuple[File, ...]:
        vials = self._days_vials()
        ccv, lcs, blank, _, _, _, second, third, *_ = vials
        ccv.recovery = {"Bromomethane": 0.68}
        lcs.manual = "Chloroethane"
        blank.holds = {"Methylene chloride": 1.4}
        second.holds["Methylene chloride"] = 2.1
        # A matrix that foams holds back the last IS, and with it everything that elutes near it.
        late = "1,4-Dichlorobenzene-d4"
        third.recovery = {c.name: 0.38 for c in self.method.compound if late in (c.name, c.internal_standard)}
        vials.append(Vial(self._sample_name(), holds=self._plume(0, 0.4), delay=timedelta(hours=8, minutes=10)))
        return (self._export("voc", start, vials, drift=0.025),)

    def _days_vials(self) -> list[Vial]:
        first, second, third, strong = (self._sample_name() for _ in range(4))
        own, high = self._plume(2, 1), self._plume(0, 1) | {"Tetrachloroethene": self.random.uniform(160, 320)}
        return [
            Vial("CCV", "CC", "L5"),
            Vial("LCS", "QC", "L5"),
            Vial("MB", "Blank"),
            Vial(first, holds=own),
            Vial(f"{first}_MS", "Matrix", "L5", own, parent=first),
            Vial(f"{first}_MSD", "MatrixDup", "L5", own, parent=first),
            Vial(second, holds=self._plume(0, 0.6)),
            Vial(third, holds=self._plume(1, 1)),
            Vial(strong, holds=high),
            Vial(strong, holds=high, dilution=5),
        ]

    def _sample_name(self) -> str:
        self.samples += 1
        return f"GW-{self.samples}"

    def _plume(self, kind: int, strength: float) -> dict[str, float]:
        strength *= self.random.uniform(0.6, 1.6)
        return {name: amount * strength * self.random.uniform(0.8, 1.2) for name, amount in PLUMES[kind].items()}

    def _spiked(self, compound: Compound, vial: Vial) -> float:
        return compound.concentration or (compound.levels or self.method.levels).get(vial.level, 0.0)

    def _areas(self, vial: Vial, sensitivity: float, bias: dict[str, float]) -> dict[str, int]:
        purged = sensitivity * self.random.gauss(1, 0.035)
        per_amount = {name: area / 25 * purged * self.random.gauss(1, 0.008) for name, area in IS_AREAS.items()}
        areas = {}
        for compound in self.method.compound:
            name = compound.name
            amount = self._spiked(compound, vial) + vial.holds.get(name, 0) / vial.dilution
            amount += BACKGROUND.get(name, 0) if amount else 0
            area = amount * per_amount[compound.internal_standard or name] * vial.recovery.get(name, 1)
            if compound.internal_standard and amount:
                noise = self.random.gauss(1, 0.017 + 0.018 / (0.3 + amount))
                area *= float(self.traits[name]["rf"]) * (1 + BEND.get(name, 0) * amount) * bias[name] * noise
            areas[name] = round(area) if amount > 0.1 else 0
        return areas

    def _calibrate(self, standards: list[tuple[Vial, dict[str, int]]]) -> None:
        """The instrument's own arithmetic, which shares no code with labcal's."""
        for compound in self.method.compound:
            if compound.internal_standard:
                x = np.array([self._spiked(compound, vial) / 25 for vial, _ in standards])
                y = np.array([areas[compound.name] / areas[compound.internal_standard] for _, areas in standards])
                coefficients = np.array([0, np.mean(y / x)])
                if compound.model:
                    root_weights = x ** (-0.5 if compound.weighting == "1/x" else -1)
                    coefficients = np.polyfit(x, y, 1 if compound.model == "linear" else 2, w=root_weights)[::-1]
                self.curves[compound.name] = np.polynomial.Polynomial(coefficients)

    def _result(self, compound: Compound, vial: Vial, areas: dict[str, int]) -> str:
        if not compound.internal_standard:
            return ""
        curve = self.curves[compound.name] - areas[compound.name] / areas[compound.internal_standard]
        roots = np.array(curve.roots().real, dtype=float)
        x = roots[np.abs(roots).argmin()]
        return f"{x * 25 * (1 if compound.added_after_dilution else vial.dilution):.4f}"

    def _export(self, kind: str, start: datetime, vials: list[Vial], drift: float) -> File:
        sensitivity = self.random.gauss(1, 3 * drift)
        bias = {name: self.random.gauss(1, drift) for name in self.traits}
        runs = [(vial, self._areas(vial, sensitivity, bias)) for vial in vials]
        if standards := [run for run in runs if run[0].type == "Cal"]:
            self._calibrate(standards)

        groups = ["Sample", *[""] * 8]
        headings = ["", "", "Name", "Data File", "Type", "Level", "Acq. Date-Time", "Dil.", "Parent"]
        for compound in self.method.compound:
            title = f"{compound.name} (ISTD)" if compound.role == "internal_standard" else compound.name
            ion = f"Qualifier ({self.traits[compound.name]['qualifier']}.0)"
            groups += [f"{title} Results", "", "", "", f"{ion} Method", f"{ion} Results", ""]
            headings += ["RT", "Area", "MI", "Final Conc.", "Rel. Resp.", "Area", "Ratio"]
        rows, moment, prefix = [groups, headings], start, f"{start:%y%m%d}_"
        for vial, areas in runs:
            moment += vial.delay
            file = prefix + vial.name + (f"_x{vial.dilution}" if vial.dilution > 1 else "") + ".d"
            row = ["", "", vial.name, file, vial.type, vial.level, f"{moment:%Y-%m-%d %H:%M}", str(vial.dilution)]
            row.append(vial.parent and f"{prefix}{vial.parent}.d")
            shift = self.random.gauss(0, 0.004)
            for compound in self.method.compound:
                row += self._cells(compound, vial, areas, shift)
            rows.append(row)
            moment += CYCLE
        return csv_file(f"invented-{kind}-{start:%y%m%d}.csv", rows)

    def _cells(self, compound: Compound, vial: Vial, areas: dict[str, int], shift: float) -> list[str]:
        traits, area = self.traits[compound.name], areas[compound.name]
        if not area:
            return ["", "", "False", "", traits["ratio"], "", ""]
        ratio = float(traits["ratio"]) * self.random.gauss(1, 0.02)
        rt = float(traits["rt"]) + shift + self.random.gauss(0, 0.002)
        peak = [f"{rt:.3f}", str(area), str(vial.manual == compound.name), self._result(compound, vial, areas)]
        return [*peak, traits["ratio"], f"{area * ratio / 100:.0f}", f"{ratio:.1f}"]
