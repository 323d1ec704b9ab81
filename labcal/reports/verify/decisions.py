"""Whether an evaluation was fed only what people decided: the approved method, and the recorded corrections."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from labcal.calibrations.snapshot import Recipe, Snapshot
from labcal.engine.method import Compound, Method
from labcal.runs.state import CurveChoice, State

States = Mapping[tuple[str, int], State]  # by the number of a batch, and of its version
CHOSEN = tuple(name for name in CurveChoice.__struct_fields__ if name != "compound")


def unrecorded(snapshot: Snapshot, approved: Method | None, states: States) -> Iterator[str]:
    """`states` lacks the batches that are not in the package. What was decided in those is taken as stored."""
    origin = snapshot.provenance
    for recipe in filter(None, (origin.peaks, origin.calibration, origin.last_ccv)):
        if state := states.get((recipe.batch, recipe.version)):
            yield from _runs(recipe, state, whole=recipe is origin.peaks)
        elif any(batch == recipe.batch for batch, _ in states):
            yield f"{recipe.batch} has no version {recipe.version} among its corrections"
    own = states.get((origin.peaks.batch, origin.peaks.version))
    if own:
        runs = {run.name for run in snapshot.peaks.runs}
        linked = {(link.run, link.sha256) for link in own.signals if link.run in runs}
        if linked != {(signal.run, sha256) for signal in snapshot.context.signals for _, sha256 in signal.files}:
            yield f"the signal files are not those that version {origin.peaks.version} of {origin.peaks.batch} records"
    if approved:
        standards = origin.calibration or origin.peaks
        state = states.get((standards.batch, standards.version))
        if state and own:  # peaks that are left out of samples are the batch's own decision
            state = replace(state, exclusions=(*state.exclusions, *own.exclusions))
        yield from _method(snapshot.method, approved, state)


def _runs(recipe: Recipe, state: State, *, whole: bool) -> Iterator[str]:
    used, recorded = ({entry.name: entry for entry in each.entries} for each in (recipe, state))
    for name in used | recorded if whole else used:
        if used.get(name) != recorded.get(name):
            yield f"run {name} was not used as version {recipe.version} of {recipe.batch} records it"


def _method(used: Method, approved: Method, state: State | None) -> Iterator[str]:
    for key, value in used:
        if key != "compound" and value != getattr(approved, key):
            yield f"the setting “{key}” is not that of the approved method"
    if [one.name for one in used.compound] != [one.name for one in approved.compound]:
        yield "the compounds are not those of the approved method"
        return
    for compound, original in zip(used.compound, approved.compound, strict=True):
        for key, value in compound if compound != original else ():
            if value != getattr(original, key) and not _was_chosen(key, compound, original, state):
                yield f"the setting “{key}” of {compound.name} is neither the approved method's nor a recorded choice"


def _was_chosen(key: str, used: Compound, approved: Compound, state: State | None) -> bool:
    if state is None:
        return key in (*CHOSEN, "exclude")
    if key == "exclude":
        own, left_out = ({point.run for point in each.exclude} for each in (approved, used))
        return own <= left_out <= own | {point.run for point in state.exclusions if point.compound == used.name}
    chosen = (getattr(choice, key) for choice in state.choices if choice.compound == used.name)
    return key in CHOSEN and getattr(used, key) in chosen
