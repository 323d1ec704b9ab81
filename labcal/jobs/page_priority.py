"""Lets bulk jobs wait for pages. The embedded worker shares one interpreter with them, and would halve their speed."""

import threading
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

LONGEST_WAIT_SECONDS = 1.0  # so that a server which is never idle still gets through its recalculation

_changed = threading.Condition()
_under_way = 0


def counted(application: WSGIApplication) -> WSGIApplication:
    """The same application, whose requests `give_way` waits for. A slow download does not count."""

    def answer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        _count(+1)
        try:
            return application(environ, start_response)
        finally:
            _count(-1)

    return answer


def give_way() -> None:
    with _changed:
        _changed.wait_for(lambda: not _under_way, LONGEST_WAIT_SECONDS)


def _count(step: int) -> None:
    global _under_way
    with _changed:
        _under_way += step
        _changed.notify_all()
