"""What an approver's signature covers: the evaluation, the changes behind it, and all that was decided about it."""

import json
from collections.abc import Iterator
from typing import Any

from labcal.audit.canonical import dumps, moment
from labcal.audit.models import Attachment
from labcal.calibrations.comparison import compare
from labcal.calibrations.models import Evaluation
from labcal.engine.phrases import counted, listed
from labcal.presentation.tones import verdict_name
from labcal.review.models import Deviation, OnFinding, Step
from labcal.review.remarks import Responses
from labcal.review.reported import in_manifest
from labcal.runs.models import Batch

FORMAT = "labcal batch approval 1"


def manifest(evaluation: Evaluation, responses: Responses | None = None) -> dict[str, Any]:
    batch = evaluation.batch
    responses = responses or Responses.to(evaluation)
    submission = batch.steps.filter(action=Step.Action.SUBMITTED).last()
    attachments = Attachment.objects.filter(subject=batch.subject).select_related("file", "finding_file").order_by("pk")
    covered = {
        "format": FORMAT,
        "batch": batch.number,
        "version": evaluation.batch_version,
        "submitted": submission and moment(submission.at),  # so that no signature carries over to an amendment
        "evaluation": evaluation.sha256,
        "evaluation_number": evaluation.number,
        "verdict": evaluation.verdict,
        "decisions": [_remark(each) | {"accepted": each.accepted} for _, each in sorted(responses.decisions.items())],
        "deviations": [_deviation(each) for _, each in sorted(responses.deviations.items())],
        "attachments": list(map(_attachment, attachments)),
    }
    # These are left out when empty, so that a first signature given under an earlier release still covers its record.
    optional: dict[str, Any] = {
        "qualifiers": list(map(in_manifest, responses.qualifiers)),
        "integrations": [each._asdict() for each in responses.integrations if each.reason],
    }
    return covered | {key: value for key, value in optional.items() if value}


def as_seen(evaluation: Evaluation, responses: Responses | None = None) -> str:
    """What a page carries in its form, and gives back to `approve`."""
    return dumps(manifest(evaluation, responses))


def differences(batch: Batch, seen: str, now: dict[str, Any]) -> list[str]:
    """How the record differs from what the signer was shown, in words."""
    try:
        return list(_differences(batch, json.loads(seen), now)) or ["The page was out of date."]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
        return ["The page did not say what it showed."]


def _remark(remark: OnFinding) -> dict[str, Any]:
    return {
        "key": remark.key,
        "finding": remark.sentence,
        "text": remark.text,
        "by": remark.user.get_full_name(),
        "at": moment(remark.at),
    }


def _deviation(deviation: Deviation) -> dict[str, Any]:
    return _remark(deviation) | ({"cause": deviation.cause, "effect": deviation.effect} if deviation.effect else {})


def _attachment(attachment: Attachment) -> dict[str, Any]:
    of = getattr(attachment, "finding_file", None)
    about = {"key": of.key, "finding": of.sentence} if of else {}
    return {"name": attachment.name, "sha256": attachment.file.sha256, **about}


def _differences(batch: Batch, then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    for version in batch.versions.filter(number__gt=int(then["version"])).select_related("user"):
        yield f"Version {version.number}, by {version.user}: {listed(version.lines)}."
    if then["evaluation"] != now["evaluation"]:
        current = batch.evaluations.get(number=now["evaluation_number"])
        shown = batch.evaluations.filter(number=int(then["evaluation_number"])).first()
        moved = compare(shown.snapshot.result if shown else None, current.snapshot.result)
        yield (
            f"Recalculated ({current.cause}): {counted(len(moved.flips), 'check')} and "
            f"{counted(len(moved.moves), 'result')} differ, "
            f"and the verdict is {verdict_name(now['verdict'])} (it was {verdict_name(then['verdict'])})."
        )
    if then["submitted"] != now["submitted"]:
        yield "The batch was submitted again."
    yield from remarks_since(then, now)


def remarks_since(then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """What people have decided, qualified, explained or attached between two manifests."""
    for part, words in (("decisions", "Decision"), ("deviations", "Deviation")):
        for remark in now[part]:
            if remark not in then[part]:
                yield f"{words} by {remark['by']}: “{remark['text']}”, on: {remark['finding']}"
    was, are = ({(one["run"], one["compound"]): one for one in each.get("qualifiers", ())} for each in (then, now))
    for run, compound in was | are:
        if (change := are.get((run, compound))) is None:
            yield f"{compound} in {run} has labcal's qualifiers again."
        elif change != was.get((run, compound)):
            letters = " ".join(change["qualifiers"]) or "none"
            yield f"Qualifiers of {compound} in {run}, by {change['by']}: {letters}."
    for each in now.get("integrations", ()):
        if each not in then.get("integrations", ()):
            yield f"Manual integration of {each['compound']} in {each['run']}, by {each['by']}: “{each['reason']}”."
    for attachment in now["attachments"]:
        if attachment not in then["attachments"]:
            yield f"Attached: {attachment['name']}."
