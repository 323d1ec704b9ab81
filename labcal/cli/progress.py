"""Shows how far a long command is, on standard error."""

import sys
import time


class Meter:
    """Redraws one line on a terminal. A log gets a line for each step, and another every ten seconds."""

    def __init__(self) -> None:
        self._step, self._next_draw, self._line_open = "", 0.0, False

    def __call__(self, done: int, total: int, text: str = "") -> None:
        terminal, now = sys.stderr.isatty(), time.monotonic()
        if text != self._step:
            self.finish()
        elif now < self._next_draw and not (terminal and done == total):
            return
        self._step, self._next_draw, self._line_open = text, now + (0.1 if terminal else 10), terminal
        line = f"{text}: {100 * done // total} %" if total else f"{text} ..."
        print(f"\r{line}" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True)

    def finish(self) -> None:
        if self._line_open:
            print(file=sys.stderr)
        self._line_open = False

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *_: object) -> None:
        self.finish()
