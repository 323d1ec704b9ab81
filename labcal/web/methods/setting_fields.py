"""A form field for each setting of the engine's method, made from its type, title and description."""

from collections.abc import Iterable, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from django import forms
from pydantic.fields import FieldInfo

from labcal.engine.checks.registry import CHECKS
from labcal.engine.method import Exclusion
from labcal.methods import labels
from labcal.web.fields import NumberField


def bare(annotation: Any) -> Any:
    """The type without its `| None` and its constraints."""
    if get_origin(annotation) in (Union, UnionType):
        return bare(next(part for part in get_args(annotation) if part is not NoneType))
    return bare(get_args(annotation)[0]) if get_origin(annotation) is Annotated else annotation


def choices_of(values: Iterable[str]) -> list[tuple[str, str]]:
    return [(value, labels.choice(value)) for value in values]


def field_for(key: str, info: FieldInfo, unset: str = "not set") -> forms.Field:
    """`unset` is the label of the choice that leaves the setting empty."""
    kind = bare(info.annotation)
    origin, parts = get_origin(kind), tuple(bare(part) for part in get_args(kind))
    always_set = info.is_required() or info.default not in (None, "", (), {})
    required = always_set and kind is not bool  # a required tick box would have to be ticked
    common: dict[str, Any] = {"label": info.title, "help_text": info.description, "required": required}
    if origin is Literal:
        blank = [] if always_set else [("", unset)]
        return forms.ChoiceField(choices=[*blank, *choices_of(parts)], **common)
    if kind is bool and always_set:
        return forms.BooleanField(**common)
    if kind is bool:
        answers = [("", unset), ("True", "yes"), ("False", "no")]
        return forms.TypedChoiceField(choices=answers, coerce="True".__eq__, **common)
    if kind in (int, float):
        return NumberField(whole=kind is int, **common)
    if kind is str:
        return forms.CharField(**common)
    if key == "skip":
        checks = [(check, each.title) for check, each in CHECKS.items()]
        return forms.MultipleChoiceField(choices=checks, widget=forms.CheckboxSelectMultiple, **common)
    if origin is tuple and get_origin(parts[0]) is Literal:
        choices = choices_of(get_args(parts[0]))
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **common)
    if origin is tuple and parts == (float, float):
        return RangeField(**common)
    if origin is tuple and parts[0] is Exclusion:
        return ExclusionsField(forms.CharField(), "CAL-1 = below the detection limit", **common)
    if origin is tuple and parts[0] in (float, str):
        return LinesField(NumberField() if parts[0] is float else forms.CharField(), **common)
    if origin is dict:
        return PairsField(
            *((NumberField(), "L1 = 0.5") if parts[1] is float else (forms.CharField(), "U = ND")), **common
        )
    raise TypeError(f"The method editor has no field for {key}: {info.annotation}")


class RangeWidget(forms.MultiWidget):
    def __init__(self, label: str) -> None:
        ends = [{"aria-label": f"{label}, {end}", "placeholder": end, "class": "end"} for end in ("low", "high")]
        super().__init__([forms.TextInput(attrs) for attrs in ends])

    def decompress(self, value: Sequence[float] | None) -> list[str]:
        return [labels.number(end) for end in value] if value else ["", ""]


class RangeField(forms.MultiValueField):
    def __init__(self, **kwargs: Any) -> None:
        ends = [NumberField(required=False), NumberField(required=False)]
        super().__init__(ends, require_all_fields=False, widget=RangeWidget(kwargs["label"]), **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return self.widget.decompress(value) if isinstance(value, tuple) else value

    def compress(self, data_list: list[float | None]) -> list[float | None] | None:
        if None in data_list:
            raise forms.ValidationError("Give both ends of the range, or neither.")
        return data_list or None


class LinesField(forms.CharField):
    """A list, one item a line."""

    hint = "One on each line."

    def __init__(self, item: forms.Field, **kwargs: Any) -> None:
        self.item = item
        super().__init__(widget=forms.Textarea({"rows": 2}), **kwargs)
        self.help_text = f"{self.help_text} {self.hint}"

    def prepare_value(self, value: Any) -> Any:
        return value if value is None or isinstance(value, str) else "\n".join(self.lines(value))

    def lines(self, value: Any) -> list[str]:
        return [str(self.item.prepare_value(item)) for item in value]

    def clean(self, value: Any) -> Any:
        return self.items([line.strip() for line in super().clean(value).splitlines() if line.strip()])

    def items(self, lines: list[str]) -> Any:
        return [self.item.clean(line) for line in lines]


class PairsField(LinesField):
    """Values by name, one pair a line."""

    def __init__(self, item: forms.Field, example: str, **kwargs: Any) -> None:
        self.hint = f"One on each line, as in “{example}”."
        super().__init__(item, **kwargs)

    def lines(self, value: Any) -> list[str]:
        return [f"{name} = {self.item.prepare_value(item)}" for name, item in value.items()]

    def items(self, lines: list[str]) -> Any:
        pairs = {}
        for line in lines:
            separator = next((each for each in ("\t", " = ") if each in line), "=")
            name, _, text = (part.strip() for part in line.partition(separator))
            if not (name and text):
                raise forms.ValidationError(f"“{line}” needs a name, an equals sign and a value.")
            if name in pairs:
                raise forms.ValidationError(f"“{name}” is given twice.")
            pairs[name] = self.item.clean(text)
        return pairs


class ExclusionsField(PairsField):
    def lines(self, value: Any) -> list[str]:
        return super().lines({each.run: " ".join(each.reason.split()) for each in value})

    def items(self, lines: list[str]) -> Any:
        return [{"run": run, "reason": reason} for run, reason in super().items(lines).items()]
