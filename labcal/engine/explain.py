"""From checks that did not pass to findings: grouped by cause, worst first, each in a few plain sentences."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from labcal.engine.arrays import Places
from labcal.engine.checks.judge import NOTHING, WHY_NO_RESULT, Failure, Judge
from labcal.engine.checks.registry import CHECKS
from labcal.engine.checks.unjudged import NO_LIMIT
from labcal.engine.findings import Check, Consequence, Finding, Verdict
from labcal.engine.phrases import counted, listed
from labcal.engine.rounding import against, check_value

T = TypeVar("T")

_SEVERITY: dict[Consequence, int] = {"reject": 0, "qualify": 1, "advise": 2}
_MOST_STATEMENTS, _MOST_NAMED = 5, 6
# For findings that hold several kinds of check.
_TITLES = {
    "ical.fit": "Calibration",
    "ccv": "CCV",
    "retention": "Retention",
    "lcs": "LCS",
    "ms": "Matrix spike",
    "suitability": "System suitability",
}


def verdict(judged: Iterable[Finding | Check]) -> Verdict:
    """That of the worst failure. Short of a rejection, what could not be evaluated leaves it incomplete."""
    kinds = {(each.outcome, each.consequence) for each in judged}
    if ("fail", "reject") in kinds:
        return "rejected"
    if kinds & {("not_evaluated", "reject"), ("not_evaluated", "qualify")}:
        return "incomplete"
    return "qualified" if ("fail", "qualify") in kinds else "accepted"


def findings(judge: Judge) -> tuple[Finding, ...]:
    groups: dict[str, list[Failure]] = {}
    for failure in judge.failures:
        suffix = ":not_evaluated" if judge.checks[failure.check].outcome == "not_evaluated" else ""
        groups.setdefault(failure.cause + suffix, []).append(failure)
    found = [_finding(judge, key, failures) for key, failures in groups.items()]
    return tuple(sorted(found, key=_rank))


def _rank(finding: Finding) -> tuple[bool, bool, bool]:
    rejects = (finding.outcome, finding.consequence) == ("fail", "reject")
    return not rejects, not finding.needs_deviation, finding.consequence == "advise"


def _unique(values: Iterable[T | None]) -> tuple[T, ...]:
    return tuple(value for value in dict.fromkeys(values) if value is not None)


def _union(places: list[Places]) -> Places:
    """Sorted. np.unique hashes, which is ten times slower on these."""
    ordered = np.sort(np.concatenate([NOTHING, *places]))
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _finding(judge: Judge, key: str, failures: list[Failure]) -> Finding:
    failures.sort(key=lambda failure: _SEVERITY[judge.checks[failure.check].consequence])
    checks = [judge.checks[failure.check] for failure in failures]
    worst = checks[0]
    reach: dict[Consequence, list[Places]] = {}
    for failure, check in zip(failures, checks, strict=True):
        if check.consequence != "advise" and len(failure.touches):
            reach.setdefault(check.consequence, []).append(failure.touches)
    rejected = _union(reach.get("reject", []))
    touches = _union([rejected, *reach.get("qualify", [])])
    qualified = np.delete(touches, np.searchsorted(touches, rejected))

    if worst.outcome == "fail":
        effect = _effect(judge, worst, rejected, qualified)
    else:
        effect = _open_effect(judge, worst, touches)
    return Finding(
        key=key,
        check=worst.id,
        outcome=worst.outcome,
        consequence=worst.consequence,
        title=_title(key, checks),
        sentence=" ".join([*(_in_words(judge, checks) or _statements(judge, checks)), effect]),
        checks=tuple(failure.check for failure in failures),
        compounds=_unique(check.compound for check in checks if _compound(check) == check.compound),
        runs=_unique(check.run for check in checks),
        touches=tuple(touches.tolist()),
        needs_deviation=worst.consequence == "reject"
        or (worst.outcome, worst.consequence) == ("not_evaluated", "qualify"),
    )


def _compound(check: Check) -> str | None:
    return check.compound and CHECKS[check.id].subject.format(check.compound)


def _run(check: Check) -> str | None:
    return f"{check.run} of {check.batch}" if check.batch else check.run


def _title(key: str, checks: list[Check]) -> str:
    worst = checks[0]
    title = CHECKS[worst.id].title
    if worst.outcome == "not_evaluated":
        if worst.limit == NO_LIMIT.text:
            return f"{title}: not judged"
        if key.startswith("surrogate.diluted_out"):
            return f"{title}: diluted out"
        return f"{title}: {'absent' if CHECKS[worst.id].is_requirement else 'not evaluated'}"
    if any(check.id != worst.id for check in checks):
        title = _TITLES.get(key.partition(":")[0], title)
    compounds, runs = _unique(map(_compound, checks)), _unique(map(_run, checks))
    what = listed(compounds) if len(compounds) <= 2 else counted(len(compounds), "compound")
    where = listed(runs) if len(runs) <= 2 else counted(len(runs), "run")
    if key.startswith("ical.fit") and title == _TITLES["ical.fit"]:
        where = ""
    about = " in ".join(part for part in (what, where) if part)
    return f"{title}: {about}" if about else title


def _statements(judge: Judge, checks: list[Check]) -> list[str]:
    alike: dict[tuple[str, ...], list[Check]] = {}
    by_rsd = {check.compound for check in checks if check.id == "ical.rsd"}
    curveless = {check.compound for check in checks if check.id == "ical.curve"}
    for check in checks:
        if check.id == "ical.levels" and not check.value and check.compound in curveless:  # its reason says as much
            continue
        if check.id == "ical.rse" and check.compound in by_rsd:  # for average RF they are one number
            continue
        # Checks that lack their data are told by what they lack, whatever their limits.
        how = (check.limit, check.source) if check.outcome == "fail" else (check.note or "",)
        alike.setdefault((check.id, check.consequence, *how), []).append(check)
    groups = [_as_told(judge, group) for group in alike.values()]
    say = _failed if checks[0].outcome == "fail" else _not_evaluated
    if len(_unique(map(_compound, checks))) == 1 and all(check.compound for check in checks):  # it is named once
        groups[1:] = [[replace(check, compound=None) for check in group] for group in groups[1:]]
    statements = [
        say(group, aside=group[0].consequence != checks[0].consequence) for group in groups[:_MOST_STATEMENTS]
    ]
    if rest := sum(map(len, groups[_MOST_STATEMENTS:])):
        statements.append(f"There {'is' if rest == 1 else 'are'} {rest} more of the kind.")
    return statements


def _in_words(judge: Judge, checks: list[Check]) -> list[str] | None:
    """One or two failures as their kind tells them, by sample and in the method's unit, and then their limit."""
    first = checks[0]
    if len(checks) > 2 or any(
        (c.id, c.limit, c.outcome, c.consequence) != (first.id, first.limit, "fail", first.consequence) for c in checks
    ):
        return None
    told = []
    for check in checks:
        if not CHECKS[check.id].says or judge.column_of(check) < 0 or check.value is None:
            return None
        words = {
            "run": _sample(judge, check),
            "compound": check.compound,
            "value": check_value(check),
            "note": check.note,
            **_amounts(judge, check),
        }
        try:
            aside = f" ({check.note})" if check.note and "{note}" not in CHECKS[check.id].says else ""
            told.append(f"{CHECKS[check.id].says.format_map(words)}{aside}.")
        except KeyError:
            return None
    return [*told, f"The limit is {_limit(first, aside=False)}."]


