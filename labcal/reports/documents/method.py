"""The report of a method version."""

from dataclasses import dataclass
from datetime import date

from pydantic import BaseModel

from labcal.audit.progress import Progress
from labcal.engine.method import Method
from labcal.engine.presets import loading
from labcal.engine.presets.preset import CHECKED
from labcal.methods.content import Content
from labcal.methods.differences import own_settings
from labcal.methods.labels import choice, limits_in_force, overrides, tabled_limits, title, worded
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, fit_name, with_unit
from labcal.reports.documents.common import (
    Filed,
    Issue,
    Signed,
    draw_files,
    draw_signatures,
    draw_verification,
    tables_section,
    text_table,
)
from labcal.reports.pdf.blocks import draw_banner, draw_item
from labcal.reports.pdf.sheet import Section, Sheet, draw_sections

ON_FIRST_PAGE = 12
IN_COLUMNS = ("cas", "internal_standard", "model", "origin", "weighting", "min_rf", "mdl", "lloq", "levels")


@dataclass(frozen=True)
class MethodRecord:
    content: Content
    sha256: str
    version: int
    status: str
    effective: date | None
    retired_on: date | None
    signatures: list[Signed]
    predecessor: int | None
    differences: list[str]  # from the predecessor
    history: Table
    evidence: list[Filed]
    studies: list[Filed]  # that its MDLs and control limits come from


def method_report(issue: Issue, record: MethodRecord, progress: Progress) -> bytes:
    method = record.content.method
    preset = loading.preset_of(method)
    sheet = issue.begin(
        "Method report",
        f"{method.name}, version {record.version}",
        [
            ("Criteria", preset.title or preset.name),
            ("Unit", method.unit or "None stated"),
            ("Compounds", str(sum(one.role != "internal_standard" for one in method.compound))),
            ("Internal standards", str(sum(one.role == "internal_standard" for one in method.compound))),
            ("Batches need", "Two approvers" if record.content.second_approver else "One approver"),
        ],
    )
    _draw_summary(sheet, issue, record)
    changes = text_table(
        f"Changes from version {record.predecessor}", ["Change"], [[one] for one in record.differences]
    )

    def draw_provenance(sheet: Sheet) -> None:
        draw_verification(sheet, issue, [("Method version", record.sha256)])
        draw_files(sheet, "Studies that this version rests on", record.studies)
        draw_files(sheet, "Evidence", record.evidence)

    sections = [
        *tables_section("Settings", [_settings(method)]),
        *tables_section("Compounds and levels", [_compounds(method), _own_settings(method), _levels(method)]),
        *tables_section(
            "Acceptance criteria", [_limits(method), _tabled(method), _departures(method)], notes=preset.notes
        ),
        *tables_section("Change history", [changes if record.differences[ON_FIRST_PAGE:] else None, record.history]),
        Section("Verification", draw_provenance),
    ]
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _draw_summary(sheet: Sheet, issue: Issue, record: MethodRecord) -> None:
    if not record.signatures:
        draw_banner(sheet, "warn", record.status.capitalize(), "This version is not approved, and judges no batch.")
    elif record.retired_on:
        draw_banner(sheet, "muted", "Retired", f"Effective from {record.effective}; retired on {record.retired_on}.")
    else:
        draw_banner(sheet, "pass", "Approved", f"Effective from {record.effective}.")
    draw_signatures(sheet, issue, record.signatures, "" if record.signatures else "It has not been approved.")
    departures = len(loading.differences(record.content.method))
    sheet.subheading("Departures from the published criteria", keep=12)
    sheet.text(f"Limits that the lab sets itself: {departures}. See “Acceptance criteria”." if departures else "None.")
    if record.predecessor:
        sheet.subheading(f"Changes from version {record.predecessor}", keep=12)
        more = len(record.differences[ON_FIRST_PAGE:])
        for line in record.differences[:ON_FIRST_PAGE] or ["None."]:
            draw_item(sheet, "plain", "", line)
        if more:
            sheet.text(f"And {more:,} more. See “Change history”.")


def _settings(method: Method) -> Table:
    def rows(part: BaseModel, *but: str) -> list[tuple[str, str]]:
        given = [(key, value) for key, value in part if key not in but and value not in (None, "", (), {})]
        return [(title(type(part), key), worded(key, value)) for key, value in given]

    apart = ["curve", "levels", "limits", "reporting", "compound", "preset"]
    used = {method.settings(compound).quantitation for compound in method.compound}
    apart += [key for key, mode in (("correction", "track_correction"), ("is_axes", "internal")) if mode not in used]
    return text_table(
        "Settings", ("Setting", "Value"), rows(method, *apart) + rows(method.curve) + rows(method.reporting)
    )


def _compounds(method: Method) -> Table:
    least, rows = loading.minimum_rfs(method), []
    for compound in method.compound:
        settings = method.settings(compound)
        fitted = compound.role != "internal_standard"
        texts = (
            compound.name,
            compound.cas or NOTHING,
            choice(compound.role),
            settings.internal_standard or NOTHING,
            fit_name(settings.model, settings.origin, settings.weighting) if fitted else NOTHING,
            *map(exact, (least.get(compound.name), compound.mdl, compound.lloq)),
        )
        rows.append(tuple(map(Cell, texts)))
    columns = words("Compound", "CAS", "Role", "Internal standard", "Fit") + numbers("Min. RF", "MDL", "LLOQ")
    return Table("Compounds", columns, tuple(rows))


def _own_settings(method: Method) -> Table:
    rows = [
        (
            one.name,
            "; ".join(own_settings(one, but=IN_COLUMNS if one.role != "internal_standard" else ("cas", "levels"))),
        )
        for one in method.compound
    ]
    return text_table("Further settings of single compounds", ("Compound", "Settings"), [row for row in rows if row[1]])


def _levels(method: Method) -> Table:
    own = [compound for compound in method.compound if compound.levels]
    names = list(dict.fromkeys([*method.levels, *(name for compound in own for name in compound.levels)]))
    rows = [("Other compounds" if own else "All compounds", method.levels)] if method.levels else []
    for compound in own:
        usual = dict.fromkeys(names, compound.concentration) if compound.concentration else method.levels
        rows.append((compound.name, {**usual, **compound.levels}))
    return Table(
        with_unit("Calibration levels", method.unit),
        words("Compound") + numbers(*names),
        tuple((Cell(name), *(Cell(exact(levels.get(level))) for level in names)) for name, levels in rows),
        "A compound with an amount added has that amount at every level for which it has none of its own.",
    )


def _limits(method: Method) -> Table:
    rows = []
    for rule, meaning in limits_in_force(method):
        doubt = f"\n{CHECKED[rule.checked]}" if rule.checked and rule.checked != "text" else ""
        rows.append((rule.title, rule.value, meaning, rule.source + doubt))
    return text_table("Limits in force", ("Limit", "Value", "Meaning", "Clause"), rows)


def _tabled(method: Method) -> Table:
    return text_table(
        "Limits from the preset's tables", ["Compound", "Limits"], [list(row) for row in tabled_limits(method)]
    )


def _departures(method: Method) -> Table:
    rows = [(d.title, d.compound or "All", d.preset, d.method, d.source) for d in overrides(method)]
    return text_table("Limits that the lab sets itself", ("Limit", "Compound", "Preset", "This method", "Clause"), rows)
