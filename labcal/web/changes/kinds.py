"""The kinds of change, by the word in their address, in the order of the menu."""

from labcal.web.changes import forms
from labcal.web.changes.signals import SignalsForm
from labcal.web.changes.trimming import TrimForm

FORMS: dict[str, type[forms.ChangeForm]] = {
    "trim": TrimForm,
    "exclude": forms.ExcludeForm,
    "restore": forms.RestoreForm,
    "peak": forms.PeakForm,
    "curve": forms.CurveForm,
    "nominal": forms.NominalForm,
    "lots": forms.LotsForm,
    "relabel": forms.RelabelForm,
    "rename": forms.RenameForm,
    "void": forms.VoidForm,
    "dilution": forms.DilutionForm,
    "samples": forms.SamplesForm,
    "append": forms.AppendForm,
    "supersede": forms.SupersedeForm,
    "signals": SignalsForm,
    "method": forms.MethodForm,
    "fallback": forms.FallBackForm,
    "revert": forms.GoBackForm,
}
