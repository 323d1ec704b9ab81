"""From a proposal, as a person left it, to a method; and what that method still lacks."""

from collections.abc import Iterator
from glob import escape
from statistics import median
from typing import Any

from msgspec.structs import replace
from pydantic import ValidationError

from labcal.engine import evaluate
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.checks.kind import Kind
from labcal.engine.checks.registry import CHECKS
from labcal.engine.errors import InputError
from labcal.engine.method import Compound, CurveSettings, Method
from labcal.engine.peaks import PeakTable, StatedCompound
from labcal.engine.phrases import listed
from labcal.engine.presets import loading
from labcal.engine.reporting import units
from labcal.engine.run_types import TYPES
from labcal.readers.drafts.criteria import usual_curve
from labcal.readers.drafts.draft import Draft, draft
from labcal.readers.drafts.proposal import LEFT_OUT, Entry, Proposal

_CURVE = ("model", "origin", "weighting")


def confirmed(proposal: Proposal, unit: str) -> Method:
    """Its amounts go from the export's unit into `unit`. It has the exclusions that the draft found."""
    drafted = _drafted_again(proposal)
    base, entries = drafted.method, [each for each in proposal.compounds if each.role != LEFT_OUT]
    scale = _scale(proposal, unit)
    typed = {name: level for name, level in proposal.levels.items() if level is not None}
    levels, rules = (dict(typed) if proposal.levels else dict(base.levels)), _standards_rules(proposal)
    spikes = {}
    for rule in (*(each for each in proposal.others if each.type != "sample"), *proposal.rules):
        level = None
        if rule.amount and not TYPES[rule.type].unspiked:
            level = next((name for name, value in levels.items() if value == rule.amount), None)
            if level is None:
                level = f"{TYPES[rule.type].name} {rule.amount:g}"
                levels[level] = spikes[level] = rule.amount
        rules.append({"match": rule.match, "type": rule.type, "level": level})

    shown = {match.compound for match in drafted.matches if match.reproduced}
    shown |= {each.name for each in proposal.table.compounds if each.model}
    targets = {each.name for each in entries if each.role == "target"}
    curve = base.curve if 2 * len(shown & targets) > len(targets) else usual_curve(proposal.criteria)
    by_name, compounds = {each.name: each for each in base.compound}, []
    for entry in entries:
        was = by_name[entry.name]
        own = _own_levels(entry, was, base, levels, spikes, typed=bool(proposal.levels))
        compounds.append(
            was.model_dump(exclude=set(_CURVE))
            | (_own_curve(was, base.curve, curve) if entry.name in shown else {})
            | {
                "role": entry.role,
                "internal_standard": entry.internal_standard,
                "concentration": None if entry.role == "target" else units.times(entry.amount, scale),
                "levels": {name: units.times(level, scale) for name, level in own.items()},
            }
        )
    values: dict[str, Any] = {
        "unit": unit,
        "criteria": proposal.criteria,
        "curve": curve,
        "levels": {name: units.times(level, scale) for name, level in levels.items()},
        "limits": {"skip": [kind.id for kind in without_data(proposal)]} if proposal.checked_elsewhere else {},
        "run": rules,
        "compound": compounds,
    }
    try:
        return Method.model_validate(base.model_dump(exclude_defaults=True) | values)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def missing(proposal: Proposal, method: Method) -> Iterator[str]:
    """What a person has yet to enter."""
    if not method.unit:
        yield "The unit."
    if None in proposal.levels.values():
        yield "The concentrations of the standards."
    elif not any(apply_rules(method, run).type == "calibration" for run in proposal.table.runs):
        yield "The standards: give them their type and amount under “Other runs”."
    kept = [each for each in proposal.compounds if each.role != LEFT_OUT]
    if any(each.role == "internal_standard" for each in kept) and (
        bare := [each.name for each in kept if each.role != "internal_standard" and not each.internal_standard]
    ):
        yield f"The internal standard of {listed(bare, most=4)}, unless by external standard."
    if bare := [each.name for each in kept if each.role != "target" and not each.amount]:
        yield f"The amount of {listed(bare, most=4)}."
    yield from _not_in_the_tables(method)
    if (unchecked := without_data(proposal)) and not proposal.checked_elsewhere:
        yield f"Data for these checks, unless they are done elsewhere: {listed(each.title for each in unchecked)}."
    if bare := [rule.match for rule in (*proposal.rules, *proposal.others) if rule.runs and rule.lacks_amount]:
        yield f"The amount in runs named {listed(bare, most=4)}."


