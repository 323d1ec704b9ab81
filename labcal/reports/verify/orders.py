"""Whether a client was told what the batches found."""

from collections.abc import Iterator

from labcal.calibrations.snapshot import Snapshot
from labcal.engine.rounding import shown
from labcal.orders.content import Content


def misreported(content: Content, batch: str, snapshot: Snapshot) -> Iterator[str]:
    """A total that was made from several runs is no batch's result. Its parts are, and they are compared."""
    results = {(result.run, result.compound): result for result in snapshot.result.results}
    for run in content.injections:
        for line in run.lines if run.batch == batch and not run.batch_qc else ():
            if line.summed:
                continue
            result = results.get((run.run, line.compound))
            found = shown(result, snapshot.method) if result else "nothing"
            told = line.text
            if result and line.calculated is not None:  # a reviewer who makes it a non-detect takes its number away
                value = shown(result, snapshot.method, qualifiers=False) if line.undetected else line.value
                told = " ".join((value, *line.calculated))
            if told != found:
                yield f"{line.compound} in {run.sample} is given as {told}, and {batch} has {found}"
