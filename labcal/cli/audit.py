"""`labcal audit`: verify the audit trail, anchor it, or get a locked-out lab back in."""

import argparse

from labcal.cli.progress import Meter
from labcal.cli.start import plain_errors, start_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    actions.add_parser("verify", help="check the chain, checkpoints, triggers, records, signatures and files")
    actions.add_parser("checkpoint", help="sign the end of the chain now, and print it")
    actions.add_parser("restored", help="record that an older copy of the database or data folder was put back")
    reset = actions.add_parser("reset-password", help="print a one-time link, when no administrator can log in")
    reset.add_argument("username")


def run(args: argparse.Namespace) -> int:
    start_django()
    from django.conf import settings

    from labcal.accounts.links import reset_from_console
    from labcal.audit import keyring
    from labcal.audit.checkpoints import checkpoint_if_able, note_restore, write_checkpoint

    with plain_errors():
        if args.action == "verify":
            return _verify()
        if args.action == "checkpoint":
            print(write_checkpoint())
        elif args.action == "restored":
            keyring.secret()  # so that a wrong one leaves no mark among the checkpoints
            note_restore(file="a copy that was put back by hand")
            print("The restore is in the trail. Reports now get numbers that the lost work cannot have used.")
        else:
            path = reset_from_console(args.username)
            checkpoint_if_able()
            print(settings.LABCAL_URL + path if settings.LABCAL_URL else f"Open labcal's address with {path}")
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
