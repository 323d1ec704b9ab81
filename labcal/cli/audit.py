"""`labcal audit`: verify the audit trail, anchor it, or get a locked-out lab back in."""

import argparse

from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import plain_errors, start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    actions.add_parser("verify", help="check the chain, checkpoints, triggers, records, signatures and files")
    actions.add_parser("checkpoint", help="sign the end of the chain now, and print it")
    reset = actions.add_parser("reset-password", help="print a one-time link, when no administrator can log in")
    reset.add_argument("username")


def run(args: argparse.Namespace) -> int:
    start_django()
    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured

    from labcal.accounts.links import reset_from_console
    from labcal.audit.checkpoints import write_checkpoint
    from labcal.audit.trail import Refused

    with plain_errors():
        if args.action == "verify":
            return _verify()
        try:
            if args.action == "checkpoint":
                print(write_checkpoint())
            else:
                path = reset_from_console(args.username)
                write_checkpoint()
                print(settings.LABCAL_URL + path if settings.LABCAL_URL else f"Open labcal's address with {path}")
        except (Refused, ImproperlyConfigured) as refusal:
            raise Failure(str(refusal)) from None
    return 0


def _verify() -> int:
    """It only reads, so that it can be run on a copy that is kept as evidence."""
    from labcal.audit.verification import verify

    with Meter() as progress:
        found = verify(progress)
    print(found.summary())
    for problem in found.problems[1:]:
        print(f"  {problem}")
    if unlisted := found.problem_count - len(found.problems):
        print(f"  and {unlisted} more")
    for note in found.notes:
        print(note)
    return 0 if found.sound else 1
