"""Which calibration quantifies a batch that has no standards of its own."""

from datetime import datetime
from itertools import takewhile

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from labcal.accounts.models import Lab
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.models import Calibration, Evaluation
from labcal.engine.batch.names import match_names
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Method, Settings
from labcal.methods.models import Maintenance
from labcal.methods.renames import Renames, apparent_renames, renames
from labcal.presentation.text import moment
from labcal.runs.models import Batch


class NoCalibration(Exception):
    """Why no curve may be used for a batch."""


def _counted() -> QuerySet[Calibration]:
    """Newest first. A withdrawn one stays only if it ever failed, so that withdrawing is no way round a failure."""
    withdrawn = Q(batch__status=Batch.Status.WITHDRAWN)
    failed = Exists(Evaluation.objects.filter(batch=OuterRef("batch"), calibration_failed=True))
    counted = Calibration.objects.filter(~withdrawn | failed, acquired__isnull=False)
    return counted.select_related("batch__standing__evaluation").order_by("-acquired", "-id")


def calibrations(instrument_id: int, method_id: int) -> QuerySet[Calibration]:
    return _counted().filter(batch__instrument_id=instrument_id, batch__method_version__method_id=method_id)


def latest() -> QuerySet[Calibration]:
    """For each instrument in use and each method. `ended_at` is the maintenance that ended it, if any."""
    rows = _counted().filter(batch__instrument__active=True).reverse()
    newest = {(i, m): pk for i, m, pk in rows.values_list("batch__instrument", "batch__method_version__method", "pk")}
    work = Maintenance.objects.filter(
        instrument=OuterRef("batch__instrument"), ends_calibration=True, at__gt=OuterRef("acquired")
    )
    found = _counted().filter(pk__in=newest.values()).annotate(ended_at=Subquery(work.order_by("at").values("at")[:1]))
    return found.order_by("batch__instrument__name", "batch__method_version__name")


def before(daily: BatchData) -> QuerySet[Calibration]:
    return _others(daily).filter(acquired__lte=daily.span[0])


def has_failed(calibration: Calibration) -> bool:
    """Of one that `calibrations` gave."""
    standing = getattr(calibration.batch, "standing", None)
    withdrawn = calibration.batch.status == Batch.Status.WITHDRAWN
    return withdrawn or bool(standing and standing.evaluation and standing.evaluation.calibration_failed)


def ever_failed(batch: Batch) -> bool:
    return Evaluation.objects.filter(batch=batch, calibration__batch=batch, calibration_failed=True).exists()


def calibration_for(daily: BatchData) -> Calibration:
    started, ended, _ = daily.span
    earlier = before(daily)
    calibration = (earlier.filter(batch_id=daily.state.fallback) if daily.state.fallback else earlier).first()
    if calibration is None:
        raise NoCalibration(
            f"This batch has no calibration standards, and {daily.batch.instrument} had no calibration for this method "
            f"before {_when(started)}. Import the calibration, or relabel the standards if they are in this batch."
        )
    if calibration.batch.status == Batch.Status.WITHDRAWN:
        raise NoCalibration(
            f"The latest calibration, {calibration.number}, failed and was withdrawn. "
            "Recalibrate, or fall back to an earlier calibration with a signed reason."
        )
    if daily.state.fallback:
        _require_later_ones_failed(earlier, calibration)
    if newer := _others(daily).filter(acquired__gt=started, acquired__lt=ended).last():
        raise NoCalibration(
            f"The instrument was recalibrated ({newer.number}) on {_when(newer.acquired)}, during this batch. "
            "Void the later runs here, and import them as a batch of their own."
        )
    require_no_maintenance(daily, calibration.number, calibration.acquired or started)
    return calibration


def _require_later_ones_failed(earlier: QuerySet[Calibration], used: Calibration) -> None:
    """The signed reason was for passing over failures. One may have been mended since, or another imported."""
    for later in takewhile(lambda each: each != used, earlier.filter(acquired__gte=used.acquired)):
        if not has_failed(later):
            raise NoCalibration(
                f"This batch falls back to {used.number}, but {later.number} is later and has not failed. "
                "Under “Fall back to an earlier calibration”, choose the latest."
            )


def require_no_maintenance(batch_data: BatchData, number: str, acquired: datetime) -> None:
    work = Maintenance.objects.filter(
        instrument_id=batch_data.batch.instrument_id, ends_calibration=True, at__gt=acquired, at__lt=batch_data.span[1]
    ).last()
    if work:
        raise NoCalibration(
            f"Maintenance on {_when(work.at)} ({work.description}) ended calibration {number}. "
            "Runs after it need a new calibration."
        )


def require_same_curves(daily: BatchData, standards: BatchData, number: str) -> None:
    """A method version that only changes limits keeps the calibration. One that would move a curve ends it."""
    if daily.state.method_version == standards.state.method_version:
        return
    names = renames(standards.method, daily.method)
    old, new = _basis(standards.method, standards, names), _basis(daily.method, standards, {})
    moved = [name for name in new if new[name] != old.get(name)]
    if moved := moved or _with_other_peaks(standards, daily.method, names):
        former = {b: a for a, b in apparent_renames(standards.method, daily.method).items()}.get(moved[0])
        kept = former and any(former in compound.aliases for compound in daily.method.compound)
        raise NoCalibration(
            f"Calibration {number} was made under version {standards.version.number} of the method, and version "
            f"{daily.version.number} changes how {moved[0]} is calibrated. "
            f"Recalibrate, or move {number} to this version."
            + (f" If it is only a new name for {former}, give it that as an alias." if former and not kept else "")
        )


def _with_other_peaks(standards: BatchData, method: Method, names: Renames) -> list[str]:
    """The compounds to which this method's names and aliases no longer give the standards' peaks that they had."""
    spellings = {peak.compound for peak in standards.table.peaks}
    old, new = (
        {spelling: each.compound[row].name for spelling, row in match_names(each.compound, spellings).items()}
        for each in (standards.method, method)
    )
    lost = {names.get(name, name) for spelling, name in old.items() if new.get(spelling) != names.get(name, name)}
    return [compound.name for compound in method.compound if compound.name in lost]


def _basis(method: Method, standards: BatchData, names: Renames) -> dict[str, object]:
    """For each compound, under its new name, all in a method that bears on its curve through these standards."""
    runs = [apply_rules(method, standards.corrected[name]) for name in sorted(standards.calibration_runs)]
    labels = [(run.type, run.level) for run in runs]
    return {
        names.get(compound.name, compound.name): (
            _renamed(method.settings(compound), names),
            compound.model_dump(include={"role", "concentration", "coefficients", "exclude"}),
            [(compound.levels.get(level or ""), method.levels.get(level or "")) for _, level in labels],
            (labels, method.unit, method.correction),
        )
        for compound in method.compound
    }


def _renamed(settings: Settings, names: Renames) -> Settings:
    return settings._replace(internal_standard=names.get(settings.internal_standard or "", settings.internal_standard))


def _others(daily: BatchData) -> QuerySet[Calibration]:
    return calibrations(daily.batch.instrument_id, daily.version.method_id).exclude(batch=daily.batch)


def _when(value: datetime | None) -> str:
    return moment(value and value.astimezone(Lab.current().zone))
