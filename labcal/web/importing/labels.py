"""The type and level of each run, as the analyst corrects them one by one or in bulk."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from django import forms
from django.http import QueryDict
from msgspec.structs import replace

from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPE_NAMES, RUN_TYPES, PeakTable, Run
from labcal.runs.importing import Label

NO_LEVEL, IN_TURN = "\tnone", "\tin turn"  # no level's name starts with a tab


@dataclass
class RunRow:
    number: int  # its place in the export, which names its fields
    run: Run  # as the export and the method's rules have it
    label: Label
    peaks: int
    ticked: bool = False

    @property
    def changed(self) -> bool:
        return self.label != (self.run.type, self.run.level)

    @property
    def type_as_read(self) -> str:
        return RUN_TYPE_NAMES[self.run.type]


class BulkForm(forms.Form):
    pattern = forms.CharField(
        label="Ticked runs, or names like", required=False, widget=forms.TextInput({"placeholder": "Cal*"})
    )
    type = forms.ChoiceField(choices=[("", "Leave"), *RUN_TYPE_NAMES.items()], required=False)
    level = forms.ChoiceField(required=False)


class Labels:
    def __init__(self, method: Method, table: PeakTable, posted: QueryDict) -> None:
        self.table = table
        levels = {
            name: value for compound in method.compound for name, value in compound.levels.items()
        } | method.levels
        self.method_levels = sorted(levels, key=levels.__getitem__)
        found = dict.fromkeys((run.name for run in table.runs), 0)
        for peak in table.peaks:
            found[peak.run] += bool(peak.area or peak.height)
        ruled = [apply_rules(method, run) for run in table.runs]
        self.levels = list(dict.fromkeys([*self.method_levels, *(run.level for run in ruled if run.level)]))
        ticked = set(posted.getlist("tick"))
        self.rows = [
            RunRow(number, run, self._posted(posted, number, run), found[run.name], str(number) in ticked)
            for number, run in enumerate(ruled)
        ]
        self.bulk = BulkForm(posted if "apply" in posted else None, prefix="bulk")
        in_turn = [(IN_TURN, "Each in turn, lowest first")] if self.method_levels else []
        choices = [("", "Leave"), (NO_LEVEL, "No level"), *in_turn, *((name, name) for name in self.levels)]
        self.bulk.fields["level"].choices = choices  # type: ignore[attr-defined]
        if self.bulk.is_valid():
            self._apply(**self.bulk.cleaned_data)

    def _posted(self, posted: QueryDict, number: int, run: Run) -> Label:
        kind = next((kind for kind in RUN_TYPES if kind == posted.get(f"type-{number}")), run.type)
        level = posted.get(f"level-{number}", run.level) or None
        return Label(kind, level if level is None or level in self.levels else run.level)

    def _apply(self, pattern: str, type: str, level: str) -> None:
        rows = [row for row in self.rows if row.ticked or _matches(pattern, row.run)]
        if not rows:
            self.bulk.add_error(None, f"No run is named like “{pattern}”." if pattern else "Tick the runs to change.")
        elif level == IN_TURN and len(rows) > len(self.method_levels):
            self.bulk.add_error(
                None, f"{len(rows)} runs are chosen, and the method has {len(self.method_levels)} levels."
            )
        else:
            for place, row in enumerate(rows):
                named = {"": row.label.level, NO_LEVEL: None}.get(level, level)
                kind = next((kind for kind in RUN_TYPES if kind == type), row.label.type)
                row.label = Label(kind, self.method_levels[place] if level == IN_TURN else named)
                row.ticked = False

    @property
    def corrections(self) -> dict[str, Label]:
        return {row.run.name: row.label for row in self.rows if row.changed}

    def corrected_table(self) -> PeakTable:
        runs = (replace(row.run, type=row.label.type, level=row.label.level, relabelled=True) for row in self.rows)
        return replace(self.table, runs=tuple(runs))

    def counts(self) -> Sequence[tuple[str, int]]:
        kinds = [row.label.type for row in self.rows]
        return [(title, kinds.count(kind)) for kind, title in RUN_TYPE_NAMES.items() if kind in kinds]


def _matches(pattern: str, run: Run) -> bool:
    """As the method's run rules match; without * or ? any part of the name will do."""
    pattern = pattern.casefold()
    names = [name.casefold() for name in (run.name, run.sample) if name and pattern]
    return any(fnmatchcase(name, pattern) if {"*", "?"} & set(pattern) else pattern in name for name in names)
