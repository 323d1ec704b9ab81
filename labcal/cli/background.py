"""What `worker` and `beat` share."""

import sys
import threading

from labcal.cli.main import Failure
from labcal.cli.start import load_settings, plain_errors, stop_signal


def start() -> threading.Event:
    """Waits for `labcal serve` to create or upgrade the database, since the three may start in any order."""
    load_settings()
    from labcal.jobs import broker
    from labcal.operations import schema

    if broker.embedded():
        raise Failure("CELERY_BROKER_URL is not set. Without a broker, `labcal serve` does this work itself.")
    stopping = stop_signal()
    with plain_errors():
        if schema.pending():
            print("Waiting for `labcal serve` to bring the database up to date.", flush=True)
        while schema.pending():
            if stopping.wait(1):
                sys.exit(0)
    return stopping
