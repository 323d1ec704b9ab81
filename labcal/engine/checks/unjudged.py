"""QC that is in the batch and that no limit judged. This module adds rows to the other checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.checks.bounds import requirement
from labcal.engine.checks.kind import (
    BATCH,
    Kind,
)

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
NO_LIMIT = requirement("no limit", "Method")


def check(judge: Judge) -> None:
    from labcal.engine.checks.registry import CHECKS  # which lists this module

    if not judge.corrected:
        return
    grid, rules = judge.grid, judge.rules
    advise, present = not rules.preset.clauses, {run.type for run in judge.preparations.runs}
    for kind in CHECKS.values():
        if present.isdisjoint(kind.judges) or not rules.runs(kind):
            continue
        # Another batch's blank or spike speaks for samples here too. Its surrogates speak only for itself.
        shared = kind.compounds == "targets"
        columns = (
            judge.preparations.columns(*kind.judges)
            if shared
            else np.flatnonzero(grid.own & grid.of_type(*kind.judges))
        )
        left = ~judge.covered[kind.id][:, columns]
        note = _missing(kind)
        if not kind.compounds:
            for column in columns[left.all(axis=0)].tolist():
                judge.add(
                    kind,
                    NO_LIMIT,
                    "not_evaluated",
                    column=column,
                    note=note,
                    cause=f"unjudged:{kind.id}",
                    advise=advise,
                )
            continue
        left &= (
            getattr(judge, kind.compounds) & rules.rows_running(kind) & (judge.preparations.nominal[:, columns] != 0)
        )
        for at, row in np.argwhere(left.T).tolist():
            name, cause = judge.names[row], f"unjudged:{kind.id}"
            judge.add(
                kind,
                NO_LIMIT,
                "not_evaluated",
                compound=name,
                column=int(columns[at]),
                note=note,
                cause=cause,
                advise=advise,
            )


def _missing(kind: Kind) -> str:
    key, limit = next(iter(kind.limits.items()), ("", None))
    if limit is None or limit.default is not None:
        return "no compound of the method is set up for it"
    return f"the method has no “{limit.title}” ({key})"
