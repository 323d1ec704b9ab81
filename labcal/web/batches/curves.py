"""The calibration at a glance, and a compound's page."""

from functools import lru_cache
from typing import Any

from django.http import Http404, HttpResponse
from django.urls import reverse
from msgspec.structs import replace

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.engine.advice import Advice, model_advice
from labcal.engine.checks import registry
from labcal.engine.quantitation import mode_of
from labcal.engine.results import Curve
from labcal.presentation import calibration, curves, plate, quality, results, sequence, techniques
from labcal.presentation.batch import Evaluated, severity, tone, worst
from labcal.presentation.table import Cell, Table, words
from labcal.presentation.text import equation
from labcal.runs.models import Batch
from labcal.web.access import UserRequest, needs
from labcal.web.batches import tiles
from labcal.web.batches.viewed import Viewed, evaluated_page

_VIEWS = {"": "Response factors", "curves": "Curves", "fits": "Equations and limits", "is": "Did the IS help?"}


@needs(Right.VIEW)
@evaluated_page
def at_a_glance(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch = viewed.evaluated
    helped = any(curve.benefit for curve in batch.curves.values())
    views = {
        key: title for key, title in _VIEWS.items() if (batch.curves or key == "curves") and (helped or key != "is")
    }
    view = asked if (asked := request.GET.get("view", "")) in views else next(iter(views))
    context: dict[str, Any] = {"view": view, "views": views}
    if view == "curves":
        context |= {"tiles": tiles.every(batch), "tables": [techniques.additions(batch)]}
    elif view == "fits":
        context["tables"] = [calibration.fits(batch), calibration.detection_limits(batch)]
    elif view == "is":
        context["tables"] = [techniques.is_benefit(batch)]
    else:
        factors = calibration.response_factors(batch)
        rows = sorted(factors.rows, key=lambda row: severity(row[0].tone))
        context["tables"] = [
            replace(factors, rows=tuple(rows)),
            calibration.left_out(batch),
            techniques.additions(batch),
        ]
    return viewed.render(request, "calibration", context)


def _owner(viewed: Viewed, curve: Curve) -> Batch:
    """The batch whose standards make this curve, which is where a change to it must go."""
    used = viewed.evaluation and viewed.evaluation.calibration
    return used.batch if used and not curve.series else viewed.batch


def _with_links(batch: Evaluated, curve: Curve, user: User) -> Table:
    table = calibration.standards(batch, curve)
    texts = {"exclude": "Exclude", "restore": "Restore"}
    if not user.can(Right.SUBMIT):
        texts = {"exclude": "Propose excluding", "restore": "Propose restoring"}
    refs = (curves.point_ref(batch, curve, point) for point in curve.points)
    rows = ((*row, Cell(texts[ref.change] if ref else "", ref=ref)) for row, ref in zip(table.rows, refs, strict=True))
    return replace(table, columns=table.columns + words("Change"), rows=tuple(rows))


def _chart_url(viewed: Viewed, name: str) -> str:
    batch = viewed.evaluated
    verified = any(run.type == "ccv" for run in batch.runs.values())
    kind = "is" if name in batch.standards else "ccv" if verified else "rf"
    of = {"method": viewed.method_version.method_id, "instrument": viewed.batch.instrument_id}
    return reverse("trends", query={**of, "kind": kind, "compound": name})


def _panel(request: UserRequest, viewed: Viewed, curve: Curve) -> dict[str, Any]:
    batch, user, owner = viewed.evaluated, request.user, _owner(viewed, curve)
    editable = not viewed.past and owner.is_open and (user.can(Right.SUBMIT) or user.can(Right.REVIEW))
    names = {"mean_rf": "Mean RF", "rsd": "RSD %", "r2": "r²", "rse": "RSE %"}
    statistics = [
        (
            title,
            calibration.statistic(batch, curve, name),
            batch.check(f"ical.{name.replace('mean', 'min')}", curve.compound),
        )
        for name, title in names.items()
        if getattr(curve, name) is not None and not (curve.series and name != "r2")
    ]
    return {
        "curve": curve,
        "title": curves.title(curve),
        "owner": owner,
        "editable": editable,
        "linker": viewed.linker(owner, editable=editable),
        "figure": curves.curve_figure(batch, curve, log="log" in request.GET and not curve.series),
        "errors": curves.error_figure(batch, curve),
        "fit": calibration.fit_cell(curve),
        "equation": equation(curve),
        "range": calibration.calibrated_range(curve),
        "statistics": statistics,
        "result": results.Cells(batch)(batch.results.get(curve.series or "", {}).get(curve.compound)),
        "chart": _chart_url(viewed, curve.compound),
        "limits": calibration.limit_cells(curve) if curve.decision_limit is not None else {},
        "math": viewed.math_url(curve=curve.compound, series=curve.series or ""),
        "standards": _with_links(batch, curve, user) if editable else calibration.standards(batch, curve),
    }


@lru_cache(maxsize=64)
def advice_on(batch: Evaluated, name: str) -> Advice:
    return model_advice(batch.method, batch.peaks, batch.context, name)


@needs(Right.VIEW)
@evaluated_page
def compound(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch = viewed.evaluated
    order = list(dict.fromkeys([*(curve.compound for curve in tiles.failing_first(batch)), *batch.compounds]))
    name = request.GET.get("name") or next(iter(order), "")
    if name not in batch.compounds:
        raise Http404
    shown = [curve for curve in batch.evaluation.curves if curve.compound == name]
    own = batch.curves.get(name)
    if own and mode_of(own.quantitation).calibrates_is and own.internal_standard in batch.curves:
        shown.append(batch.curves[own.internal_standard])
    place, checks = order.index(name), batch.evaluation.checks
    troubles = sorted(
        (at for at in batch.troubles if checks[at].compound == name), key=lambda at: severity(tone(checks[at]))
    )
    tables = [techniques.additions(batch, name), results.of_compound(batch, name), plate.corrected_peaks(batch, name)]
    if own:
        tables[:0] = [techniques.shifts(batch, own), techniques.against_ratios(batch, own)]
        tables.append(techniques.is_benefit(batch, [own]))
    context = {
        "name": name,
        "compound": batch.compounds[name],
        "unit": batch.method.unit,
        "order": order,
        "position": place + 1,
        "previous": order[place - 1] if place else None,
        "next": order[place + 1] if place + 1 < len(order) else None,
        "panels": [_panel(request, viewed, curve) for curve in shown],
        "troubles": quality.checks(batch, troubles, "Checks that did not pass"),
        "trouble_tone": worst(tone(checks[at]) for at in troubles),
        "trouble_titles": list(dict.fromkeys(registry.title(checks[at].id) for at in troubles)),
        "tables": tables,
        # Advice is worked out afresh and is no part of the record, so a past evaluation has none.
        "advisable": own and own.points and own.role != "internal_standard" and not viewed.past,
    }
    if name in batch.standards:
        context |= {"response": sequence.internal_standard_figure(batch, name), "chart": _chart_url(viewed, name)}
        tables.append(sequence.internal_standard(batch, name))
    return viewed.render(request, "compound", context)


@needs(Right.VIEW)
@evaluated_page
def advice(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch, name = viewed.evaluated, request.GET.get("name", "")
    if name not in batch.curves or name in batch.standards:
        raise Http404
    found, owner = advice_on(batch, name), _owner(viewed, batch.curves[name])
    context = {
        "name": name,
        "advice": techniques.model_advice(found),
        "simplest": found.simplest,
        "owner": owner if owner.is_open and not viewed.past and request.user.can(Right.SUBMIT) else None,
    }
    return viewed.render(request, "advice", context)
