"""Small batches for testing the arithmetic: one target, A, and perhaps its internal standard, IS."""

from labcal.engine import Method, Peak, PeakTable, Run, evaluate

WITH_IS = ({"name": "IS", "role": "internal_standard", "concentration": 10}, {"name": "A", "internal_standard": "IS"})


def method_of(*compounds, **settings):
    return Method(name="Test", unit="µg/L", compound=compounds or [{"name": "A"}], **settings)


def injected(name, type="sample", *, nominals=None, rts=None, dilution=1.0, parent=None, level=None, **areas):
    run = Run(name, type=type, dilution=dilution, parent=parent, level=level)
    peaks = [
        Peak(name, compound, area, nominal=(nominals or {}).get(compound), rt=(rts or {}).get(compound))
        for compound, area in areas.items()
    ]
    return run, peaks


def table_of(*injections):
    return PeakTable(tuple(run for run, _ in injections), tuple(peak for _, peaks in injections for peak in peaks))


def standards(x, y, is_areas=None, type="calibration", **more):
    with_is = [{"IS": area} for area in is_areas] if is_areas is not None else [{}] * len(x)
    return [
        injected(
            f"C{number}", type, nominals={"A": float(amount)}, A=area if area is None else float(area), **extra, **more
        )
        for number, (amount, area, extra) in enumerate(zip(x, y, with_is, strict=True), 1)
    ]


def external(x, y, *responses, **compound):
    """The curve of A, and the results of the samples."""
    samples = [injected(f"S{number}", A=area) for number, area in enumerate(responses, 1)]
    evaluation = evaluate(method_of({"name": "A", **compound}), table_of(*standards(x, y), *samples))
    return evaluation.curves[0], evaluation.results[len(x) :]


def result_of(evaluation, run, compound="A"):
    return next(result for result in evaluation.results if (result.run, result.compound) == (run, compound))


def every_kind():
    """A batch with a compound for each model, origin, weighting and kind of internal standard."""
    from random import Random

    choices = [{"model": model} for model in ("average_rf", "power")]
    choices += [{"model": "quadratic", "weighting": weighting} for weighting in ("1/x", "1/x2", "1/y", "1/y2", "1/s2")]
    choices += [
        {"model": model, "origin": origin}
        for model in ("linear", "quadratic", "cubic", "point_to_point", "michaelis_menten")
        for origin in ("ignore", "force", "include")
    ]
    choices += [{"is_axes": "concentration"}, {"quantitation": "external"}, {"coefficients": (0.01, 0.9)}]
    choices += [{"quantitation": "internal_nonlinear", "model": "quadratic"}]
    choices += [{"weighting": "1/x", "origin": "include", "exclude": [{"run": "C3", "reason": "Leak"}]}]
    targets = [{"name": f"T{number}", "internal_standard": "IS", **choice} for number, choice in enumerate(choices)]
    random = Random(8)

    def run(name, type, amount, **more):
        volume = random.uniform(0.97, 1.03)
        areas = {t["name"]: amount and 6e4 * amount * volume / (60 + amount) * random.gauss(1, 0.01) for t in targets}
        nominals = dict.fromkeys(areas, amount) if type == "calibration" else None
        return injected(name, type, nominals=nominals, IS=1e4 * volume, **areas, **more)

    runs = [run(f"C{number}", "calibration", amount) for number, amount in enumerate((0, *(1, 3, 10, 20, 40) * 2))]
    runs += [injected(f"I{c}", "is_calibration", nominals={"IS": c}, IS=1000 * c + c % 3 * 9) for c in (5, 9, 13, 18)]
    runs += [run("Low", "sample", 0.5), run("Mid", "sample", 14, dilution=4), run("Clean", "sample", 0)]
    return method_of(WITH_IS[0], *targets), table_of(*runs)


def every_addition():
    """Two series, one without unspiked runs, for each model."""
    models = ("linear", "quadratic", "cubic", "power", "point_to_point", "michaelis_menten")
    targets = [
        {"name": f"{m} {o}", "model": m, "origin": o, "internal_standard": "IS"}
        for m in models
        for o in ("ignore", "force")
    ]
    names = [target["name"] for target in targets]
    runs = [
        injected(
            f"{parent} {number}",
            "addition",
            parent=parent,
            dilution=2,
            nominals=dict.fromkeys(names, added),
            IS=1000,
            **dict.fromkeys(names, 9000 * (3 + added) / (90 + added) + (-1) ** number),
        )
        for parent, amounts in (("River", (0, 0, 2, 4, 6, 8, 10)), ("Well", (2, 4, 6, 8, 10, 12)))
        for number, added in enumerate(amounts)
    ]
    return method_of(WITH_IS[0], *targets), table_of(*runs)
