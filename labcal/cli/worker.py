"""`labcal worker`"""

import argparse

from labcal.cli import background
from labcal.cli.server import wait


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It runs one job at a time, and needs CELERY_BROKER_URL. Start one for each core."


def run(args: argparse.Namespace) -> int:
    stopping = background.start()
    from labcal.audit.checkpoints import checkpoint_if_able
    from labcal.jobs.worker import worker

    with worker() as thread:
        print("The worker is running.", flush=True)
        status = wait(stopping, thread)
    checkpoint_if_able()
    return status
