"""`labcal serve`"""

import argparse
import ipaddress
import socket
import sys

from labcal import __version__
from labcal.cli import server
from labcal.cli.progress import Meter
from labcal.cli.start import load_settings, plain_errors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default=server.LOOPBACK, help="the address to listen on; default 127.0.0.1")
    server.add_port_argument(parser)
    parser.add_argument("--no-backup", action="store_true", help="upgrade the database without backing it up first")


def run(args: argparse.Namespace) -> int:
    with server.reserve(args.host, args.port) as listener:
        load_settings()
        from django.conf import settings

        from labcal.accounts.links import first_administrator_link
        from labcal.operations import upgrade
        from labcal.operations.accidents import accidents

        with plain_errors(), upgrade.alone(), Meter() as progress:
            upgrade.prepare(progress, back_up=not args.no_backup)
            link = first_administrator_link()
            found = list(accidents())
        for accident in found:
            print(f"Warning: {accident}", file=sys.stderr)

        host = listener.getsockname()[0]
        settings.ALLOWED_HOSTS += [host, args.host, socket.gethostname()]
        address = settings.LABCAL_URL or server.address(listener)
        if not ipaddress.ip_address(host).is_loopback and not address.startswith("https:"):
            print(
                "Warning: passwords cross the network unencrypted. Put a proxy with TLS in front, and set LABCAL_URL.",
                file=sys.stderr,
            )

        lines = [f"labcal {__version__} is serving at {address}", f"Data folder: {settings.DATA_DIR}"]
        if link:
            lines += ["", "Create the first administrator with this link, which works once:", f"  {address}{link}", ""]
        return server.serve(listener, lines)
