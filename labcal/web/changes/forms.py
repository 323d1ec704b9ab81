"""A form for each kind of change. Each asks what is to change, and turns the answer into an edit."""

from collections.abc import Iterable
from typing import Any, ClassVar, get_args

import msgspec
from django import forms
from django.http import QueryDict

from labcal.calibrations import edits
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.impact import Preview
from labcal.engine import peaks
from labcal.engine.method import Origin, Weighting
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.phrases import listed
from labcal.methods import labels
from labcal.methods.models import StandardLot
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.readers import ReadOptions
from labcal.readers.columns import SAMPLE_COLUMNS
from labcal.runs.importing import Export, Label
from labcal.runs.models import SourceFile
from labcal.runs.state import CurveChoice
from labcal.web.fields import NumberField, ReasonField


def _names(names: Iterable[str], blank: str | None = None) -> list[tuple[str, str]]:
    return ([("", blank)] if blank else []) + [(name, name) for name in names]


def _worded(values: Iterable[str]) -> list[tuple[str, str]]:
    return [(value, labels.choice(value)) for value in values]


class ChangeForm(forms.Form):
    title: ClassVar[str]
    about: ClassVar[str]
    template: ClassVar[str] = "changes/change.html"
    picks: ClassVar[str | None] = None  # the field that is asked first, because the others start from its answer

    def __init__(self, now: BatchData, data: QueryDict) -> None:
        super().__init__(data.copy())
        self.now = now
        self.picked: str | None = data.get(self.picks or "")
        self.build()

    def build(self) -> None:
        """Adds the fields, whose choices depend on the batch."""

    def edit(self) -> edits.Edit:
        raise NotImplementedError

    def show(self, preview: Preview) -> None:
        """For a form that shows the effect beside its own entries."""

    def start_from(self, **values: Any) -> None:
        data: Any = self.data
        for name, value in values.items():
            data.setdefault(name, self.fields[name].prepare_value(value) or "")

    def ask(self, name: str, label: str, choices: list[tuple[str, str]], help_text: str = "", **options: Any) -> None:
        self.fields[name] = forms.ChoiceField(label=label, choices=choices, help_text=help_text, **options)

    def ask_first(self, label: str, names: Iterable[str]) -> str | None:
        """The answer, once it is given. It is then fixed, so that no other field keeps a value from an earlier one."""
        assert self.picks
        known = list(names)
        self.ask(self.picks, label, _names(known, "Choose…"))
        if self.picked not in known:
            self.picked = None
            return None
        self.fields[self.picks].widget = forms.HiddenInput()
        return self.picked


class ExcludeForm(ChangeForm):
    title = "Exclude a standard"
    about = "The standard stays on every page and report, marked as left out, with your reason."
    makes: ClassVar[type[edits.Exclude | edits.Restore]] = edits.Exclude

    def build(self) -> None:
        standards = (run.name for run in self.now.runs if run.type in ("calibration", "is_calibration", "addition"))
        self.ask("run", "Standard", _names(standards, "Choose…"))
        compounds = (compound.name for compound in self.now.method.compound if not compound.parts)
        self.ask("compound", "Curve", _names(compounds, "Every curve"), required=False)

    def edit(self) -> edits.Exclude | edits.Restore:
        return self.makes(self.cleaned_data["compound"] or None, self.cleaned_data["run"])


class RestoreForm(ExcludeForm):
    title = "Restore a standard"
    about = "An excluded standard goes back into the fit."
    makes = edits.Restore


class PeakForm(ChangeForm):
    title = "Leave a peak out of an Aroclor"
    about = (
        "For a peak with an interference. The sample's result is the mean of the others, and reports give your reason."
    )

    def build(self) -> None:
        runs = (run.name for run in self.now.runs if self.now.is_sample_or_qc(run.name))
        peaks = (name for each in self.now.method.compound if each.combine == "mean" for name in each.parts)
        self.ask("run", "Run", _names(runs, "Choose…"))
        self.ask("compound", "Peak", _names(peaks, "Choose…"))
        self.ask("use", "In the mean", [("no", "Leave it out"), ("yes", "Put it back")])

    def edit(self) -> edits.LeaveOutPeak:
        return edits.LeaveOutPeak(
            self.cleaned_data["compound"], self.cleaned_data["run"], self.cleaned_data["use"] == "no"
        )


