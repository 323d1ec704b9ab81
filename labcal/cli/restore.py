"""`labcal restore FILE`"""

import argparse
from pathlib import Path

from labcal.cli import passphrase
from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import load_settings, plain_errors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file that `labcal backup` wrote")
    passphrase.add_argument(parser)
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--missing", action="store_true", help="put back only the keys and files that this lab has lost")
    how.add_argument(
        "--nothing-lost", action="store_true", help="no work was done after this backup, so report numbers need no mark"
    )


def run(args: argparse.Namespace) -> int:
    if not args.file.is_file():
        raise Failure(f"There is no file {args.file}.")
    load_settings()
    from django.conf import settings

    from labcal.audit import keyring
    from labcal.audit.verification import verify
    from labcal.engine.phrases import listed
    from labcal.operations import schema
    from labcal.operations.accidents import accidents
    from labcal.operations.archive import is_encrypted
    from labcal.operations.put_back import put_back
    from labcal.operations.restore import restore

    with plain_errors(), Meter() as progress:
        secret = (passphrase.given(args) or passphrase.ask(twice=False)) if is_encrypted(args.file) else None
        if args.missing:
            names = put_back(args.file, secret, progress)
            done = f"Put back: {listed(names)}." if names else "The backup has nothing that this lab has lost."
            if schema.pending():
                print(done)
                return 0
        else:
            made_at = restore(args.file, secret, progress, nothing_lost=args.nothing_lost)
            done = f"Restored the backup of {made_at[:10]} {made_at[11:19]} UTC. Data folder: {settings.DATA_DIR}"
        verification = verify(progress)
        remaining = list(accidents())
    print(done)
    print(verification.summary())
    for line in [*verification.problems[1:], *verification.notes]:
        print(f"  {line}")
    for accident in remaining:
        print(accident)
    return 0 if verification.sound and not (args.missing and keyring.key_fault()) else 1
