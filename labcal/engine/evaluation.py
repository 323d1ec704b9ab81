"""Everything that labcal concludes about one batch."""

from msgspec import Struct

from labcal.engine.findings import Check, Finding, Question, Rerun, Verdict
from labcal.engine.peaks import Run
from labcal.engine.results import Curve, Result, TrackCorrection


class Evaluation(Struct, frozen=True):
    """The value that `evaluate` returns. Its JSON is the output of `labcal evaluate --json`."""

    verdict: Verdict
    curves: tuple[Curve, ...]
    results: tuple[Result, ...]
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...] = ()  # worst first
    questions: tuple[Question, ...] = ()
    runs: tuple[Run, ...] = ()  # the batch's own, in sequence order, with the method's run rules applied
    track_correction: TrackCorrection | None = None
    skipped: tuple[str, ...] = ()  # checks that the method leaves to be done elsewhere
    notes: tuple[str, ...] = ()  # lines that go with the results
    warnings: tuple[str, ...] = ()
    software: str = ""
    reruns: tuple[Rerun, ...] = ()
