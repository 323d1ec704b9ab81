"""An invented batch of any size, for benchmarks and tests."""

from datetime import datetime, timedelta
from random import Random
from typing import Any, NamedTuple

from labcal.engine.method import Method
from labcal.engine.peaks import Peak, PeakTable, Run, RunType
from labcal.readers import peak_table
from labcal.readers.method_file import dump_method
from labcal.readers.options import File

LEVELS = {"L1": 0.5, "L2": 1.0, "L3": 2.0, "L4": 5.0, "L5": 10.0, "L6": 20.0, "L7": 50.0, "L8": 100.0}
LIMITS = {
    "min_levels": 5, "r2_min": 0.99, "refit_max": 30, "ccv_max": 20, "is_area": (50, 200), "rrt_max": 0.06,
    "blank_max": 50, "lcs_recovery": (70, 130),
}  # fmt: skip
_QC: tuple[tuple[RunType, str | None], ...] = (("ccv", "L5"), ("blank", None), ("lcs", "L5"))
_SAMPLE: tuple[RunType, None] = ("sample", None)


class Sized(NamedTuple):
    method: Method
    table: PeakTable

    @property
    def method_file(self) -> File:
        return File("invented-method.toml", dump_method(self.method).encode())

    @property
    def export(self) -> File:
        return File("invented-batch.csv", peak_table.write(self.table).encode())


def sized(
    compounds: int,
    runs: int,
    *,
    seed: int = 0,
    start: datetime = datetime(2026, 3, 2, 8),
    standards: bool = True,
    qc: bool = True,
    detected: float = 1.0,
) -> Sized:
    """`compounds` targets on 1/x quadratics, with an IS for every 40, in `runs` runs that are made to be accepted.

    The runs are eight standards (if `standards`), a CCV, a blank and an LCS with their limits (if `qc`), then samples,
    in which `detected` is the share of targets with a peak. The seed moves only the noise, so that a batch without
    standards fits the calibration of any other.
    """
    random = Random(seed)
    standard_names = [f"Internal standard {number + 1}" for number in range(-(-compounds // 40))]
    targets = [(f"Compound {number + 1:03}", number // 40, number % 40) for number in range(compounds)]
    settings: dict[str, Any] = {
        "name": f"{compounds} compounds (invented)",
        "unit": "µg/L",
        "curve": {"model": "quadratic", "weighting": "1/x"},
        "levels": LEVELS,
        "limits": LIMITS if qc else {},
        "compound": [{"name": name, "role": "internal_standard", "concentration": 10} for name in standard_names]
        + [{"name": name, "internal_standard": standard_names[group]} for name, group, _ in targets],
    }
    plan: list[tuple[RunType, str | None]] = [("calibration", level) for level in LEVELS if standards]
    plan += [*(_QC if qc else ()), *[_SAMPLE] * runs]

    injections, peaks = [], []
    for number, (kind, level) in enumerate(plan[:runs]):
        name = f"CAL-{level}" if kind == "calibration" else f"S{seed}-{number:04}" if kind == "sample" else kind.upper()
        injections.append(Run(name, name, kind, level, start + timedelta(minutes=12 * number)))
        is_areas = [round(random.gauss(4e5, 2e4)) for _ in standard_names]
        peaks += [Peak(name, each, float(is_areas[at]), rt=5.0 + 2 * at) for at, each in enumerate(standard_names)]
        for target, group, place in targets:
            amount = (
                LEVELS[level] if level else random.uniform(1, 90) * (kind == "sample" and random.random() < detected)
            )
            ratio = (0.4 + 0.04 * place) * amount / 10 * (1 - 0.001 * amount) * random.gauss(1, 0.015)
            rt = round(4.3 + 2 * group + 0.035 * place + random.gauss(0, 0.003), 3)
            peaks.append(Peak(name, target, round(ratio * is_areas[group], 1), rt=rt) if amount else Peak(name, target))
    return Sized(Method(**settings), PeakTable(tuple(injections), tuple(peaks)))
