"""The form that says which run each signal file is."""

from django import forms
from msgspec.structs import replace

from labcal.audit.canonical import digest
from labcal.calibrations import edits
from labcal.engine.errors import InputError
from labcal.runs.models import SourceFile
from labcal.runs.signals import matched, merged, signals_among
from labcal.web.changes.forms import ChangeForm

UNUSED = "/"  # stands for no run


class SignalsForm(ChangeForm):
    title = "Match signal files to runs"
    about = "labcal matches by name and time, and asks where it is not certain. No area is ever changed."

    files = forms.ModelMultipleChoiceField(  # type: ignore[assignment]
        SourceFile.objects.order_by("pk"), widget=forms.MultipleHiddenInput, required=False
    )

    def build(self) -> None:
        self.fault: InputError | None = None
        new = []
        try:
            new = matched(signals_among(list(self.fields["files"].clean(self["files"].data))), self.now.runs)
        except InputError as error:
            self.fault = error
        except forms.ValidationError:
            pass  # the field itself says so
        links = sorted(merged(self.now.state.signals, new), key=lambda link: not link.doubt)
        self.links = {f"run-{digest(link.name.encode())[:12]}": link for link in links}
        runs = [(name, name) for name in self.now.entries]
        for field, link in self.links.items():
            asked = link.doubt + f" It may be {link.guess}." * bool(link.guess)
            self.ask(field, link.name, [("", "Choose…"), *runs, (UNUSED, "No run: do not use it")], asked)
            self.start_from(**{field: "" if link.doubt else link.run or UNUSED})

    def clean(self) -> None:
        if self.fault:
            raise forms.ValidationError(str(self.fault))

    def edit(self) -> edits.Edit:
        chosen = {field: None if (run := self.cleaned_data[field]) == UNUSED else run for field in self.links}
        return edits.MatchSignals(
            tuple(replace(self.links[f], run=run, doubt="", guess=None) for f, run in chosen.items())
        )