def _not_in_the_tables(method: Method) -> Iterator[str]:
    """Where the criteria's limits go by compound, one under another name would not be judged by them."""
    preset = loading.preset_of(method)
    if any(limits.lcs_recovery for limits in preset.table.values()) and not preset.limits.lcs_recovery:
        rows = zip(method.compound, loading.tabled(method), strict=True)
        if bare := [each.name for each, row in rows if each.role == "target" and not row]:
            yield f"Recovery limits for {listed(bare, most=4)}: give the criteria's name as an alias, or your own."
    if any(name.startswith("13C") for name in preset.table) and not any(each.is_extracted for each in method.compound):
        yield "For each extracted standard, the non-extracted one as its IS. Without it, its recovery is not judged."


def trial(method: Method, export: PeakTable) -> tuple[str, list[str]]:
    """The verdict on this very export, and what could not be judged in it."""
    try:
        evaluation = evaluate(method, export)
    except InputError as error:
        return "", [str(error)]
    return evaluation.verdict, [each.sentence for each in evaluation.findings if each.outcome == "not_evaluated"]


def without_data(proposal: Proposal) -> list[Kind]:
    """The checks of the criteria that need something which this export does not have."""
    table, limits = proposal.table, loading.load(proposal.criteria).limits.given()
    has: dict[str | tuple[str, ...], bool] = {
        "tune.": any(run.type == "tune" for run in table.runs),
        "ion.": any(peak.ions for peak in table.peaks),
        ("rt.", "is.rt"): any(peak.rt for peak in table.peaks),
    }
    lacking = (
        kind for start, present in has.items() for id, kind in CHECKS.items() if id.startswith(start) and not present
    )
    return [kind for kind in lacking if limits.get(next(iter(kind.limits)))]


def _drafted_again(proposal: Proposal) -> Draft:
    """With the levels and pairs that were entered, the software's results may show curves that they did not before."""
    first, entries = proposal.drafted, {each.name: each for each in proposal.compounds}
    same_levels = not proposal.levels or None in proposal.levels.values() or proposal.levels == first.method.levels
    pairs = ((entries[each.name], each) for each in first.method.compound)
    if same_levels and all(
        now.internal_standard == was.internal_standard or now.role == LEFT_OUT for now, was in pairs
    ):
        return first
    table = proposal.table
    amounts = {run.name: proposal.levels.get(run.level or "") for run in table.runs if run.type == "calibration"}
    peaks = []
    for peak in table.peaks:
        if (entry := entries.get(peak.compound)) and entry.role in ("internal_standard", "surrogate"):
            peak = replace(peak, nominal=peak.nominal or entry.amount)
        elif entry and (amount := amounts.get(peak.run)) is not None:
            peak = replace(peak, nominal=units.times(amount, entry.multiple))
        peaks.append(peak)
    stated = {name: StatedCompound(name) for name in entries} | {each.name: each for each in table.compounds}
    compounds = tuple(
        replace(stated[name], role=entry.role.replace(LEFT_OUT, "target"), internal_standard=entry.internal_standard)
        for name, entry in entries.items()
    )
    return draft(replace(table, peaks=tuple(peaks), compounds=compounds))


def _scale(proposal: Proposal, unit: str) -> float:
    exported = proposal.drafted.method.unit
    factor = units.factor(exported, unit) if exported and unit else 1.0
    targets = {each.name for each in proposal.compounds if each.role in ("target", "surrogate")}
    if factor is None and any(peak.nominal for peak in proposal.table.peaks if peak.compound in targets):
        raise InputError(f"The export's true concentrations are in {exported}, which cannot be turned into {unit}.")
    return factor or 1.0


def _standards_rules(proposal: Proposal) -> list[dict[str, Any]]:
    rules = [rule.model_dump() for rule in proposal.drafted.method.run]
    named = (run for run in proposal.table.runs if run.level in proposal.levels and run.level in (run.sample, run.name))
    return rules + [
        {"match": escape(level), "level": level} for level in dict.fromkeys(run.level or "" for run in named)
    ]


def _own_curve(was: Compound, drafted: CurveSettings, shared: CurveSettings) -> dict[str, str]:
    own = {key: getattr(was, key) or getattr(drafted, key) for key in _CURVE}
    return {key: value for key, value in own.items() if value != getattr(shared, key)}


def _own_levels(
    entry: Entry, was: Compound, base: Method, levels: dict[str, float], spikes: dict[str, float], *, typed: bool
) -> dict[str, float]:
    if entry.role != "target":
        return {}
    if typed:
        return {name: level * entry.multiple for name, level in levels.items() if entry.multiple != 1}
    # A spike is taken to come from the same mix as the standards.
    ratios = [level / base.levels[name] for name, level in was.levels.items() if base.levels.get(name)]
    multiple = median(ratios) if ratios else 1
    return was.levels | {name: level * multiple for name, level in spikes.items() if multiple != 1}
