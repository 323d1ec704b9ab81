"""How slow work says how far it is: the steps done, of how many, and what it is doing. No Django."""

from collections.abc import Callable

Progress = Callable[[int, int, str], None]


def unwatched(done: int, total: int, text: str) -> None:
    """For work that nobody follows."""
