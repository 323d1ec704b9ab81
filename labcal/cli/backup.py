"""`labcal backup FILE`"""

import argparse
import sys
from pathlib import Path

from labcal.cli import passphrase
from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import load_settings, plain_errors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the backup to write; it must not exist")
    parser.add_argument("--encrypt", action="store_true", help="ask for a passphrase, unless one is given")
    passphrase.add_argument(parser)


def run(args: argparse.Namespace) -> int:
    if not args.file.parent.is_dir():
        raise Failure(f"There is no folder {args.file.parent}.")
    load_settings()
    from labcal.operations.backup import back_up

    with plain_errors(), Meter() as progress:
        secret = passphrase.given(args) or (passphrase.ask(twice=True) if args.encrypt else None)
        backup = back_up(args.file, secret, progress)
    size = f"{args.file.stat().st_size / 1e6:,.1f} MB{', encrypted' if secret else ''}"
    print(f"Wrote {args.file} ({size}): {backup.rows:,} rows, {backup.files:,} files and the keys.")
    if not secret:
        print(
            "Warning: this backup is not encrypted, and it holds the lab's keys. Whoever has it can sign as the lab. "
            "Keep it safe, or use --encrypt.",
            file=sys.stderr,
        )
    for fault in backup.damaged:
        print(f"Left out: {fault}", file=sys.stderr)
    return 1 if backup.damaged else 0
