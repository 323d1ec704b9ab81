"""All that a batch's reports say, as it stood at one approval, or now for a draft."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from labcal.calibrations.snapshot import Snapshot
from labcal.presentation.batch import Evaluated
from labcal.presentation.figure import Figure
from labcal.presentation.integrations import Integration
from labcal.presentation.table import Table
from labcal.reports.documents.common import Filed, Signed


class Remark(NamedTuple):
    """A deviation, a decision on a finding, or a file attached to one."""

    label: str
    text: str
    name: str
    at: datetime


class Change(NamedTuple):
    version: str
    at: datetime
    name: str
    lines: list[str]
    reason: str
    cautions: list[str]


@dataclass(frozen=True)
class BatchRecord:
    number: str
    name: str
    analyst: str  # who submitted it, and when
    snapshot: Snapshot
    evaluation: str  # which one it is, in words
    sha256: str  # of the snapshot
    calibration: str = ""  # the one used, in words
    signatures: list[Signed] = field(default_factory=list)
    remarks: dict[str, list[Remark]] = field(default_factory=dict)  # by the key of a finding or question
    changes: list[Change] = field(default_factory=list)
    changes_in_words: str = ""
    integrations: list[Integration] = field(default_factory=list)  # the manual ones that have a reason
    peaks: list[Figure] = field(default_factory=list)  # those that were integrated by hand, or asked about
    attachments: list[Filed] = field(default_factory=list)
    replaces: str = ""  # the number of the report that this one does
    replaced: Evaluated | None = None  # what that one reported
    amendment: str = ""  # why it is replaced
    caution: str = ""  # why a draft may be out of date
    reviewed: Evaluated | None = None  # the snapshot with the reviewer's qualifiers
    uncertainty: Table | None = None  # by the studies that were approved then

    @cached_property
    def batch(self) -> Evaluated:
        stored = self.snapshot
        return self.reviewed or Evaluated(stored.method, stored.peaks, stored.context, stored.result)
