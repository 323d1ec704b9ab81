"""What the qualifiers go on: the results themselves, and the failed checks that touch them."""

from collections import defaultdict

import numpy as np

from labcal.engine.arrays import NOISE, Flags
from labcal.engine.checks import registry
from labcal.engine.checks.judge import Judge
from labcal.engine.checks.kind import HIGH, LOST, LOW
from labcal.engine.combined import sums
from labcal.engine.quantified import BELOW_RANGE, NOT_DETECTED, Quantified


class Marks:
    """One flag for each result. Under the graded scheme a check also says which way the result is off."""

    detected: Flags
    undetected: Flags
    has_number: Flags
    below_lloq: Flags
    above_range: Flags
    diluted: Flags
    manual: Flags

    def __init__(self, judge: Judge) -> None:
        reportable, quantified = judge.reportable, judge.quantified
        flat, status = quantified.in_result_order, quantified.status
        self.graded = judge.graded
        self.detected, self.undetected = reportable.detects.copy(), flat(reportable.undetected)
        self.below_lloq = flat((status == BELOW_RANGE) | (reportable.undiluted < reportable.stated_lloq * (1 - NOISE)))
        self.above_range = flat(reportable.too_high)
        self.diluted, self.manual = flat(reportable.dilution > 1), flat(reportable.manual)
        # By the `Kind.qualifier` of the failed checks, and "R" for those that reject.
        self.touched: dict[str, Flags] = defaultdict(lambda: np.zeros_like(reportable.detects))
        self._touch(judge)
        self.blanked = np.zeros_like(self.detected)  # found, but reported as not detected because of the blank
        if self.graded:
            self._grade()
        self._of_sums(quantified)
        self.has_number = self.detected & flat((status < NOT_DETECTED) & ~np.isnan(quantified.concentration))

    def _touch(self, judge: Judge) -> None:
        for failure in judge.failures:
            check = judge.checks[failure.check]
            if check.outcome != "fail" or check.consequence == "advise":
                continue
            mark = registry.CHECKS[check.id].mark(check)
            if not self.graded and mark in (HIGH, LOW, LOST):
                mark = "J"
            if check.consequence == "reject":
                self.touched["R"][failure.touches] = True
            if not (check.consequence == "reject" and mark == "J"):
                self.touched[mark][failure.touches if failure.marks is None else failure.marks] = True

    def _grade(self) -> None:
        touched = self.touched
        in_blank = touched.pop("B", self.blanked) & self.detected
        self.blanked = in_blank & self.below_lloq
        self.detected, self.undetected = self.detected & ~self.blanked, self.undetected | self.blanked
        touched["R"] |= touched[LOST] & self.undetected
        touched[HIGH], touched[LOW] = touched[HIGH] | in_blank, touched[LOW] | touched.pop(LOST)
        self._settle_directions()

    def _settle_directions(self) -> None:
        """A bias in no known direction, or in both, leaves a plain estimate."""
        touched = self.touched
        high, low = touched[HIGH] & self.detected, touched[LOW]
        unsigned = touched["J"] | (high & low) | (self.below_lloq & self.detected & (high | low))
        touched["J"] = unsigned | (low & self.undetected)
        touched[HIGH], touched[LOW] = high & ~unsigned, low & ~unsigned

    def _of_sums(self, quantified: Quantified) -> None:
        """A sum has the marks of its detected parts, or of them all where none is detected, and R from any."""
        grid, totals = quantified.grid, list(filter(sums.applies, quantified.grid.compounds))
        for total in totals:
            place = quantified.result_place[:, quantified.result_columns]
            own, parts = place[grid.row[total.name]], place[grid.rows_of(total.parts)]
            found, absent = self.detected[parts], self.undetected[parts].all(axis=0)
            self.detected[own], self.undetected[own], self.blanked[own] = found.any(axis=0), absent, False
            for flags in (self.below_lloq, self.above_range, self.manual):
                flags[own] = (flags[parts] & found).any(axis=0)
            for mark, flags in self.touched.items():
                flags[own] = (flags[parts] & (found | absent | (mark == "R"))).any(axis=0)
        if totals and self.graded:
            self._settle_directions()

    @property
    def doubted(self) -> Flags:
        """Made an estimate by a failed check, and not rejected."""
        return self.touched["J"] & ~self.touched["R"]

    @property
    def estimated(self) -> Flags:
        """Touched by a failed check that makes it an estimate, in any direction."""
        return self.touched["J"] | self.touched[HIGH] | self.touched[LOW]

    @property
    def stands(self) -> Flags:
        """Where other qualifiers are given. Under the graded scheme R replaces them."""
        return ~self.touched["R"] if self.graded else np.ones_like(self.detected)


def after_blanks(quantified: Quantified, marks: Marks) -> Quantified:
    """The results, with what was put down to the blank flagged and taken out of the sums."""
    if not marks.blanked.any():
        return quantified
    return sums.without(quantified, np.isin(quantified.result_place, np.flatnonzero(marks.blanked)))
