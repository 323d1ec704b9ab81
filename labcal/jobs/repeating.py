"""A thread that calls one function again and again."""

import logging
import threading
from collections.abc import Callable
from typing import Self

from django import db

logger = logging.getLogger(__name__)


class Repeating:
    """Calls `function` every `seconds` while the block runs. An error is logged and the next call still happens."""

    def __init__(self, seconds: float, function: Callable[[], object], *, at_once: bool = False) -> None:
        self._seconds, self._function, self._at_once = seconds, function, at_once
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(timeout=5)

    def _loop(self) -> None:
        pause, last_error = 0 if self._at_once else self._seconds, ""
        while not self._stopping.wait(pause):
            pause = self._seconds
            try:
                db.close_old_connections()
                self._function()
                last_error = ""
            except Exception as error:
                if repr(error) != last_error:  # once for an outage, not once a second
                    logger.exception("A background task failed and will be tried again")
                last_error = repr(error)
        db.connections.close_all()
