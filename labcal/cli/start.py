"""Starts Django for the commands that need the database."""

import gc
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from labcal.cli.main import Failure
from labcal.cli.progress import Meter
from labcal.operations.errors import OperationError


def start_django(*, create: bool = False) -> None:
    """Refuses a database that is absent or out of date, unless `create` allows making or upgrading it."""
    load_settings()
    from labcal.operations import schema, upgrade

    with plain_errors():
        if not schema.pending():
            return
        if create:
            with upgrade.alone(), Meter() as progress:
                upgrade.prepare(progress)
        elif schema.holds_data():
            raise Failure(f"{schema.database_name()} is from an earlier version. `labcal serve` upgrades it.")
        else:
            raise Failure(f"{schema.database_name()} is empty. Check LABCAL_DATA_DIR, or start `labcal serve` first.")


def load_settings() -> None:
    """Starts Django without touching the database."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labcal.site.settings")
    # The matrices are small, and each idle BLAS thread spins on a core that pages and workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(20_000)  # one batch is tens of thousands of small objects, none of them garbage
    import django
    from django.core.exceptions import ImproperlyConfigured

    try:
        django.setup()
    except ImproperlyConfigured as error:
        raise Failure(str(error)) from None
    except OSError as error:
        raise Failure(f"Cannot use {error.filename}: {error.strerror}. Check LABCAL_DATA_DIR.") from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """What goes wrong around labcal ends the command with a message, not a traceback."""
    from django.db import DatabaseError

    from labcal.audit.keyring import WrongSecret
    from labcal.audit.trail import Refused
    from labcal.operations.schema import database_name

    try:
        yield
    except (OperationError, Refused, WrongSecret) as error:
        raise Failure(str(error)) from None
    except DatabaseError as error:
        raise Failure(f"{database_name()} cannot be used: {' '.join(str(error).split())}") from None
    except OSError as error:
        raise Failure(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None


def stop_signal() -> threading.Event:
    """Set by Ctrl+C or a service manager. A second Ctrl+C ends the process at once."""
    stopping = threading.Event()

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        stopping.set()

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop)
    return stopping
