"""The grids of the editor: compounds with their levels, and run rules."""

from dataclasses import replace
from typing import Any

from django import forms

from labcal.engine.method import NAMING, Compound, RunRule, with_new_names
from labcal.web.methods.edit_forms import Document, EditForm
from labcal.web.methods.grid import Column, Grid, Row
from labcal.web.methods.pasting import paste_table

SHOWN = ("role", "internal_standard", "concentration", "model", "origin", "weighting", "min_rf", "mdl", "lloq")
MOST_MESSAGES = 8


class GridForm(EditForm):
    def report(self, messages: list[str]) -> None:
        for message in messages[:MOST_MESSAGES]:
            self.add_error(None, message)
        if len(messages) > MOST_MESSAGES:
            self.add_error(None, f"{len(messages) - MOST_MESSAGES} more cells need mending. They are marked below.")


class RunRulesForm(GridForm):
    def build(self) -> None:
        method = self.content.method
        match, kind, level = (Column.of(RunRule, key) for key in ("match", "type", "level"))
        columns = [replace(match, kind="name"), kind, replace(level, choices=tuple(method.levels))]
        self.rules = Grid("rule", columns, [{c.key: c.text(getattr(r, c.key)) for c in columns} for r in method.run])
        if self.is_bound:
            self.rules.take(self.data)

    def apply(self, document: Document) -> None:
        document["method"]["run"] = rules = self.rules.read()
        for at, rule in enumerate(rules):
            if not rule["match"]:
                self.rules.faults[at, "match"] = "A rule needs a pattern, such as CCV*."
        self.report(self.rules.messages("Rule"))


class CompoundsForm(GridForm):
    """A level's column is keyed by the level's place, so that a level can be renamed."""

    pasted = forms.CharField(
        label="A table with headings",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="Copy it from a spreadsheet, with a column “Name”. Compounds that are here already are updated.",
    )

    def build(self) -> None:
        method = self.content.method
        self.ask_about_former_names()
        self.levels = Grid("level", [Column("name", "Level"), Column("concentration", "Concentration", "number")])
        names = dict.fromkeys([*method.levels, *(name for each in method.compound for name in each.levels)])
        self.levels.rows = [
            {"was": name, "name": name, "concentration": self.levels.columns[1].text(method.levels.get(name))}
            for name in names
        ]
        if self.is_bound:
            self.levels.take(self.data, keep_empty=True)
        self.compounds = Grid("compound", self.columns())
        if self.is_bound:
            self._take_compounds()
        else:
            self.compounds.rows = [self.row_of(compound) for compound in method.compound]

    def _take_compounds(self) -> None:
        self.compounds.take(self.data)
        while self.levels.rows and not any(self.levels.rows[-1].values()):
            self.levels.rows.pop()

    def columns(self) -> list[Column]:
        standards = tuple(each.name for each in self.content.method.compound if each.role == "internal_standard")
        shown = {key: Column.of(Compound, key) for key in ("name", *SHOWN, "cas", "aliases")}
        shown["name"] = replace(shown["name"], kind="name")
        shown["internal_standard"] = replace(shown["internal_standard"], choices=standards)
        for key, value in self.content.method.curve:
            if key in shown:
                shown[key] = replace(shown[key], if_empty=shown[key].text(value))
        levels = [
            Column(f"level{at}", row["name"] or row["was"], "number", if_empty=row["concentration"])
            for at, row in enumerate(self.levels.rows)
            if row["name"] or row["was"]
        ]
        return [*shown.values(), *levels]

    def row_of(self, compound: Compound) -> Row:
        values = dict(compound) | {f"level{at}": compound.levels.get(r["was"]) for at, r in enumerate(self.levels.rows)}
        return {"was": compound.name} | {each.key: each.text(values[each.key]) for each in self.compounds.columns}

    def update(self) -> list[str]:
        """Lay the pasted table over the grid without saving, and say what came of it."""
        notes, done = paste_table(self.data.get("pasted", ""), self.compounds, self.levels, self.columns)
        if done:
            self.data = {key: self.data.get(key) for key in self.fields} | {"pasted": ""}
        # Keeps what was typed, and holds back the complaints until the user saves.
        self.initial, self.is_bound = {key: self.data.get(key) for key in self.fields}, False
        return notes

    def apply(self, document: Document) -> None:
        method = document["method"]
        if self.cleaned_data.get("pasted", "").strip():
            self.add_error("pasted", "Press “Add to the grid” to use this table, or clear it.")
        names = self._apply_levels(method)
        stored = {compound["name"]: compound for compound in method["compound"]}
        typed = {row["name"] for row in self.compounds.rows}
        renamed = {row["was"]: row["name"] for row in self.compounds.rows if row["was"] not in typed and row["was"]}
        method["compound"] = []
        for at, (row, values) in enumerate(zip(self.compounds.rows, self.compounds.read(), strict=True)):
            if not row["name"]:
                self.compounds.faults[at, "name"] = "A compound needs a name."
            # The settings that the grid does not show follow the compound, wherever its row has moved.
            before = stored.get(row["name"]) or (stored.get(row["was"], {}) if row["was"] in renamed else {})
            method["compound"].append(_compound(before, row, values, names, renamed))
        self.keep_former_names(document, renamed)
        self.report(self.levels.messages("Level") + self.compounds.messages("Row"))

    def _apply_levels(self, method: Document) -> dict[str, str]:
        """Returns the name of each level's column. A level whose name was cleared is dropped."""
        names: dict[str, str] = {}
        method["levels"] = {}
        for at, level in enumerate(self.levels.read()):
            name, concentration = level["name"], level["concentration"]
            if name in names.values():
                self.levels.faults[at, "name"] = "Two levels have this name."
            elif name:
                names[f"level{at}"] = name
                if concentration is not None:
                    method["levels"][name] = concentration
                elif not any(row.get(f"level{at}") for row in self.compounds.rows):
                    self.levels.faults.setdefault((at, "concentration"), "Give it here, or for each compound below.")
            elif concentration is not None:
                self.levels.faults[at, "name"] = "A level needs a name. To remove the level, clear both of its cells."
        renamed = {row["was"]: row["name"] for row in self.levels.rows if row["name"] and row["was"]}
        for rule in method["run"]:
            if rule["level"] not in names.values():
                rule["level"] = renamed.get(rule["level"], rule["level"])
        return names


def _compound(
    before: Document, row: Row, values: dict[str, Any], levels: dict[str, str], renamed: dict[str, str]
) -> Document:
    compound = before | {key: value for key, value in values.items() if key in Compound.model_fields}
    compound["role"] = values["role"] or "target"
    compound |= {key: with_new_names(compound[key], renamed) for key in NAMING if key in compound}
    own = {name: values[key] for key, name in levels.items() if values[key] is not None}
    compound["levels"] = before["levels"] if before.get("levels") == own else own
    if row["aliases"] == "; ".join(before.get("aliases", ())):
        compound["aliases"] = before.get("aliases", ())  # an alias may itself hold a semicolon, as lipids' names do
    return compound
