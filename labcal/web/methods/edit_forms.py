"""The editor's forms. Each changes one part of a method, and leaves the rest as it was."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from django import forms
from django.http import Http404
from pydantic import BaseModel, ValidationError

from labcal.engine.checks.kind import ASSAY, HOLDING, METALS, REQUIRED, TWO_COLUMNS
from labcal.engine.checks.registry import GROUP_OF, LIMITS
from labcal.engine.errors import InputError
from labcal.engine.method import NAMING, Compound, Method, with_new_names
from labcal.engine.presets import loading
from labcal.engine.presets.limits import Limits
from labcal.methods import labels
from labcal.methods.content import Content
from labcal.methods.renames import Renames
from labcal.readers.limits import METHOD_BYTES
from labcal.readers.method_file import load_method
from labcal.web.fields import ReasonField
from labcal.web.methods.setting_fields import field_for

Path = tuple[str | int, ...]
Document = dict[str, Any]


class EditForm(forms.Form):
    """A subclass adds fields in `build`, and may change the document further in `apply`. The result is `edited`."""

    base = forms.IntegerField(widget=forms.HiddenInput)  # the revision that the form was opened on
    told = forms.IntegerField(widget=forms.HiddenInput, required=False)  # a later one that the user has been shown
    reason = ReasonField()

    edited: Content

    def __init__(self, content: Content, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.content = content
        self.more: dict[str, list[forms.BoundField]] = {}  # sections that few methods need, folded away until used
        self.settings: dict[Path, tuple[str, Any]] = {}  # the field's name and the setting's default
        self.kept_names: Renames = {}
        self.build()

    def build(self) -> None:
        pass

    def apply(self, document: Document) -> None:
        pass

    def ask_about_former_names(self) -> None:
        self.fields["keep_names"] = forms.BooleanField(
            label="A compound that I rename keeps its former name as an alias",
            required=False,
            initial=True,
            help_text="So its exports are still read, and its calibration stays. Untick it if it is another compound.",
        )

    def keep_former_names(self, document: Document, renamed: Renames) -> None:
        compounds = {compound["name"]: compound for compound in document["method"]["compound"]}
        taken = {name for compound in compounds.values() for name in (compound["name"], *(compound["aliases"] or ()))}
        for former, name in renamed.items() if self.cleaned_data.get("keep_names") else ():
            if former not in taken and name in compounds:
                aliases = (alias for alias in compounds[name]["aliases"] or () if alias != name)
                compounds[name]["aliases"], self.kept_names[former] = [*aliases, former], name

    def add(self, path: Path, part: BaseModel, keys: Iterable[str], unset: str = "not set") -> list[forms.BoundField]:
        """A field for each of these settings of `part`, which lies at `path` in the content."""
        added = []
        for key in keys:
            info = type(part).model_fields[key]
            name = "-".join([step for step in path[1:] if isinstance(step, str)] + [key])
            self.fields[name] = field_for(key, info, unset)
            self.initial[name] = getattr(part, key)
            self.settings[*path, key] = name, info.default
            added.append(self[name])
        return added

    def fold(self, title: str, sections: dict[str, list[forms.BoundField]], keys: tuple[str, ...]) -> None:
        """Moves these settings into a closed section, unless one of them is in use."""
        rare = {name: default for path, (name, default) in self.settings.items() if path[-1] in keys}
        if all(self.initial[name] == default for name, default in rare.items()):
            self.more[title] = [self[name] for name in rare]
            for fields in sections.values():
                fields[:] = [field for field in fields if field.name not in rare]
            for name in rare:
                self.fields[name].required = False

    def clean(self) -> None:
        document = self.content.model_dump(mode="json")
        for (*path, key), (name, default) in self.settings.items():
            # Tick boxes come back in the page's order, which need not be the method's.
            untouched = isinstance(self.fields[name], forms.MultipleChoiceField) and name not in self.changed_data
            if name in self.cleaned_data and not untouched:
                part: Any = document
                for step in path:
                    part = part[step]
                value = self.cleaned_data[name]
                part[key] = default if value in self.fields[name].empty_values else value
        self.apply(document)
        if set(self.errors) <= {"reason"}:
            self._validate(document)

    def _validate(self, document: Document) -> None:
        try:
            self.edited = Content.model_validate(document)
        except ValidationError as error:
            for fault, sentence in zip(error.errors(), labels.sentences(error), strict=True):
                at = fault["loc"]
                name = next((name for path, (name, _) in self.settings.items() if at[: len(path)] == path), None)
                self.add_error(name, labels.cause(fault) if name else sentence)


def criteria_field() -> forms.ChoiceField:
    choices = [(name, loading.load(name).title or name) for name in loading.names()]
    return forms.ChoiceField(choices=choices, help_text=Method.model_fields["criteria"].description or "")


class SettingsForm(EditForm):
    def build(self) -> None:
        method = self.content.method
        first = ("name", "unit", "criteria", "date_order")
        elsewhere = {"curve", "levels", "limits", "reporting", "run", "compound", "preset"}
        rest = [key for key in Method.model_fields if key not in (*first, *elsewhere)]
        self.sections = {
            "Method": [*self.add(("method",), method, first, "ask"), *self.add((), self.content, ["second_approver"])],
            "Calibration, unless a compound has its own": [
                *self.add(("method", "curve"), method.curve, type(method.curve).model_fields),
                *self.add(("method",), method, rest, "automatic"),
            ],
            "Reporting": self.add(("method", "reporting"), method.reporting, type(method.reporting).model_fields),
        }
        rare = ("bracketing", "time_zone", "injection_volume", "scheme", "confirmed_result")
        self.fold("Bracketing, graded qualifiers, two columns, a mass on column, time zone", self.sections, rare)
        self.fields["criteria"] = self["criteria"].field = criteria = criteria_field()
        if method.criteria not in loading.names():  # from another release, or spelt otherwise in a method file
            criteria.choices = [(method.criteria, method.criteria), *criteria.widget.choices]


class LimitRow(NamedTuple):
    field: forms.BoundField
    inherited: str
    source: str


class LimitsForm(EditForm):
    closed: set[str]  # the sections that this method makes no use of

    def build(self) -> None:
        method = self.content.method
        preset = loading.preset_of(method)
        sources = {key: clause.source for key, clause in preset.clauses.items()}
        self.groups = self.add_limits(("method", "limits"), method.limits, preset.limits, sources)
        if method.criteria in loading.names() and loading.load(method.criteria) != preset:
            self.fields["renew"] = forms.BooleanField(
                required=False,
                label="Take up the preset as this release of labcal ships it",
                help_text="The method holds a copy that differs from it. The draft will show what changes.",
            )

    def apply(self, document: Document) -> None:
        if self.cleaned_data.get("renew"):
            document["method"]["preset"] = None

    def add_limits(
        self, path: Path, own: Limits, inherited: Limits, sources: Mapping[str, str], *, for_compound: bool = False
    ) -> dict[str, list[LimitRow]]:
        groups: dict[str, list[LimitRow]] = {}
        used = {GROUP_OF.get(key) for key in (*own.given(), *inherited.given())}
        self.closed = {
            title
            for group in {HOLDING, METALS, TWO_COLUMNS, ASSAY} - used
            for title in (group, f"Its own limits: {group}")
        }
        for key, group, whole_batch in _limit_keys():
            if not (for_compound and whole_batch) or key in own.given():
                (field,) = self.add(path, own, [key], "as the method" if for_compound else "as the preset")
                row = LimitRow(field, labels.worded(key, getattr(inherited, key)), sources.get(key, ""))
                groups.setdefault(f"Its own limits: {group}" if for_compound else group, []).append(row)
        return groups


def _limit_keys() -> Iterator[tuple[str, str, bool]]:
    """Each key with its section, and whether it holds for the whole batch."""
    yield from ((key, GROUP_OF[key], limit.whole_batch) for key, limit in LIMITS.items())
    yield "skip", REQUIRED, False


class CompoundForm(LimitsForm):
    def __init__(self, name: str, content: Content, *args: Any, **kwargs: Any) -> None:
        names = [compound.name for compound in content.method.compound]
        if name not in names:
            raise Http404("The method has no such compound.")
        self.position = names.index(name)
        self.compound = content.method.compound[self.position]
        super().__init__(content, *args, **kwargs)

    def build(self) -> None:
        method, compound, path = self.content.method, self.compound, ("method", "compound", self.position)
        identity = ("name", "aliases", "cas", "role", "concentration", "added_after_dilution")
        ranges = ("min_rf", "mdl", "lloq", "levels", "exclude")
        rest = [key for key in Compound.model_fields if key not in (*identity, *ranges, "limits")]
        self.sections = {
            title: self.add(path, compound, keys, "as the method")
            for title, keys in (("Compound", identity), ("Calibration", rest), ("Range and standards", ranges))
        }
        rare = ("parts", "combine", "non_detects", "min_parts", "confirmed_by", "breaks_down_to", "ions")
        self.fold("Totals, Aroclors, a second column, breakdown, ions", self.sections, rare)
        for key in ("model", "origin", "weighting", "response", "is_axes"):
            value = getattr(method if key in Method.model_fields else method.curve, key)
            choice: Any = self.fields[f"compound-{key}"]
            choice.choices = [("", f"as the method: {labels.choice(value)}"), *choice.choices[1:]]
        standards = [(each.name, each.name) for each in method.compound if each.role == "internal_standard"]
        standard = self.fields["compound-internal_standard"]
        standard.widget = forms.Select(choices=[("", "none"), *standards])
        sources = {rule.key: rule.source for rule in loading.rules(method)}
        (row,) = loading.tabled(method, [compound])
        sources |= {key: loading.preset_of(method).table_clauses[key].source for key in (row.given() if row else ())}
        inherited = loading.limits_for(method, compound.model_copy(update={"limits": Limits()}))
        self.groups = self.add_limits((*path, "limits"), compound.limits, inherited, sources, for_compound=True)
        self.ask_about_former_names()

    def apply(self, document: Document) -> None:
        compounds = document["method"]["compound"]
        for each in compounds:
            each |= {
                key: with_new_names(each[key], {self.compound.name: compounds[self.position]["name"]}) for key in NAMING
            }
        if "compound-name" in self.cleaned_data:
            self.keep_former_names(document, {self.compound.name: compounds[self.position]["name"]})


class MethodFileField(forms.FileField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(label="Method file", widget=forms.FileInput({"accept": ".toml,text/plain"}), **kwargs)

    def clean(self, data: Any, initial: Any = None) -> Method:
        file = super().clean(data, initial)
        try:
            return load_method(file.read(METHOD_BYTES + 1), file.name or "the method file")
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class FileForm(EditForm):
    file = MethodFileField(help_text="TOML. It replaces every setting, compound and level of the draft.")

    def apply(self, document: Document) -> None:
        if "file" in self.cleaned_data:
            document["method"] = self.cleaned_data["file"]
