"""`labcal beat`"""

import argparse

from labcal.cli import background
from labcal.cli.server import wait


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It needs CELERY_BROKER_URL. One is enough, and a second does no harm."


def run(args: argparse.Namespace) -> int:
    stopping = background.start()
    from labcal.jobs.scheduler import scheduler

    with scheduler():
        print("The scheduler is running.", flush=True)
        return wait(stopping)
