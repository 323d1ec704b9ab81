"""A compound that a method version renames keeps the model and the exclusions that were chosen for it."""

from msgspec.structs import replace

from labcal.engine.method import Method
from labcal.methods.renames import renames
from labcal.runs.state import State


def in_names_of(new: Method, state: State, old: Method) -> State:
    """A state that was made under `old`, with its compounds called as `new` calls them."""
    names = renames(old, new) if old is not new and (state.choices or state.exclusions) else {}
    if not names:
        return state
    choices = (
        replace(
            choice,
            compound=names.get(choice.compound, choice.compound),
            internal_standard=names.get(choice.internal_standard or "", choice.internal_standard),
        )
        for choice in state.choices
    )
    points = (replace(point, compound=names.get(point.compound, point.compound)) for point in state.exclusions)
    return replace(
        state,
        choices=tuple(sorted(choices, key=lambda choice: choice.compound)),
        exclusions=tuple(sorted(points, key=lambda point: (point.compound, point.run))),
    )
