"""Proposes standards and levels for a draft, where an export does not mark them."""

import re
from statistics import median, median_low

from msgspec.structs import replace

from labcal.engine.peaks import PeakTable, Run, StatedCompound
from labcal.engine.phrases import listed
from labcal.readers.drafts.notes import Inferred, Note

Amounts = dict[str, dict[str, float]]  # by run, then by compound

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_SPELT_FRACTION = re.compile(
    r"(?<!\d)(0(?=\d)|\d(?=[_p]))[_p]?(\d+)"
)  # 05, 0_5 and 2p5, where a file's name cannot have a point
_STANDARD = re.compile(r"(?<![a-z])(?:i?cal|calib\w*|std|standard|level)(?![a-z])", re.IGNORECASE)
_MULTIPLES = (0.1, 0.2, 0.25, 0.5, 2, 2.5, 3, 4, 5, 8, 10, 20, 25, 40, 50, 100)
_CHECK = re.compile(r"ccv|icv|qc|check|blank|blk", re.IGNORECASE)


def with_standards(table: PeakTable) -> tuple[PeakTable, list[dict[str, str]], list[Note]]:
    """The table as run rules would make it, those rules, and a note on where they came from."""
    marked = [run for run in table.runs if run.type == "calibration"]
    names = {run.name for run in marked}
    known = any(each.levels and each.role != "internal_standard" for each in table.compounds)
    internal = {each.name for each in table.compounds if each.role in ("internal_standard", "surrogate")}
    if marked and (known or any(p.nominal and p.run in names and p.compound not in internal for p in table.peaks)):
        return table, [], []
    if amounts := _first_rising_series(table, internal):
        note = (
            "The export marks no standards. They are taken to be the first runs whose deviations imply rising levels."
        )
    else:
        named = [run for run in table.runs if _STANDARD.search(text := _names(run)) and not _CHECK.search(text)]
        amounts = _from_names(table, marked or named, internal)
        note = "The export gives no concentrations, so the standards' levels come from their names. Check them."
        first = next(iter(amounts.values()), {})
        if scaled := sorted(name for name, amount in first.items() if amount != median_low(first.values())):
            note += f" The software's results put {listed(scaled, most=50)} at a multiple of the others' levels."
        if amounts and (unclear := [run.sample or run.name for run in marked or named if run.name not in amounts]):
            note += f" No level fits {listed(unclear)}."
    if not amounts:
        return table, [], []
    sizes = {run: median(found.values()) for run, found in amounts.items()}
    order = sorted(set(sizes.values()))
    level_of = {
        run.name: run.level or f"L{order.index(sizes[run.name]) + 1}" for run in table.runs if run.name in sizes
    }
    rules = _rules(table.runs, level_of)
    runs = [
        replace(run, type="calibration", level=level_of[run.name]) if run.name in sizes else run for run in table.runs
    ]
    stated = {peak.compound: StatedCompound(peak.compound) for peak in table.peaks} | {
        c.name: c for c in table.compounds
    }
    compounds = [
        replace(each, levels={level_of[run]: found[name] for run, found in amounts.items() if name in found})
        for name, each in stated.items()
    ]
    notes: list[Note] = [Inferred(note)]
    return replace(table, runs=tuple(runs), compounds=tuple(compounds)), rules, notes


def _rules(runs: tuple[Run, ...], level_of: dict[str, str]) -> list[dict[str, str]]:
    """By the sample's name where that says enough: a data file's, such as 003F0301.D, may be a sample's next time."""
    meanings: dict[str, set[str | None]] = {}
    for run in runs:
        meanings.setdefault((run.sample or "").casefold(), set()).add(level_of.get(run.name))
    levels = {
        run.sample if run.sample and len(meanings[run.sample.casefold()]) == 1 else run.name: level_of[run.name]
        for run in runs
        if run.name in level_of
    }
    return [{"match": name, "type": "calibration", "level": level} for name, level in levels.items()]


def _first_rising_series(table: PeakTable, internal: set[str]) -> Amounts:
    """From levels that are named after runs. The checks that follow a calibration break the series."""
    series: Amounts = {}
    for run in table.runs:
        found = {c.name: c.levels[run.name] for c in table.compounds if run.name in c.levels and c.name not in internal}
        if found and series and median(found.values()) < median(series[next(reversed(series))].values()):
            break
        if found:
            series[run.name] = found
    if len(series) < 3:
        return {}
    # A compound that was not found in a standard implies nothing there. If it has the others' levels, it has this one.
    usual = {run: median(found.values()) for run, found in series.items()}
    for name in {name for found in series.values() for name in found}:
        if all(series[each].get(name, amount) == amount for each, amount in usual.items()):
            for each, amount in usual.items():
                series[each][name] = amount
    return series


def _from_names(table: PeakTable, runs: list[Run], internal: set[str]) -> Amounts:
    """`Standard 5ppm` is taken to hold 5 only if the vendor's software found about 5 in it."""
    found: dict[str, list[float]] = {run.name: [] for run in runs}
    for peak in table.peaks:
        if peak.run in found and peak.reported and peak.compound not in internal:
            found[peak.run].append(peak.reported)
    targets = {peak.compound for peak in table.peaks if peak.reported} - internal
    targets |= {each.name for each in table.compounds if each.role == "target"}
    amounts = {run.name: amount for run in runs if (amount := _amount_in(_names(run), found[run.name]))}
    if len(set(amounts.values())) < 3 or len(amounts) < 0.7 * len(runs):
        return {}
    ratios: dict[str, list[float]] = {name: [] for name in targets}
    for peak in table.peaks:
        if peak.run in amounts and peak.compound in targets and peak.reported and peak.reported > 0:
            ratios[peak.compound].append(peak.reported / amounts[peak.run])
    times = {name: _multiple(its_ratios) for name, its_ratios in ratios.items()}
    return {run: {name: float(f"{amount * times[name]:.12g}") for name in times} for run, amount in amounts.items()}


def _multiple(ratios: list[float]) -> float:
    """A mix may hold a compound at a round multiple of its level, as it does m,p-xylene and the ketones."""
    middle = median(ratios) if len(ratios) >= 3 else 1
    return next((each for each in _MULTIPLES if 0.9 < middle / each < 1.11), 1)


def _names(run: Run) -> str:
    return f"{run.name} {run.sample or ''}"


def _amount_in(name: str, found: list[float]) -> float | None:
    texts = _NUMBER.findall(name) + [".".join(parts) for parts in _SPELT_FRACTION.findall(name)]
    numbers = [float(text.replace(",", ".")) for text in texts]
    middle = median(found) if found else 0
    return min((n for n in numbers if n / 2 < middle < n * 2), key=lambda n: abs(n - middle), default=None)
