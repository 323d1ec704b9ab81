"""The demo's batches, read and evaluated without a database."""

from datetime import date
from functools import cache


@cache
def invented_records():
    """(method, peaks, context, evaluation) by name."""
    from labcal import readers
    from labcal.demo import invent
    from labcal.engine import Context, evaluate
    from labcal.readers.method_file import load_method

    today = date(2026, 5, 20)
    names = (
        "calibration",
        "clean",
        "faulty",
        "failed",
        "plate",
        "nonlinear",
        "addition",
        "pfas",
        "metals",
        "pesticides",
    )
    records = {}
    for name, batch in zip(
        names, invent.volatiles(today, daily=1) + invent.others(today) + invent.chemistry(today), strict=True
    ):
        file = invent.method_file(batch.method)
        method, peaks = load_method(file.data, file.name), readers.read(batch.files).table
        context = Context(calibration=records["calibration"][1] if name in ("clean", "faulty") else None)
        records[name] = method, peaks, context, evaluate(method, peaks, context)
    return records
