"""What an import would do: what stands in its way, and what the analyst should know before it."""

from dataclasses import dataclass, field

from django.utils import timezone

from labcal.accounts.models import Lab
from labcal.calibrations.in_force import calibrations
from labcal.calibrations.models import Calibration
from labcal.engine.batch.arrange import lay_out
from labcal.engine.batch.names import match_names
from labcal.engine.batch.two_calibrations import TwoCalibrations
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.methods.models import MethodVersion
from labcal.readers import Reading
from labcal.runs.importing import doubt_about_method, earlier_batch, require_known_compounds
from labcal.runs.models import Batch
from labcal.runs.repeats import Repeat, repeat_of
from labcal.web.importing.exclusions import LeftOut
from labcal.web.importing.labels import Labels
from labcal.web.importing.pending import Pending


@dataclass
class Outlook:
    version: MethodVersion
    left_out: LeftOut
    compounds: int
    known: int  # of them, in the method
    asking: bool  # a question about the file is open
    problem: str = ""
    earlier: Batch | None = None  # that holds the whole export
    repeat: Repeat | None = None  # of a part of it
    parts: list[tuple[str, ...]] = field(default_factory=list)  # the runs of each new batch, unless it takes all
    split: str = ""  # why it makes several
    has_standards: bool = False
    replaces: Calibration | None = None
    doubt: str = ""  # whether it is the right method
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, pending: Pending, version: MethodVersion, reading: Reading, labels: Labels) -> "Outlook":
        assert pending.instrument
        method, table = version.engine_method(), labels.corrected_table()
        names = {peak.compound for peak in table.peaks}
        known = match_names(method.compound, names)
        self = cls(version, LeftOut.of(method, table), len(names), len(known), bool(reading.questions))

        repeat = repeat_of(version.method_id, method, table)
        if repeat and repeat.new:
            self.repeat, self.parts, table = repeat, [repeat.new], table.only(set(repeat.new))
        else:
            self.earlier = repeat.batch if repeat else earlier_batch(pending.files, pending.options, version.method)

        warnings = table.warnings
        try:
            require_known_compounds(method, table)
            warnings = lay_out(method, table, Context(time_zone=Lab.current().time_zone)).warnings
        except TwoCalibrations as error:
            self.split, self.parts = str(error), _apart(method, table, error)
        except InputError as error:
            self.problem = str(error)
        asked = [question.text.lower().removesuffix(".") for question in reading.questions]
        self.warnings = [text for text in warnings if not any(part in text.lower() for part in asked)]

        self.has_standards = any(run.type in ("calibration", "addition") for run in table.runs)
        if times := [run.acquired or timezone.now() for run in table.runs if run.type == "calibration"]:
            earlier = calibrations(pending.instrument.pk, version.method_id).filter(acquired__lte=max(times))
            self.replaces = None if self.earlier else earlier.first()
        self.doubt = doubt_about_method(method, table) if known and not self.earlier else ""
        return self

    @property
    def ready(self) -> bool:
        return not (self.problem or self.earlier or self.asking)


def _apart(method: Method, table: PeakTable, found: TwoCalibrations) -> list[tuple[str, ...]]:
    """The runs of each calibration, however many there are. The import says what else is wrong with a part."""
    parts = []
    for names in found.parts:
        try:
            lay_out(method, part := table.only(set(names)), Context(time_zone=Lab.current().time_zone))
        except TwoCalibrations as further:
            parts += _apart(method, part, further)
        except InputError:
            parts.append(names)
        else:
            parts.append(names)
    return parts
