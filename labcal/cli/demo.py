"""`labcal demo`"""

import argparse
import os

from labcal import __version__
from labcal.cli import server
from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.cli.start import load_settings, plain_errors
from labcal.paths import data_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    server.add_port_argument(parser)
    parser.add_argument("--password", metavar="P", help="for every demo user; random unless given")


def run(args: argparse.Namespace) -> int:
    if args.password == "":
        raise Failure("The password is empty.")
    with server.reserve(server.LOOPBACK, args.port) as listener:
        _keep_apart_from_any_lab()
        load_settings()
        from django.conf import settings

        from labcal.demo.install import install

        with plain_errors(), Meter() as progress:
            usernames, password = install(args.password, progress)
        lines = [
            f"labcal {__version__} is serving invented data at {server.address(listener)}",
            "",
            *(f"  user: {name:<10} password: {password}" for name in usernames),
            "",
            f"Other commands reach the demo with LABCAL_DATA_DIR={settings.DATA_DIR}",
            "Press Ctrl+C to stop.",
        ]
        return server.serve(listener, lines)


def _keep_apart_from_any_lab() -> None:
    """Unless it is told where to live, the demo has a folder of its own and ignores a lab's settings."""
    if not os.environ.get("LABCAL_DATA_DIR"):
        for name in [name for name in os.environ if name.startswith("LABCAL_") or name == "DATABASE_URL"]:
            del os.environ[name]
        os.environ["LABCAL_DATA_DIR"] = str(data_dir("labcal-demo"))
    os.environ.update(CELERY_BROKER_URL="", EMAIL_URL="", LABCAL_URL="")
