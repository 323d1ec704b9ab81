"""The `labcal` command. Only the module of the command asked for is imported, so that `evaluate` starts fast."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from labcal import __version__

COMMANDS = {
    "demo": "serve labcal with invented data",
    "serve": "serve labcal for a lab",
    "evaluate": "fit, quantify and check exports, with no database",
    "draft": "print a method drafted from exports",
    "convert": "print exports as a peak table",
    "areas": "verify a chromatogram's peak areas from its signal",
    "package": "write an audit package",
    "verify": "verify an audit package or a report, with no database",
    "audit": "verify the audit trail",
    "selftest": "run the known-answer problems and issue an installation report",
    "doctor": "check the install and say how to mend it",
    "backup": "copy the database, files and keys into one file",
    "restore": "restore a backup into an empty install",
    "worker": "run jobs from the broker",
    "beat": "resend lost jobs and run the periodic tasks",
}


class Failure(Exception):
    """Ends a command with one plain message and exit status 2."""


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        # Windows would write a pipe in the local code page, which has no ≤.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")

    parser = argparse.ArgumentParser(prog="labcal", description="Review, sign and defend a lab's calibrations.")
    parser.add_argument("--version", action="version", version=f"labcal {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in arguments[:1]:
            module = import_module(f"labcal.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    args = parser.parse_args(arguments or ["--help"])

    try:
        status: int = args.run_command(args)
        sys.stdout.flush()
    except Failure as failure:
        print(f"labcal {arguments[0]}: {failure}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
