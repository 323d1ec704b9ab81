"""Verifies each area from its signal file again."""

import math
from collections.abc import Iterator

from labcal.calibrations.snapshot import Snapshot
from labcal.engine.signals.examine import examine, sought
from labcal.readers import File
from labcal.readers.signals import read_signal
from labcal.reports.verify.contents import Contents


def signal_differences(snapshot: Snapshot, contents: Contents) -> Iterator[str]:
    """Where the files show something else than the evaluation stored."""
    wanted = sought(snapshot.method, snapshot.peaks, snapshot.context.calibration) if snapshot.context.signals else {}
    for stored in snapshot.context.signals:
        if absent := [name for name, sha256 in stored.files if sha256 not in contents.by_hash]:
            yield f"the signal file {absent[0]} of {stored.run} is not in the package"
            continue
        files = [read_signal(File(name, contents.read(contents.by_hash[sha256]))) for name, sha256 in stored.files]
        fresh = examine(stored.run, files, wanted[stored.run])[0]
        old, new = ({peak.compound: peak for peak in each.peaks} for each in (stored, fresh))
        for name in old | new:
            a, b = old.get(name), new.get(name)
            same = a and b and (a.outcome, a.doubts) == (b.outcome, b.doubts)
            if not (same and a and b and math.isclose(a.recomputed or 0, b.recomputed or 0, rel_tol=1e-5)):
                yield f"the signal of {name} in {stored.run} does not show what was stored about it"
