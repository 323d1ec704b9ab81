"""Calibrate, quantify and check a batch, with no database."""

from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime

import msgspec

from labcal.cli import inputs
from labcal.engine import evaluate
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import run_place
from labcal.readers.method_file import load_method


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--method", metavar="METHOD.toml", help="without it, the method that `labcal draft` prints")
    parser.add_argument(
        "--calibration", action="append", metavar="PEAKS", help="an earlier batch that has the standards"
    )
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    inputs.add_arguments(parser)


@inputs.refusals()
def run(args: Namespace) -> int:
    method = load_method(inputs.load(args.method).data, args.method) if args.method else None
    date_order = method.date_order if method else None
    table = inputs.read_batch(args.peaks, args, date_order).table
    calibration = inputs.read_batch(args.calibration, args, date_order).table if args.calibration else None
    if calibration:
        table = msgspec.structs.replace(table, warnings=(*table.warnings, *calibration.warnings))
    context = Context(calibration=calibration, received=datetime.now(UTC))
    notes: tuple[str, ...] = ()
    try:
        if method is None:
            from labcal.readers.drafts.draft import draft

            drafted = draft(calibration or table)
            method, notes = drafted.method, drafted.notes
        evaluation = evaluate(method, table, context)
    except InputError as error:
        if error.file:
            raise
        file = _file_of(error.place, table, calibration) or args.method or args.peaks[0]
        raise InputError(error.cause, file=file, place=error.place) from None
    if args.json:
        inputs.write(msgspec.json.encode(evaluation) + b"\n")
    else:
        from labcal.cli.summary import summary

        inputs.write(summary(method, table, context, evaluation, notes))
    return 1 if evaluation.verdict in ("incomplete", "rejected") else 0


def _file_of(place: str | None, *tables: PeakTable | None) -> str | None:
    """The export that holds the run which a refusal names."""
    peaks = (peak for table in tables if table for peak in table.peaks)
    return next((peak.file for peak in peaks if place == run_place(peak.run)), None)
