"""Batches for the checks. At its usual area of 1000 the IS makes every compound's area 100 times its concentration."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from labcal.engine import Method, Peak, PeakTable, Run, evaluate

START = datetime(2026, 3, 2, 8)
LEVELS = (1, 2, 5, 10, 20)
RT = {"IS": 5.0}


def method(limits=None, *, names=("A",), own=None, internal=True, **settings):
    """`own` holds the settings of single compounds. The one named Sur is a surrogate, added at 5."""
    compounds = [{"name": "IS", "role": "internal_standard", "concentration": 10}] if internal else []
    for name in names:
        compound = {"name": name, "internal_standard": "IS" if internal else None}
        if name == "Sur":
            compound |= {"role": "surrogate", "concentration": 5}
        compounds.append(compound | (own or {}).get(name, {}))
    usual = {"name": "Test", "unit": "µg/L", "curve": {"model": "average_rf"}}
    return Method.model_validate(usual | {"limits": limits or {}, "compound": compounds} | settings)


def run(name, type="sample", *, hour=None, nominal=None, is_area=1000, rt=None, peak=None, found=None, **fields):
    """Capitalised keywords are compounds and what they read; the others are fields of the run."""
    found = (found or {}) | {key: fields.pop(key) for key in list(fields) if key[0].isupper()}
    times = RT | (rt or {})
    peaks = [
        Peak(
            name,
            compound,
            area=value * is_area / 10 if is_area else 100 * value,
            rt=times.get(compound, 4.0),
            nominal=None if compound == "Sur" else nominal,
            **(peak or {}),
        )
        for compound, value in found.items()
    ]
    acquired = None if hour is None else START + timedelta(hours=hour)
    return Run(name, type=type, acquired=acquired, **fields), [*peaks, Peak(name, "IS", area=is_area, rt=times["IS"])]


def standards(names=("A",), *, levels=LEVELS, **reads):
    """Half an hour apart from hour 0. `reads` gives a compound's readings where they are not the true ones."""
    return [
        run(
            f"C{at + 1}",
            "calibration",
            hour=at / 2,
            nominal=level,
            found={name: reads[name][at] if name in reads else 5 if name == "Sur" else level for name in names},
        )
        for at, level in enumerate(levels)
    ]


def tune(abundances, name="Tune", hour=-0.5):
    acquired = START + timedelta(hours=hour)
    return Run(name, type="tune", acquired=acquired), [Peak(name, str(mz), area=a) for mz, a in abundances.items()]


def table(*runs):
    """A run with no hour follows the one before it by a quarter of an hour."""
    timed, last = [], START + timedelta(hours=2)
    for each, _ in runs:
        last = each.acquired or last + timedelta(minutes=15)
        timed.append(replace(each, acquired=last))
    return PeakTable(tuple(timed), tuple(peak for _, peaks in runs for peak in peaks))


def judged(described, *runs, context=None, **reads):
    """The evaluation of the usual standards and then these runs."""
    names = [compound.name for compound in described.compound if compound.role != "internal_standard"]
    return evaluate(described, table(*standards(names, **reads), *runs), context)


def rows(evaluation, id):
    return [check for check in evaluation.checks if check.id == id]


def check(evaluation, id, compound=None, run=None):
    [found] = [c for c in rows(evaluation, id) if compound in (None, c.compound) and run in (None, c.run)]
    return found


def result(evaluation, run, compound="A"):
    return next(each for each in evaluation.results if (each.run, each.compound) == (run, compound))


def letters(evaluation, compound="A"):
    """The qualifiers of each field sample."""
    samples = {each.name for each in evaluation.runs if each.type == "sample"}
    return {r.run: " ".join(r.qualifiers) for r in evaluation.results if r.compound == compound and r.run in samples}


def assay(reads=(10, 10.1, 10.5), suitability=(10, 10.1, 9.9, 10, 10), tailing=1.2):
    """(method, peaks, context, evaluation): a sample that reads 9 after each standard, the last of them unbracketed."""
    described = method({"tailing_max": 2}, curve={"model": "average_rf", "bracketing": True})
    runs = [run(f"T{n}", "suitability", A=found, peak={"tailing": tailing}) for n, found in enumerate(suitability)]
    for number, found in enumerate(reads, 1):
        runs += [run(f"C{number}", "calibration", nominal=10, A=found), run(f"S{number}", A=9)]
    return described, table(*runs), None, evaluate(described, table(*runs))