class CurveForm(ChangeForm):
    title = "Change a curve"
    about = "It holds for this calibration and the batches that use it. A model may not be changed just to pass QC."
    picks = "compound"

    def build(self) -> None:
        method = self.now.choices_on(self.now.method)
        compounds = {compound.name: compound for compound in method.compound if not compound.parts}
        if not (name := self.ask_first("Compound", compounds)):
            return
        compound, settings = compounds[name], method.settings(compounds[name])
        self.ask(
            "model",
            "Model",
            _worded(dict.fromkeys([*self.now.version.permitted_models(compound.name), settings.model])),
        )
        self.ask("weighting", "Weighting", _worded(get_args(Weighting)))
        self.ask("origin", "Origin", _worded(get_args(Origin)))
        self.start_from(
            model=settings.model,
            weighting=compound.weighting or method.curve.weighting,
            origin=compound.origin or method.curve.origin,
        )
        if settings.internal_standard:
            standards = (each.name for each in method.compound if each.role == "internal_standard")
            self.ask("internal_standard", "Internal standard", _names(standards))
            self.start_from(internal_standard=settings.internal_standard)

    def edit(self) -> edits.Edit:
        return edits.ChooseCurve(CurveChoice(**self.cleaned_data))


class RelabelForm(ChangeForm):
    title = "Relabel a run"
    about = "What the export said is kept beside the correction."
    picks = "run"

    def build(self) -> None:
        if not (name := self.ask_first("Run", self.now.entries)):
            return
        run, method = self.now.typed[name], self.now.method
        levels = [*method.levels, *(level for compound in method.compound for level in compound.levels), run.level]
        self.ask("type", "Type", list(RUN_TYPE_NAMES.items()))
        self.ask("level", "Level", _names(filter(None, dict.fromkeys(levels)), "None"), required=False)
        self.fields["parent"] = forms.CharField(
            required=False, max_length=300, help_text="For a spike, duplicate or addition: the run or sample it is of."
        )
        self.start_from(type=run.type, level=run.level, parent=run.parent)

    def edit(self) -> edits.Edit:
        data = self.cleaned_data
        return edits.Relabel(data["run"], Label(data["type"], data["level"] or None), data["parent"] or None)


class RenameForm(ChangeForm):
    title = "Correct a sample's name"
    about = "What the export said is kept beside the correction. Runs with the same sample name count as reruns."
    picks = "run"

    def build(self) -> None:
        if not (name := self.ask_first("Run", self.now.entries)):
            return
        names = {run.name: run.sample or run.name for run in self.now.corrected.values()}
        self.fields["sample"] = forms.CharField(label="Sample name", max_length=200)
        self.start_from(sample=names[name])
        if others := [run for run, sample in names.items() if sample == names[name] and run != name]:
            self.ask("runs", "It holds for", [("all", f"Also {listed(others)}"), ("alone", f"Only {name}")])
            self.start_from(runs="all")

    def edit(self) -> edits.Edit:
        data = self.cleaned_data
        return edits.Rename(data["run"], data["sample"], alone=data.get("runs") == "alone")


class VoidForm(ChangeForm):
    title = "Void a run"
    about = "A voided run gets no results and governs none. Its peaks are kept, and reports list it with your reason."
    picks = "run"

    def build(self) -> None:
        if name := self.ask_first("Run", self.now.entries):
            self.ask("state", "The run is to be", [("voided", "Voided"), ("used", "Used")])
            self.start_from(state="used" if self.now.entries[name].voided else "voided")

    def edit(self) -> edits.Edit:
        return edits.Void(self.cleaned_data["run"], self.cleaned_data["state"] == "voided")


class DilutionForm(ChangeForm):
    title = "Correct a dilution"
    about = "The run's results are multiplied by this factor."
    picks = "run"

    def build(self) -> None:
        if name := self.ask_first("Run", self.now.entries):
            self.fields["dilution"] = NumberField(help_text="1 for none, 10 for one part in ten.")
            self.start_from(dilution=self.now.typed[name].dilution)

    def edit(self) -> edits.Edit:
        return edits.Dilute(self.cleaned_data["run"], self.cleaned_data["dilution"])


class NominalForm(ChangeForm):
    title = "Give an actual concentration"
    about = "For a standard or spike that was made up to another concentration than the export or the method says."
    picks = "run"

    def build(self) -> None:
        if self.ask_first("Run", self.now.entries):
            compounds = (compound.name for compound in self.now.method.compound)
            self.ask("compound", "Compound", _names(compounds, "Every target"), required=False)
            self.fields["value"] = NumberField(
                label=f"Concentration ({self.now.method.unit})" if self.now.method.unit else "Concentration",
                required=False,
                help_text="Leave it empty to return to the stated one.",
            )

    def edit(self) -> edits.Edit:
        data = self.cleaned_data
        return edits.SetNominal(data["run"], data["compound"] or None, data["value"])


