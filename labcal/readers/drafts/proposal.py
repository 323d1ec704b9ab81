"""A whole method proposed from an export, as values that a person confirms or corrects on one page.

It adds to the draft what only names and results suggest: the criteria, run rules and spike amounts.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from glob import escape
from statistics import median

from msgspec.structs import replace

from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Compound, Method
from labcal.engine.peaks import PeakTable, Run, RunType
from labcal.engine.phrases import listed
from labcal.engine.run_types import TYPES
from labcal.readers.drafts.criteria import proposed_criteria
from labcal.readers.drafts.draft import Draft, draft
from labcal.readers.drafts.notes import Inferred, Note
from labcal.readers.drafts.one_unit import in_one_unit
from labcal.readers.drafts.run_names import Named, by_name, fits

LEFT_OUT = "left_out"  # in place of a role
_ON_TOP_OF_A_SAMPLE = ("ms", "msd", "post_spike")


@dataclass
class Entry:
    """A compound."""

    name: str
    role: str
    internal_standard: str | None
    amount: float | None  # of an IS or a surrogate
    multiple: float = 1.0  # of the levels


@dataclass
class Rule:
    match: str
    type: RunType
    runs: tuple[Run, ...]
    amount: float | None = None
    evidence: str = ""  # for the amount
    stated: bool = False  # the export gives each run's amounts, or its level

    @property
    def lacks_amount(self) -> bool:
        return not (self.stated or self.amount or TYPES[self.type].unspiked)


@dataclass
class Proposal:
    drafted: Draft
    table: PeakTable  # in the draft's unit, with the standards that it found
    criteria: str
    compounds: list[Entry]
    levels: dict[str, float | None]  # of the standards, lowest first; empty where the export's own stand
    rules: list[Rule]
    others: list[Rule] = field(default_factory=list)  # one for each run that is taken for a sample
    notes: list[Note] = field(default_factory=list)
    checked_elsewhere: bool = False  # what the criteria ask for and the export has no data for


def propose(export: PeakTable) -> Proposal:
    drafted = draft(export)
    method, table = drafted.method, in_one_unit(export)[0]
    runs = (apply_rules(method, run) for run in table.runs)
    table = replace(table, runs=tuple(_with_level(run, method) for run in runs))
    levels = _open_levels(method, table)
    found = {peak.compound for peak in table.peaks if peak.run in _standards(table) and (peak.area or peak.height)}
    compounds = [_entry(each, method, table, levels, seen=each.name in found or not found) for each in method.compound]
    names = [*{peak.file or "" for peak in table.peaks}, *(run.name for run in table.runs if run.type != "sample")]
    criteria, why = proposed_criteria(method, names)
    rules = [rule for named in by_name(table.runs) for rule in _with_amounts(named, table, method, compounds)]
    taken = {run.name for rule in rules for run in rule.runs}
    plain = {run.sample or run.name: run for run in table.runs if run.type == "sample" and run.name not in taken}
    others = [Rule(escape(name), "sample", (run,)) for name, run in plain.items()]
    notes = [why, *drafted.notes]
    if rules:
        notes.append(Inferred("The types of the QC runs, from their names."))
    estimated = (each for each, was in zip(compounds, method.compound, strict=True) if each.amount != was.concentration)
    if names := [each.name for each in estimated]:
        notes.append(Inferred(f"The amount of {listed(names)}, from the software's results. Check it."))
    return Proposal(drafted, table, criteria, compounds, levels, rules, others, notes)


def _standards(table: PeakTable) -> set[str]:
    return {run.name for run in table.runs if run.type == "calibration"}


def _with_level(run: Run, method: Method) -> Run:
    """A standard that nothing tells the concentration of needs a level, which is named after it."""
    unknown = not (method.levels or any(compound.levels for compound in method.compound))
    return (
        replace(run, level=run.sample or run.name) if unknown and run.type == "calibration" and not run.level else run
    )


def _open_levels(method: Method, table: PeakTable) -> dict[str, float | None]:
    """Those that a person may enter: the export does not state them, and each compound's are a multiple of them."""
    targets = [each for each in method.compound if each.role == "target"]
    names, level_of = {each.name for each in targets}, {run.name: run.level for run in table.runs}
    peaks = [peak for peak in table.peaks if peak.run in _standards(table) and peak.compound in names]
    if any(peak.nominal for peak in peaks):
        return {}
    responses: dict[str, list[float]] = {}
    for peak in peaks:
        responses.setdefault(level_of[peak.run] or "", []).append(peak.area or peak.height or 0)
    responses.pop("", None)
    if not (method.levels or any(each.levels for each in targets)):
        return dict.fromkeys(sorted(responses, key=lambda level: sum(responses[level]) / len(responses[level])))
    if responses.keys() == method.levels.keys() and all(_multiple(each, method) for each in targets):
        return dict(method.levels)
    return {}


