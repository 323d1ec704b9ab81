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


def run(args: argparse.Namespace) -> int:
    if not args.file.is_file():
        raise Failure(f"There is no file {args.file}.")
    load_settings()
    from django.conf import settings

    from labcal.audit.verification import verify
    from labcal.operations.archive import is_encrypted
    from labcal.operations.restore import restore

    with plain_errors(), Meter() as progress:
        secret = (passphrase.given(args) or passphrase.ask(twice=False)) if is_encrypted(args.file) else None
        made_at = restore(args.file, secret, progress)
        verification = verify(progress)
    print(f"Restored the backup of {made_at[:10]} {made_at[11:19]} UTC. Data folder: {settings.DATA_DIR}")
    print(verification.summary())
    for line in [*verification.problems[1:], *verification.notes]:
        print(f"  {line}")
    return 0 if verification.sound else 1
