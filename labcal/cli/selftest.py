"""`labcal selftest`: runs the known-answer problems and a signing round trip, and issues an installation report."""

import argparse
from pathlib import Path

from labcal.audit.progress import unwatched
from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import plain_errors, start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", type=Path, metavar="FILE", help="also write the signed report here")
    parser.epilog = "Exits with 0 if every value is as expected, and with 1 if not."


def run(args: argparse.Namespace) -> int:
    if args.output and (args.output.is_dir() or not args.output.parent.is_dir()):
        raise Failure(f"{args.output} is a folder, or is in a folder that does not exist.")
    start_django(create=True)
    from labcal.audit.trail import Refused, acting
    from labcal.reports.models import Kind
    from labcal.reports.queueing import reserve_number
    from labcal.reports.selftest import issue_installation_report, run_selftest

    try:
        with plain_errors():
            with Meter() as progress:
                outcomes = run_selftest(progress)
            failed = [outcome for outcome in outcomes if not outcome.passed]
            for one in failed:
                print(f"FAILED {one.problem}. {one.what}: expected {one.expected}, found {one.found}")
            right = len(outcomes) - len(failed)
            print(f"Self-test {'FAILED' if failed else 'passed'}: {right} of {len(outcomes)} values are as expected.")
            with acting(None):
                number = reserve_number(Kind.INSTALLATION)
            report = issue_installation_report(None, number, outcomes, unwatched)
            if args.output:
                args.output.write_bytes(report.file.read())
    except Refused as refusal:
        raise Failure(str(refusal)) from None
    copy = f"A copy is in {args.output}." if args.output else "--output FILE writes a copy."
    print(f"Issued installation report {report.number}, which is on the Reports page. {copy}")
    return 1 if failed else 0