def _multiple(compound: Compound, method: Method) -> float | None:
    ratios = {
        round(level / method.levels[name], 9) for name, level in compound.levels.items() if method.levels.get(name)
    }
    return None if len(ratios) > 1 else min(ratios, default=1.0)


def _entry(compound: Compound, method: Method, table: PeakTable, levels: dict[str, float | None], seen: bool) -> Entry:
    amount = compound.concentration
    if compound.role == "surrogate" and not amount:
        results = [peak.reported for peak in table.peaks if peak.compound == compound.name and peak.reported]
        amount = _rounded(median(results), []) if results else None
    multiple = (_multiple(compound, method) or 1.0) if levels else 1.0
    return Entry(compound.name, compound.role if seen else LEFT_OUT, compound.internal_standard, amount, multiple)


def _with_amounts(named: Named, table: PeakTable, method: Method, compounds: list[Entry]) -> Iterator[Rule]:
    """One rule, or one for each amount that the runs' names tell apart and a last one for any other."""
    targets = {each.name: each.multiple for each in compounds if each.role == "target"}
    stated = {peak.run for peak in table.peaks if peak.nominal and peak.compound in targets}
    known = {*method.levels, *(level for each in method.compound for level in each.levels)}
    if TYPES[named.type].unspiked or all(run.name in stated or run.level in known for run in named.runs):
        yield Rule(*named, stated=not TYPES[named.type].unspiked)
        return
    results: dict[str, list[float]] = {run.name: [] for run in named.runs}
    for peak in table.peaks:
        if peak.run in results and peak.compound in targets and peak.reported and peak.reported > 0:
            results[peak.run].append(peak.reported / targets[peak.compound])
    found = {name: median(values) for name, values in results.items() if values}
    in_names = {run.name: _number_near(run.sample or run.name, found.get(run.name)) for run in named.runs}
    numbers = sorted(set(filter(None, in_names.values())), key=len, reverse=True)
    left = list(named.runs)
    for number in numbers if len(numbers) > 1 else ():
        word = named.match.strip("*")
        for pattern in (f"*{word}*{number}*", f"*{number}*{word}*"):
            runs = tuple(run for run in left if fits(pattern, run))
            if runs and all(in_names[run.name] == number for run in runs):
                left = [run for run in left if run not in runs]
                yield Rule(pattern, named.type, runs, float(number), "in the name, and near the software's results")
    rule = Rule(named.match, named.type, tuple(left))
    values = [found[run.name] for run in left if run.name in found]
    if len(numbers) == 1 and all(in_names.values()):
        rule.amount, rule.evidence = float(numbers[0]), "in the name, and near the software's results"
    elif len(numbers) < 2 and values and max(values) < 1.5 * min(values) and named.type not in _ON_TOP_OF_A_SAMPLE:
        rule.amount = _rounded(median(values), list(method.levels.values()))
        rule.evidence = f"the software finds about {median(values):.3g}; check it against the preparation"
    yield rule


def _number_near(name: str, found: float | None) -> str:
    numbers = re.findall(r"\d+(?:\.\d+)?", name)
    return next((each for each in numbers if found and 0.65 < found / (float(each) or 1e300) < 1.5), "")


def _rounded(found: float, levels: list[float]) -> float:
    """A level near what was found, or else the roundest number near it."""
    near = [level for level in levels if level and abs(found / level - 1) < 0.15]
    rounded = (float(f"{found:.{figures}g}") for figures in (1, 2))
    return min(near, key=lambda level: abs(level - found), default=None) or next(
        each for each in rounded if abs(found / each - 1) < 0.12
    )
