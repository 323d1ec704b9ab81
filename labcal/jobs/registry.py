"""The jobs and periodic tasks that each app declares in its tasks.py, found by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from django.utils.module_loading import autodiscover_modules

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Periodic:
    name: str
    seconds: float
    function: Callable[[], object]


_jobs: dict[str, Callable[..., object]] = {}
_on_cancel: dict[str, Callable[..., object]] = {}
_long: set[str] = set()
_periodic: dict[str, Periodic] = {}


def job(
    name: str, *, on_cancel: Callable[..., object] | None = None, long: bool = False
) -> Callable[[Function], Function]:
    """Declares `function(progress, **arguments)`. It may be run again after a crash, which must be harmless.

    `on_cancel(user, **arguments)` is called in the transaction that cancels it, and may refuse.
    A `long` job can take minutes, so the worker runs other jobs beside it.
    """

    def register(function: Function) -> Function:
        _jobs[name] = function
        if long:
            _long.add(name)
        if on_cancel:
            _on_cancel[name] = on_cancel
        return function

    return register


def periodic(seconds: float) -> Callable[[Function], Function]:
    """Declares a function without arguments that the scheduler calls, in a thread of its own."""

    def register(function: Function) -> Function:
        name = f"{function.__module__}.{function.__name__}"
        _periodic[name] = Periodic(name, seconds, function)
        return function

    return register


def find(name: str) -> Callable[..., object]:
    if name not in _jobs:
        discover()
    if name not in _jobs:
        raise LookupError(f"This version of labcal has no job called {name}.")
    return _jobs[name]


def on_cancel(name: str) -> Callable[..., object] | None:
    discover()
    return _on_cancel.get(name)


def long_jobs() -> set[str]:
    discover()
    return _long


def periodic_tasks() -> list[Periodic]:
    discover()
    return list(_periodic.values())


@cache
def discover() -> None:
    autodiscover_modules("tasks")