class LotsForm(ChangeForm):
    title = "Record the standard lots"
    about = "The lots that this batch's standards and spikes were made from."

    def build(self) -> None:
        self.fields["lots"] = forms.ModelMultipleChoiceField(
            StandardLot.objects.all(),
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text="A new lot is added under Standard lots, with its certificate and expiry date.",
        )
        self.fields["chosen"] = forms.CharField(widget=forms.HiddenInput)  # tells no lots from no answer
        data: Any = self.data
        if "chosen" not in data:
            data.setlist("lots", [str(lot) for lot in self.now.state.lots])
            data["chosen"] = "yes"

    def edit(self) -> edits.Edit:
        return edits.UseLots(tuple(lot.pk for lot in self.cleaned_data["lots"]))


class MethodForm(ChangeForm):
    title = "Move to the current method version"
    about = "A batch stays with the version that judged it, until someone moves it."

    def edit(self) -> edits.Edit:
        return edits.MoveToVersion(version_in_force(self.now.version.method, today()) or self.now.version)


class FallBackForm(ChangeForm):
    title = "Fall back to an earlier calibration"
    about = "Possible only where the latest calibration failed. You sign the reason, and the report prints it."

    def build(self) -> None:
        self.calibrations = {calibration.number: calibration for calibration in edits.fallbacks(self.now)}
        self.ask("calibration", "Calibration", _names(self.calibrations, "The latest"), required=False)

    def edit(self) -> edits.Edit:
        return edits.FallBack(self.calibrations.get(self.cleaned_data["calibration"]))


class GoBackForm(ChangeForm):
    title = "Go back to an earlier version"
    about = "It becomes the next version. None of those in between is lost."

    def build(self) -> None:
        self.ask("version", "Version", _names(map(str, range(1, self.now.batch.version)), "Choose…"))

    def edit(self) -> edits.Edit:
        return edits.GoBack(int(self.cleaned_data["version"]))


class JsonField(forms.CharField):
    """What an earlier page worked out and hands on."""

    widget = forms.HiddenInput

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self.kind = kind

    def clean(self, value: Any) -> Any:
        try:
            return msgspec.json.decode(super().clean(value), type=self.kind)
        except msgspec.MsgspecError:
            raise forms.ValidationError("This link is incomplete. Start the change again from the batch.") from None


class AppendForm(ChangeForm):
    title = "Append reinjections"
    about = "The export's new runs join the batch."
    makes: ClassVar[type[edits.Append | edits.Supersede]] = edits.Append

    files = forms.ModelMultipleChoiceField(SourceFile.objects.order_by("pk"), widget=forms.MultipleHiddenInput)  # type: ignore[assignment]
    options = JsonField(ReadOptions)

    def edit(self) -> edits.Edit:
        return self.makes(Export.read(list(self.cleaned_data["files"]), self.cleaned_data["options"], self.now.version))


class SupersedeForm(AppendForm):
    title = "Supersede the export"
    about = "Runs of the same name take their responses from the new export. The old one is kept."
    makes = edits.Supersede


Preparation = msgspec.defstruct(
    "Preparation",
    [(field.name, field.type) for field in msgspec.structs.fields(peaks.Run) if field.name in SAMPLE_COLUMNS],
    forbid_unknown_fields=True,
)


class SamplesForm(ChangeForm):
    title = "Change the samples' preparation"
    about = "Amounts, volumes and moisture go into the reported results. The preparation batch says which QC governs."

    values = JsonField(dict[str, Preparation])  # type: ignore[valid-type]

    def edit(self) -> edits.Edit:
        return edits.Prepare({run: msgspec.structs.asdict(each) for run, each in self.cleaned_data["values"].items()})


class ReasonForm(forms.Form):
    seen = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=2**31 - 1)
    reason = ReasonField(widget=forms.Textarea({"rows": 2}))
    evidence = forms.FileField(required=False, help_text="Such as the chromatogram before and after.")

    def ask_to_give_up_approving(self) -> None:
        self.use_required_attribute = False  # the same form can be sent as a proposal, which needs no tick
        self.fields["regardless"] = forms.BooleanField(
            label="Save it all the same", error_messages={"required": "Nothing was saved. Tick this to go on."}
        )
