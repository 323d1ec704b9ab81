"""The form on which a proposed method is confirmed. Its fields start as the proposal, and write back into a copy."""

import re
from copy import deepcopy
from dataclasses import replace
from typing import Any

from django import forms
from django.http import QueryDict

from labcal.engine import labels
from labcal.engine.errors import InputError
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.phrases import counted
from labcal.presentation.text import exact
from labcal.readers.drafts.proposal import LEFT_OUT, Proposal
from labcal.readers.files.numbers import parse_number
from labcal.web.fields import NumberField
from labcal.web.methods.forms import NewMethodForm

AS_ABOVE, NONE = "\tas above", "\tnone"  # no compound's name starts with a tab
MOST_OTHERS = 300
_TINY = 1e-30


class ProposalForm(NewMethodForm):
    checked_elsewhere = forms.BooleanField(
        label="They are done in the instrument's software, so labcal skips them", required=False
    )

    def __init__(self, proposal: Proposal, data: QueryDict | None) -> None:
        method = proposal.drafted.method
        super().__init__(data, initial={"unit": method.unit, "criteria": proposal.criteria})
        self.proposal = proposal
        if proposal.levels:
            self.fields["levels"] = forms.CharField(
                label=f"Concentrations of the {counted(len(proposal.levels), 'level')}, lowest first",
                required=False,
                initial=" ".join(exact(level) for level in proposal.levels.values() if level is not None),
                help_text=f"With spaces between them. For {', '.join(proposal.levels)}.",
            )
        self._add_compounds()
        self.rules = [*proposal.rules, *proposal.others[:MOST_OTHERS]]
        for at, rule in enumerate(self.rules):
            self._add(f"type-{at}", f"Type of {rule.match}", rule.type, choices=list(RUN_TYPE_NAMES.items()))
            if not rule.stated:
                self._add(f"spike-{at}", f"Amount in {rule.match}", rule.amount)

    def _add_compounds(self) -> None:
        compounds = self.proposal.compounds
        roles = [self.data.get(f"role-{at}", each.role) for at, each in enumerate(compounds)]
        self.standards = [each.name for each, role in zip(compounds, roles, strict=True) if role == "internal_standard"]
        pairs = [(NONE, "None"), (AS_ABOVE, "As above"), *((name, name) for name in self.standards)]
        unpaired = not any(each.internal_standard for each in compounds)
        proven = {match.compound for match in self.proposal.drafted.matches if match.reproduced}
        if self.standards:
            self.fields["each_amount"] = NumberField(
                label="Amount of each internal standard and surrogate that has none below",
                required=False,
                min_value=_TINY,
            )
        for at, each in enumerate(compounds):
            self._add(f"role-{at}", f"Role of {each.name}", each.role, [*labels.ROLES.items(), (LEFT_OUT, "Leave out")])
            is_open = each.role in ("target", "surrogate") and self.standards and unpaired and each.name not in proven
            standard = each.internal_standard or (AS_ABOVE if is_open else NONE)
            self._add(f"is-{at}", f"Internal standard of {each.name}", standard, pairs)
            self.fields[f"is-{at}"].error_messages["invalid_choice"] = "%(value)s is no internal standard any more."
            self._add(f"amount-{at}", f"Amount of {each.name}", each.amount)
            if self.proposal.levels:
                self._add(f"times-{at}", f"Multiple of the levels for {each.name}", each.multiple)

    def _add(self, name: str, label: str, initial: Any, choices: list[tuple[Any, str]] | None = None) -> None:
        field = forms.ChoiceField(choices=choices) if choices else NumberField(min_value=_TINY)
        field.label, field.initial, field.required = label, initial, False
        field.widget.is_required = False
        field.widget.attrs["aria-label"] = label
        self.fields[name] = field

    def clean_levels(self) -> list[float]:
        """A comma before a space parts two numbers, and any other is a decimal mark."""
        text, count = self.cleaned_data["levels"], len(self.proposal.levels)
        parts = [part for part in re.split(r",\s+|[;\s]+", text) if part]
        try:
            levels = [parse_number(part) for part in (text.split(",") if len(parts) == 1 < count else parts)]
        except InputError as error:
            raise forms.ValidationError(str(error)) from None
        if levels and len(levels) != count:
            raise forms.ValidationError(f"That is {counted(len(levels), 'number')}, and the export has {count} levels.")
        if levels != sorted(levels) or min(levels, default=0) < 0:
            raise forms.ValidationError("Give them from the lowest to the highest, and none below zero.")
        return levels

    def value(self, name: str) -> Any:
        """What was entered and is valid, or else what was proposed."""
        entered = getattr(self, "cleaned_data", {})
        if name in entered and (name in self.data or name == "checked_elsewhere"):
            return entered[name]
        return self[name].initial if name in self.fields else None

    def entered(self) -> Proposal:
        """Call `is_valid` first."""
        old = self.proposal
        new = replace(old, compounds=deepcopy(old.compounds), criteria=self.value("criteria"))
        new.checked_elsewhere = bool(self.value("checked_elsewhere"))
        if isinstance(levels := self.value("levels"), list):
            new.levels = dict(zip(old.levels, levels, strict=True)) if levels else dict.fromkeys(old.levels)
        above = None
        for at, each in enumerate(new.compounds):
            each.role, each.multiple = self.value(f"role-{at}") or each.role, self.value(f"times-{at}") or 1.0
            each.amount = self.value(f"amount-{at}") or self.value("each_amount")
            standard = self.value(f"is-{at}")
            standard = above if standard == AS_ABOVE and each.role != "internal_standard" else standard
            each.internal_standard = standard if standard in self.standards and standard != each.name else None
            if each.role in ("target", "surrogate"):
                above = each.internal_standard
        rules = [
            replace(rule, type=self.value(f"type-{at}") or rule.type, amount=self.value(f"spike-{at}"))
            for at, rule in enumerate(self.rules)
        ]
        new.rules, new.others = rules[: len(old.rules)], rules[len(old.rules) :]
        return new
