"""Carrying an order's collection dates into its batches, where holding times are checked."""

from collections.abc import Collection, Mapping
from datetime import datetime
from functools import lru_cache

from msgspec.structs import replace

from labcal.accounts.models import Lab, User
from labcal.audit.trail import Refused
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Prepare
from labcal.engine.checks.preparations import sample_of
from labcal.engine.evaluate import evaluate
from labcal.engine.findings import Check
from labcal.orders.finding import Held, samples_named
from labcal.orders.models import Order
from labcal.presentation.batch import Evaluated


def as_in_a_run(moment: datetime) -> datetime:
    """With the fixed offset that the lab's zone had then."""
    return datetime.fromisoformat(moment.astimezone(Lab.current().zone).isoformat())


def ordered_dates(method_id: int, names: Collection[str]) -> dict[str, datetime]:
    """For runs that are being imported, by the sample's name without its case.

    An order that has been reported is passed over, since a later sample of the same name is most likely another.
    """
    samples = samples_named(names, method_id)
    reported = set(Order.objects.filter(pk__in={each.order_id for each in samples}).exclude(approvals=None))
    return {
        name.casefold(): as_in_a_run(sample.collected)
        for sample in samples
        if sample.collected and sample.order not in reported
        for name in sample.names
    }


def carry_over(user: User, order: Order, held: Held, dates: Mapping[str, datetime]) -> None:
    """For a batch that was imported before the order had its dates. It is a change to the batch like any other."""
    if not dates:
        raise Refused(f"{held.batch.number} has the order's collection dates already.")
    edit = Prepare({run: {"collected": at} for run, at in dates.items()})
    change_batch(user, held.batch, edit, f"Collection dates from order {order.number}")


def holding_checks(held: Held, dates: Mapping[str, datetime]) -> list[Check]:
    """The holding times of these runs, as the batch would have judged them with these collection dates."""
    assert held.results
    return _holding_checks(held.results, tuple(dates.items()))


def held_too_long(held: Held, dates: Mapping[str, datetime]) -> list[str]:
    """The samples whose holding time fails by these dates, and did not in the batch."""
    assert held.results
    known = {(check.id, check.run) for check in held.results.evaluation.checks if check.outcome == "fail"}
    failed = [check for check in holding_checks(held, dates) if check.outcome == "fail"]
    runs = (held.results.runs[check.run or ""] for check in failed if (check.id, check.run) not in known)
    return list(dict.fromkeys(map(sample_of, runs)))


@lru_cache(maxsize=32)
def _holding_checks(batch: Evaluated, dates: tuple[tuple[str, datetime], ...]) -> list[Check]:
    dated = dict(dates)
    runs = tuple(replace(run, collected=dated.get(run.name, run.collected)) for run in batch.peaks.runs)
    checks = evaluate(batch.method, replace(batch.peaks, runs=runs), batch.context).checks
    return [check for check in checks if check.id.startswith("holding.") and check.run in dated and not check.batch]
