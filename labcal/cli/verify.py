"""`labcal verify`: checks a report, a deliverable or an audit package. It starts no Django and opens no database."""

import argparse
import sys
import textwrap
from pathlib import Path

from cryptography import x509

from labcal.cli.progress import Meter
from labcal.orders.deliverables.sealing import ENDING
from labcal.reports.verify import Verification, verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="an audit package, a report, or a deliverable with its .seal beside it"
    )
    parser.add_argument(
        "--trust",
        type=Path,
        action="append",
        metavar="CERT",
        help="the lab's certificate (PEM or DER), got from the lab itself; may be given more than once",
    )
    parser.epilog = "Exits with 0 if everything verifies, and with 1 if not."


def run(args: argparse.Namespace) -> int:
    try:
        trusted = [one for path in args.trust for one in _certificates(path)] if args.trust else None
        path = args.file.with_name(args.file.name.removesuffix(ENDING)) if args.file.suffix == ENDING else args.file
        with path.open("rb") as file, Meter() as progress:
            seal = path.with_name(path.name + ENDING)
            verification = verify(file, trusted, progress, seal.read_bytes() if seal.is_file() else None)
    except OSError as error:
        print(f"labcal verify: {error.filename or args.file}: {error.strerror or error}", file=sys.stderr)
        return 1
    except _NoCertificate as error:
        print(f"labcal verify: {error} holds no certificate in PEM or DER form", file=sys.stderr)
        return 1
    _print(verification)
    return 0 if verification.passed else 1


class _NoCertificate(Exception):
    pass


def _certificates(path: Path) -> list[x509.Certificate]:
    data = path.read_bytes()
    try:
        return x509.load_pem_x509_certificates(data) if b"-----" in data else [x509.load_der_x509_certificate(data)]
    except (ValueError, x509.InvalidVersion):
        raise _NoCertificate(path) from None


def _print(verification: Verification) -> None:
    print(_plain(verification.what))
    for part in verification.parts():
        print(f"\n{part.title}: {part.verdict}")
        for line in map(_plain, part.lines):
            print(textwrap.fill(line, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
    if verification.trusted is False:
        print("\nIf the lab has replaced its key, ask it for its certificate file, which holds the old and the new.")
    if verification.passed and (verification.reports or verification.deliverables):
        print("\nA file cannot know if a report was replaced later. The lab's page Reports > Verify a file does.")
    print(f"\n{verification.conclusion}")


def _plain(text: str) -> str:
    """The file's own words must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
