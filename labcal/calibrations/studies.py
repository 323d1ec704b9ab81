"""MDL studies and the lab's own control limits: proposals from approved batches, for an administrator to take."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from labcal.accounts.models import User
from labcal.audit.trail import Refused
from labcal.calibrations import trends
from labcal.calibrations.models import Evaluation, TrendPoint
from labcal.engine.method import Method as EngineMethod
from labcal.engine.presets.limits import title_of, worded
from labcal.engine.presets.loading import limits_for
from labcal.engine.rounding import fixed, significant
from labcal.engine.studies import control_limits, mdl
from labcal.engine.working import Step
from labcal.engine.working.studies import for_mdl, for_own_limits
from labcal.methods import versions
from labcal.methods.models import Method, MethodVersion
from labcal.runs.models import Batch, Run

MDL_DAYS = 730
RECENT_BATCHES = 50  # behind own limits, so that they follow the lab as it is now
_RECOVERIES = {"lcs": "lcs_recovery", "ms": "ms_recovery", "surrogate": "surrogate_recovery"}


class Proposal(NamedTuple):
    compound: str
    key: str  # "mdl", or a key of the limits
    value: float | tuple[float, float]
    basis: str

    @property
    def text(self) -> str:
        return f"{self.compound}: {'MDL' if self.key == 'mdl' else title_of(self.key)} {worded(self.value)}"


class MdlRow(NamedTuple):
    compound: str
    in_method: float | None
    spike: float | None
    study: mdl.Study
    proposal: Proposal | None  # None where the study lacks something, or the method already has its MDL
    working: Callable[[], list[Step]]


class LimitRow(NamedTuple):
    compound: str
    title: str
    in_method: str
    results: int
    mean: str
    sd: str
    limits: str
    proposal: Proposal | None
    working: Callable[[], list[Step]]


def _approved(method: Method) -> QuerySet[Evaluation]:
    return trends.counting(method).filter(batch__status=Batch.Status.APPROVED)


def mdl_studies(method: Method, described: EngineMethod) -> list[MdlRow]:
    """For each target with MDL spikes in the last two years: those at its latest spike level, and every blank."""
    recent = TrendPoint.objects.filter(
        # A result in another unit is no part of this study.
        evaluation__in=_approved(method).filter(method_version__unit=described.unit),
        at__gte=timezone.now() - timedelta(days=MDL_DAYS),
    ).order_by("at", "pk")
    fields = ("compound", "value", "low", "evaluation__batch", "run", "at")
    spikes = list(recent.filter(kind="mdl").values_list(*fields))
    if not spikes:
        return []
    prepared = Run.objects.filter(batch__method_version__method=method, sample__prep_batch__isnull=False)
    qc_runs = prepared.exclude(type__in=("calibration", "ccv")).values_list("batch", "name", "sample__prep_batch")
    preparation = {(batch, name): f"preparation {prep}" for batch, name, prep in qc_runs}
    zone = timezone.get_current_timezone()

    def by_compound(rows: Sequence[tuple[Any, ...]]) -> dict[str, list[tuple[float | None, mdl.Measured]]]:
        found: dict[str, list[tuple[float | None, mdl.Measured]]] = {}
        for compound, value, level, batch, run, at in rows:
            measured = mdl.Measured(value, preparation.get((batch, run), f"batch {batch}"), at.astimezone(zone).date())
            found.setdefault(compound, []).append((level, measured))
        return found

    spiked, blanks = by_compound(spikes), by_compound(list(recent.filter(kind="blank").values_list(*fields)))
    rows = []
    for compound in described.compound:
        if found := [(level, each) for level, each in spiked.get(compound.name, ()) if level != 0]:
            spike = found[-1][0]
            at_level = [each for level, each in found if level == spike]
            in_blanks = [each for _, each in blanks.get(compound.name, ())]
            study = mdl.study(at_level, in_blanks, compound.mdl)
            value = float(significant(study.mdl)) if study.mdl else None
            basis = f"{study.spikes} spikes and {study.blanks} blanks"
            proposal = Proposal(compound.name, "mdl", value, basis) if value and value != compound.mdl else None
            working = partial(for_mdl, at_level, in_blanks, described.unit)
            rows.append(MdlRow(compound.name, compound.mdl, spike, study, proposal, working))
    return rows


def own_limits(method: Method, described: EngineMethod) -> list[LimitRow]:
    """Mean ± 3 sd of each compound's recoveries over the latest approved batches, on every instrument."""
    latest = _approved(method).order_by("-batch__started", "-pk")[:RECENT_BATCHES]
    recoveries = {key: trends.recoveries(latest, kind) for kind, key in _RECOVERIES.items()}
    return [
        _limit_row(compound.name, key, getattr(limits_for(described, compound), key), by_compound[compound.name])
        for compound in described.compound
        for key, by_compound in recoveries.items()
        if compound.name in by_compound
    ]


def _limit_row(compound: str, key: str, in_method: tuple[float, float] | None, values: list[float]) -> LimitRow:
    spread = control_limits.spread(values)
    mean, sd = (fixed(spread.mean), fixed(spread.sd)) if spread else (fixed(values[0]), "")
    working = partial(for_own_limits, values)
    row = LimitRow(compound, title_of(key), worded(in_method), len(values), mean, sd, "", None, working)
    low, high = (float(fixed(end)) for end in control_limits.recovery_limits(values) or (0, 0))
    if low == high:
        return row
    proposal = Proposal(compound, key, (low, high), f"{len(values)} recoveries")
    return row._replace(limits=worded((low, high)), proposal=None if (low, high) == in_method else proposal)


def take(user: User, method: Method, proposals: Sequence[Proposal], reason: str, *, seen: int) -> MethodVersion:
    """Enter proposals in the method's draft, which is then approved like any other. `seen` is the revision shown."""
    if not proposals:
        raise Refused("Tick at least one proposal to take.")
    if not reason.strip():
        raise Refused("Give a reason for this change.")
    described = versions.latest_revision(method).content.method
    compounds = {compound.name: compound for compound in described.compound}
    for proposal in proposals:
        if (compound := compounds.get(proposal.compound)) is None:
            raise Refused(f"The method no longer has {proposal.compound}.")
        change: dict[str, Any] = {proposal.key: proposal.value}
        if proposal.key != "mdl":
            change = {"limits": compound.limits.model_copy(update=change)}
        compounds[proposal.compound] = compound.model_copy(update=change)
    changed = described.model_copy(update={"compound": tuple(compounds.values())})
    bases = "; ".join(dict.fromkeys(proposal.basis for proposal in proposals))
    return versions.save_draft(user, method, changed, f"{reason.strip()} (from {bases})", seen=seen)