def _amounts(judge: Judge, check: Check) -> dict[str, str]:
    """What a check in per cent found, expected and allowed, in the method's unit."""
    row, column = judge.grid.row.get(check.compound or ""), judge.column_of(check)
    if row is None or not check.reference or not np.isfinite(found := judge.preparations.found[row, column]):
        return {}
    most, unit = (check.high or 0) * check.reference / 100, f" {judge.grid.method.unit}".rstrip()
    return {
        "found": against(found, None, most) + unit,
        "true": f"{check.reference:.6g}{unit}",
        "most": f"{most:.3g}{unit}",
    }


def _as_told(judge: Judge, checks: list[Check]) -> list[Check]:
    """The checks with their runs named by sample, and with the amount that a failed blank holds."""
    own = {check.run: check for check in checks if not check.batch and judge.column_of(check) >= 0}
    named = {run: name for run, check in own.items() if (name := _sample(judge, check)) != run}
    told = [replace(each, run=named[each.run]) if each.run in named and not each.batch else each for each in checks]
    for at, check in enumerate(checks[:_MOST_NAMED]):
        if "{most}" in CHECKS[check.id].says and check.outcome == "fail" and not check.note:
            told[at] = replace(told[at], note=_amounts(judge, check).get("found"))
    return told


def _sample(judge: Judge, check: Check) -> str | None:
    """A run by its sample's name, unless the sample has several."""
    runs = judge.preparations.runs
    sample = runs[judge.column_of(check)].sample
    return sample if sample and not check.batch and sum(run.sample == sample for run in runs) == 1 else _run(check)


def _limit(check: Check, aside: bool) -> str:
    advice = "; advice only" if aside and check.consequence == "advise" else ""
    return f"{check.limit} ({check.source}{advice})"


