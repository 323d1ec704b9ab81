"""The working behind figures that come from many batches: control limits, the MDL and measurement uncertainty."""

from collections.abc import Sequence

from labcal.engine.studies import control_limits, mdl, uncertainty
from labcal.engine.studies.record import Entry, StudyRecord, measured
from labcal.engine.t_distribution import t_quantile
from labcal.engine.working.steps import Step, averaged, figure, given, said, scattered, worked


def for_entry(record: StudyRecord, entry: Entry) -> list[Step]:
    if record.choices.kind == "mdl":
        return for_mdl(measured(entry.results), measured(entry.blanks), record.unit)
    if record.choices.kind == "limits":
        return for_own_limits(entry.values)
    return for_uncertainty(entry.values, record.choices.of_spike)


def for_chart(values: Sequence[float]) -> list[Step]:
    spread = control_limits.spread(values)
    if spread is None:
        return []
    return [*_spread("results", values, spread), *_limits("warning", spread, 2), *_limits("control", spread, 3)]


def for_own_limits(recoveries: Sequence[float]) -> list[Step]:
    spread, limits = control_limits.spread(recoveries), control_limits.recovery_limits(recoveries)
    if spread is None:
        return []
    steps = [*_spread("recoveries", recoveries, spread), *_limits("control", spread, 3)]
    if limits and limits[0] > spread.limits(3)[0]:
        steps.append(given("Lower limit proposed", limits[0], "%", "No lower limit may lie below this."))
    return steps


def for_mdl(spikes: Sequence[mdl.Measured], blanks: Sequence[mdl.Measured], unit: str) -> list[Step]:
    study = mdl.study(spikes, blanks)
    steps = []
    if study.from_spikes is not None:
        known, scatter = _scatter("spikes", spikes)
        steps += [*scatter, worked("From the spikes", "MDL_s = t · sd", study.from_spikes, unit, **known)]
    if study.blank_rule == mdl.BY_SCATTER:
        known, scatter = _scatter("blanks", blanks)
        known["mean"], note = max(known["mean"], 0.0), "A mean below zero counts as 0."
        steps += [*scatter, worked("From the blanks", "MDL_b = mean + t · sd", study.from_blanks, unit, note, **known)]
    elif blanks:
        steps += [
            said("Blanks", "; ".join(figure(each.value) for each in blanks)),
            given("From the blanks", study.from_blanks, unit, f"Rule: {study.blank_rule}.", "MDL_b"),
        ]
    note = f"The study needs {'; '.join(study.lacks)}." if study.lacks else "The larger of the two."
    return [*steps, given("MDL", study.mdl, unit, note)]


def for_uncertainty(recoveries: Sequence[float], of_spike: float | None) -> list[Step]:
    spread = control_limits.spread(recoveries)
    steps = _spread("recoveries", recoveries, spread) if spread else []
    if of_spike is None or (found := uncertainty.estimate(recoveries, of_spike)) is None:
        return steps
    known = {"mean": found.mean, "sd": found.sd, "n": len(recoveries), "bias": found.bias, "u_ref": of_spike}
    known |= {"u_Rw": found.reproducibility, "u_bias": found.of_bias}
    return [
        *steps,
        given("Standard uncertainty of the spike", of_spike, "%", "From its lot's certificate.", "u_ref"),
        worked("Reproducibility within the lab", "u_Rw = 100 · sd / mean", found.reproducibility, "%", **known),
        worked("Bias", "bias = mean − 100", found.bias, "%", **known),
        worked("Uncertainty from bias", "u_bias = √(bias² + sd² / n + u_ref²)", found.of_bias, "%", **known),
        worked("Expanded uncertainty", "U = 2 · √(u_Rw² + u_bias²)", found.expanded, "%", "k = 2.", **known),
    ]


def _spread(what: str, values: Sequence[float], spread: control_limits.Spread) -> list[Step]:
    return [
        averaged(f"Mean of the {what}", "mean", list(values)),
        scattered(f"SD of the {what}", "x", "mean", values, spread.mean, spread.sd),
    ]


def _limits(kind: str, spread: control_limits.Spread, sds: int) -> list[Step]:
    return [
        worked(f"{end} {kind} limit", f"mean {sign} {sds} · sd", limit, mean=spread.mean, sd=spread.sd)
        for end, sign, limit in zip(("Lower", "Upper"), "−+", spread.limits(sds), strict=True)
    ]


def _scatter(what: str, results: Sequence[mdl.Measured]) -> tuple[dict[str, float], list[Step]]:
    values = [each.value for each in results if each.value is not None]
    spread, t = control_limits.spread(values), t_quantile(0.99, len(values) - 1)
    assert spread
    student = given(f"Student's t for the {what}", t, "", f"One-sided 99 %, {len(values) - 1} degrees of freedom.", "t")
    return {"mean": spread.mean, "sd": spread.sd, "t": t}, [*_spread(what, values, spread), student]
