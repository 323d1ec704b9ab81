"""A backup's passphrase. It is never an argument, which every user of the machine could read."""

import argparse
import getpass
import os
import sys
from pathlib import Path

from labcal.cli.main import Failure

VARIABLE = "LABCAL_BACKUP_PASSPHRASE"


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--passphrase-file", type=Path, metavar="FILE", help=f"a file whose first line is the passphrase; or {VARIABLE}"
    )


def given(args: argparse.Namespace) -> str | None:
    if not args.passphrase_file:
        return os.environ.get(VARIABLE) or None
    try:
        passphrase: str = args.passphrase_file.read_text(encoding="utf-8-sig").partition("\n")[0]
    except UnicodeDecodeError:
        raise Failure(f"{args.passphrase_file} is not UTF-8 text.") from None
    if not passphrase:
        raise Failure(f"The first line of {args.passphrase_file} is empty.")
    return passphrase


def ask(*, twice: bool) -> str:
    if not sys.stdin or not sys.stdin.isatty():
        raise Failure(f"A passphrase is needed. Give --passphrase-file FILE or set {VARIABLE}.")
    passphrase = getpass.getpass("Passphrase: ")
    if not passphrase:
        raise Failure("The passphrase is empty.")
    if twice and getpass.getpass("The same again: ") != passphrase:
        raise Failure("The two passphrases differ.")
    return passphrase