def _failed(checks: list[Check], *, aside: bool) -> str:
    first = checks[0]
    compounds, runs, notes = (_unique(map(part, checks)) for part in (_compound, _run, lambda check: check.note))
    subject = CHECKS[first.id].title
    subject += f" for {compounds[0]}" if len(compounds) == 1 else ""
    subject += f" in {runs[0]}" if len(runs) == 1 else ""
    if first.id == "ical.curve" and len(checks) == 1:
        return f"There is no curve{subject.removeprefix(CHECKS[first.id].title)}: {first.note}."
    numeric = first.low is not None or first.high is not None
    limit = _limit(first, aside)
    if len(checks) == 1 and first.value is not None and numeric:
        note = f" ({first.note})" if first.note else ""
        return f"{subject} is {check_value(first)}{note}, against a limit of {limit}."
    shared_note = len(notes) == 1 and all(check.note for check in checks)

    def one(check: Check) -> str:
        what = ", ".join(part for part in (check_value(check), None if shared_note else check.note) if part)
        names = (_compound(check) if len(compounds) > 1 else None, _run(check) if len(runs) > 1 else None)
        name = " in ".join(part for part in names if part)
        return f"{name} ({what})" if name and what else name or what

    told = listed([*map(one, checks[:_MOST_NAMED]), *("" for _ in checks[_MOST_NAMED:])], most=_MOST_NAMED)
    told = ": ".join(part for part in (told, notes[0] if shared_note else None) if part)
    fails = "fails for" if len(checks) > 1 else "fails:"
    return f"{subject} {fails} {told}. {'The limit is' if numeric else 'Required:'} {limit}."


def _not_evaluated(checks: list[Check], *, aside: bool) -> str:
    first = checks[0]
    title = CHECKS[first.id].title
    if CHECKS[first.id].is_requirement:
        return f"{title}: {first.note}. The limit is {_limit(first, aside)}."
    compounds, runs = _unique(map(_compound, checks)), _unique(map(_run, checks))
    scope = (f" for {listed(compounds, most=4)}" if compounds else "") + (f" in {listed(runs, most=4)}" if runs else "")
    if first.limit == NO_LIMIT.text:
        return f"{title}{scope} was not judged: {first.note}."
    return f"{title}{scope} could not be held against {_limit(first, aside)}: {first.note}."


def _results(judge: Judge, places: Places) -> str:
    quantified = judge.quantified
    at, of = np.divmod(places, len(quantified.result_rows))
    rows, columns = quantified.result_rows[_union([of])], quantified.result_columns[_union([at])]
    compounds = listed((judge.names[row] for row in rows.tolist()), most=4)
    if len(rows) == len(quantified.result_rows) > 1:
        compounds = "every compound"
    # A long list is cut short, and clients' samples matter more than the lab's QC.
    touched = sorted((judge.grid.runs[column] for column in columns.tolist()), key=lambda run: run.type != "sample")
    runs = listed((run.name for run in touched), most=6)
    return f"{counted(len(places), 'result')} ({compounds} in {runs})"


def _effect(judge: Judge, worst: Check, rejected: Places, qualified: Places) -> str:
    if worst.consequence == "advise":
        return "This is advice, and changes no result."
    effects = [
        f"{verb} {_results(judge, each)}"
        for verb, each in (("rejects", rejected), ("qualifies", qualified))
        if len(each)
    ]
    calibrating = worst.id.startswith(("ical.", "icv.", "tune.")) and judge.grid.context.calibration is None
    later = calibrating and len(judge.grid.standards) > 0
    if effects:
        return f"This {' and '.join(effects)}{', and carries over to batches that use this calibration' * later}."
    verb = "rejects" if worst.consequence == "reject" else "qualifies"
    if later:
        return f"This {verb} the batch, and carries over to batches that use this calibration."
    return f"This {verb} the batch, but touches no result in it."


def _open_effect(judge: Judge, worst: Check, touches: Places) -> str:
    if worst.consequence == "advise":
        return (
            "The verdict stands." if worst.limit == NO_LIMIT.text else "The check only advises, so the verdict stands."
        )
    bearing = f", and bears on {_results(judge, touches)}" if len(touches) else ""
    # Skipping answers data that an export never has, and not a result that failed to come about.
    may_skip = not len(touches) and worst.note not in WHY_NO_RESULT.values()
    elsewhere = f" If it is checked elsewhere, the method can skip “{CHECKS[worst.id].title}” ({worst.id})." * may_skip
    return f"This leaves the batch incomplete{bearing}.{elsewhere}"
