"""`labcal package`: writes an audit package."""

import argparse
import secrets
from datetime import date
from pathlib import Path

from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import plain_errors, start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--batch", metavar="ID", help="one batch, such as B-00012 or 12")
    parser.add_argument("--order", metavar="ID", help="instead: an order's reports and their batches, such as O-00003")
    parser.add_argument("--from", dest="start", type=_day, metavar="DATE", help="approved on or after this day")
    parser.add_argument("--to", dest="end", type=_day, metavar="DATE", help="approved on or before this day")
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="the zip to write")
    parser.epilog = "By default it holds every approved batch. Days are the lab's, written as 2026-03-31."


def run(args: argparse.Namespace) -> int:
    output: Path = args.output
    if output.is_dir() or not output.parent.is_dir():
        raise Failure(f"{output} is a folder." if output.is_dir() else f"There is no folder {output.parent}.")
    start_django()
    from labcal.audit.trail import Refused
    from labcal.orders.models import Order
    from labcal.reports.package.write import Scope, write_package
    from labcal.runs.models import Batch

    batch = None if args.batch is None else Batch.id_in(args.batch)
    if args.batch is not None and batch is None:
        raise Failure(f"{args.batch} is not a batch number such as B-00012.")
    order = None if args.order is None else Order.id_in(args.order)
    if args.order is not None and (not order or args.batch or args.start or args.end):
        raise Failure("--order takes an order's number such as O-00003, and goes with no batch or period.")
    partial = output.with_name(f".{secrets.token_hex(4)}.partial")
    with plain_errors():
        try:
            with partial.open("wb") as file, Meter() as progress:
                manifest = write_package(None, file, Scope(batch, args.start, args.end, order), progress)
            partial.replace(output)
        except Refused as refusal:
            raise Failure(str(refusal)) from None
        finally:
            partial.unlink(missing_ok=True)
    print(f"Wrote {output}: {manifest.scope}. Batches: {len(manifest.batches)}. Files: {len(manifest.files)}.")
    for withheld in manifest.withheld:
        print(f"{withheld.name} holds other batches' samples. The package has its hash and the runs that were used.")
    return 0


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a day such as 2026-03-31") from None
