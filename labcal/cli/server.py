"""The web server that `serve` and `demo` share."""

import argparse
import gc
import socket
import sys
import threading
from contextlib import ExitStack

from labcal.cli.main import Failure
from labcal.cli.start import stop_signal

LOOPBACK = "127.0.0.1"


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes any free port")


def reserve(host: str, port: int) -> socket.socket:
    """Binds at once, so that a port in use is reported before any slow work. Connections are refused until `serve`."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    # On Windows SO_REUSEADDR would let two servers share the port.
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
    try:
        listener.bind((host, port))
    except (OSError, OverflowError) as error:
        listener.close()
        cause = getattr(error, "strerror", None) or "there is no such port"
        raise Failure(f"Cannot listen on {host}, port {port}: {cause}. Choose another with --port.") from None
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(listener: socket.socket, greeting: list[str]) -> int:
    """Serves until it is told to stop. Without a broker, the worker and the scheduler run here too."""
    from django.conf import settings
    from django.urls import reverse
    from waitress.server import BaseWSGIServer, create_server

    from labcal.audit.checkpoints import checkpoint_if_able
    from labcal.jobs import broker, page_priority, scheduler, worker
    from labcal.site.wsgi import application

    reverse("home")  # imports every view now, and not during the first person's request
    proxy = {
        "trusted_proxy": settings.LABCAL_TRUSTED_PROXY,
        "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto",
    }
    stopping = stop_signal()
    with ExitStack() as parts:
        parts.callback(checkpoint_if_able)
        vital = []
        if broker.embedded():
            vital.append(parts.enter_context(worker.worker()))
            parts.enter_context(scheduler.scheduler())
        server = create_server(
            page_priority.counted(application),
            sockets=[listener],
            threads=settings.LABCAL_THREADS,
            ident="labcal",
            connection_limit=400,  # a browser keeps several open; Windows can watch 512
            # Up to here an upload is taken in, so that the browser is still listening when labcal explains its limit.
            max_request_body_size=2 * settings.LABCAL_MAX_UPLOAD_BYTES,
            **(proxy if settings.LABCAL_TRUSTED_PROXY else {}),
        )
        assert isinstance(server, BaseWSGIServer)
        parts.callback(server.task_dispatcher.shutdown, timeout=20)  # requests under way may finish
        vital.append(threading.Thread(target=server.run, name="server", daemon=True))
        vital[-1].start()
        print("\n".join(greeting), flush=True)
        return wait(stopping, *vital)


def wait(stopping: threading.Event, *vital: threading.Thread) -> int:
    """Until a signal, or until a vital thread dies: a process that only seems to work is worse than one restarted."""
    # Start-up is over. Left in the collector's care, its many objects would pause every thread now and then.
    gc.freeze()
    # A page gives up the interpreter at each query, and would wait 5 ms each time to get it back from a calculation.
    sys.setswitchinterval(0.0005)
    while not stopping.wait(0.5):
        for thread in vital:
            if not thread.is_alive():
                raise Failure(f"The {thread.name} has stopped unexpectedly. Its error is above.")
    print("Stopping.", flush=True)
    return 0
