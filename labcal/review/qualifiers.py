"""A reviewer adds, changes or removes qualifiers. labcal's own stay in the evaluation, and reports show both."""

from collections.abc import Iterable

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.engine.results import Result
from labcal.engine.rounding import undetected
from labcal.presentation.batch import Evaluated
from labcal.review import guards
from labcal.review.models import QualifierChange
from labcal.review.reported import as_reviewed
from labcal.runs.models import Batch

UNDER_REVIEW = (Batch.Status.SUBMITTED, Batch.Status.RETURNED)


def change_qualifiers(
    user: User,
    batch: Batch,
    results: Iterable[tuple[str, str]],
    reason: str,
    *,
    add: str = "",
    remove: str = "",
    restore: bool = False,
    seen: int | None = None,
) -> list[QualifierChange]:
    """Adds one qualifier to each (run, compound), removes one, or both; `restore` puts labcal's own back.

    `seen` is the id of the evaluation that the reviewer was shown.
    """
    with acting(user, reason.strip()):
        require(user, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "change its qualifiers", *UNDER_REVIEW)
        evaluation = guards.current_evaluation(batch)
        if seen not in (None, evaluation.pk):
            raise Refused(
                f"{batch.number} was recalculated since you opened the page. Look at the results again, and save.",
                subject=batch.subject,
            )
        reason = guards.required_words(batch, reason, "Give a reason for the qualifier. The report prints it.")
        now = as_reviewed(evaluation)
        known = list(now.method.reporting.legend())
        if unknown := {add, remove} - {"", *known}:
            raise Refused(f"The method has no qualifier {unknown.pop()}.", subject=batch.subject)
        changes = []
        for run, compound in dict.fromkeys(results):
            own = now.calculated.results.get(run, {}).get(compound)
            if own is None:
                raise Refused(f"{batch.number} has no result for {compound} in {run}.", subject=batch.subject)
            held = set(now.results[run][compound].qualifiers)
            wanted = set(own.qualifiers) if restore else (held - {remove}) | ({add} - {""})
            if wanted == held:
                continue
            if fault := _contradiction(now, own, wanted):
                raise Refused(f"{compound} in {run} {fault}", subject=batch.subject)
            letters = own.qualifiers if wanted == set(own.qualifiers) else sorted(wanted, key=known.index)
            changes.append(
                QualifierChange.objects.create(
                    batch=batch,
                    user=user,
                    text=reason,
                    run=run,
                    compound=compound,
                    result=now.calculated.reported(own).with_unit,
                    calculated=" ".join(own.qualifiers),
                    qualifiers=" ".join(letters),
                )
            )
        if not changes:
            raise Refused("That would change no qualifier of the results chosen.", subject=batch.subject)
        return changes


def _contradiction(batch: Evaluated, own: Result, wanted: set[str]) -> str:
    """Why the result cannot carry these qualifiers, or nothing."""
    u, uj = map(batch.method.reporting.letter, ("U", "UJ"))
    if {u, uj} <= wanted:
        return f"cannot carry both {u} and {uj}. Remove the one as you add the other."
    if undetected(own, batch.method):
        return "" if wanted & {u, uj} else f"was not detected, so it keeps {u} or {uj}."
    if own.final is None and wanted & {u, uj}:
        return "has no number, so nothing shows that it is absent."
    return ""
