"""The facts and tables of a study, for its pages and its PDF."""

from collections.abc import Callable, Mapping

from labcal.engine.phrases import counted
from labcal.engine.presets.limits import title_of, worded
from labcal.engine.studies import control_limits, uncertainty
from labcal.engine.studies.record import Entry, Kind, Measurement, StudyRecord
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, fixed, number, with_unit

TITLES: dict[Kind, str] = {"mdl": "MDL study", "limits": "Control limits", "uncertainty": "Measurement uncertainty"}
RULES: dict[Kind, str] = {
    "mdl": "By 40 CFR 136 Appendix B, Revision 2: t(0.99, n − 1) · sd of the spikes at one level, or the figure from "
    "the blanks if that is larger.",
    "limits": f"By SW-846 8000D §9.6: mean ± 3 sd of at least {control_limits.FEWEST} recoveries, failed ones "
    f"included, with a lower limit of at least {control_limits.LOWEST_RECOVERY:g} %.",
    "uncertainty": f"From at least {uncertainty.FEWEST} LCS recoveries, failed ones included: U = 2 · √(u(Rw)² + "
    "u(bias)²). Sampling is not included. The formulas are recalled after Nordtest TR 537, and were not checked "
    "against its text.",
}
UNCERTAINTY_NOTE = (
    "± U is the expanded measurement uncertainty, with a coverage factor k = 2 (about 95 %). It does not include "
    "sampling. None is given below the LLOQ."
)


def name_of(entry: Entry) -> str:
    """Such as "Benzene: MDL"."""
    return f"{entry.compound}: {figure_of(entry)}"


def figure_of(entry: Entry) -> str:
    return {"mdl": "MDL", "uncertainty": "U"}.get(entry.key) or title_of(entry.key)


def facts(record: StudyRecord) -> list[tuple[str, str]]:
    choices = record.choices
    found = [
        ("Method", record.method),
        ("Version in force then", str(record.method_version or "None")),
        ("Injected", f"{choices.first_day} to {choices.last_day}, on every instrument"),
        ("Compounds", choices.compound or "All that have results"),
    ]
    if choices.kind == "mdl":
        level = f"{exact(choices.level)} {record.unit}".strip()
        found.append(("Spike level", level if choices.level else "For each compound, the one with the most spikes"))
    if choices.kind == "uncertainty":
        unstated = ", with the LCS that state no matrix" if choices.matrix and choices.with_unstated else ""
        found.append(("Matrix", (choices.matrix or "Samples that state none") + unstated))
        found.append(("Spike's u(ref)", f"{exact(choices.of_spike)} %, from {choices.certificate}"))
    return found


def summary(record: StudyRecord, remarks: Mapping[str, str] | None = None) -> Table:
    """A row for each entry, whose compound leads to its working. `remarks` are by the entry's name."""
    kind = record.choices.kind
    columns, figures = {
        "mdl": (
            numbers("Spiked at", "Spikes", "From spikes", "Blanks", "From blanks")
            + words("Rule for the blanks")
            + numbers("In force", "MDL"),
            _mdl,
        ),
        "limits": (
            words("Limit") + numbers("Recoveries", "Mean (%)", "sd", "In force (%)", "The lab's own (%)"),
            _limits,
        ),
        "uncertainty": (
            numbers("Recoveries", "Mean (%)", "sd", "u(Rw) (%)", "Bias (%)", "u(bias) (%)", "U (%)"),
            _uncertainty,
        ),
    }[kind]
    rows = tuple(
        (
            Cell(entry.compound, ref=Ref("result", entry.compound, step=name_of(entry))),
            *map(Cell, figures(entry)),
            _remark(entry, (remarks or {}).get(name_of(entry), "")),
        )
        for entry in sorted(record.entries, key=lambda entry: entry.outcome.value is None)
    )
    title = with_unit("MDLs", record.unit) if kind == "mdl" else TITLES[kind]
    return Table(title, words("Compound") + columns + words("Remark"), rows)


def _remark(entry: Entry, more: str) -> Cell:
    said = [
        f"Needs {'; '.join(entry.outcome.lacks)}" if entry.outcome.lacks else more,
        "The MDL in force may stay" if entry.outcome.may_stay else "",
        f"Left out: {counted(entry.at_other_levels, 'spike')} at other levels" if entry.at_other_levels else "",
    ]
    return Cell(". ".join(filter(None, said)), "warn" if entry.outcome.lacks else "plain")


def _worded(value: object) -> str:
    return NOTHING if value is None else worded(value)


def _mdl(entry: Entry) -> list[str]:
    outcome = entry.outcome
    return [
        exact(entry.level),
        str(len(entry.results)),
        number(outcome.figures["from_spikes"], 3),
        str(len(entry.blanks)),
        number(outcome.figures["from_blanks"], 3),
        outcome.blank_rule.capitalize(),
        _worded(entry.in_force),
        number(outcome.figures["mdl"], 3),
    ]


def _spread(entry: Entry) -> list[str]:
    return [str(len(entry.results)), *(fixed(entry.outcome.figures[name]) for name in ("mean", "sd"))]


def _limits(entry: Entry) -> list[str]:
    return [figure_of(entry), *_spread(entry), _worded(entry.in_force), _worded(entry.outcome.value)]


def _uncertainty(entry: Entry) -> list[str]:
    figures = entry.outcome.figures
    parts = (fixed(figures.get(name), 2) for name in ("reproducibility", "bias", "of_bias"))
    return [*_spread(entry), *parts, number(figures.get("expanded"), 3)]


def results(record: StudyRecord, entry: Entry, batch_number: Callable[[int], str], runs: Mapping[int, str]) -> Table:
    """Every result behind one entry. `runs` names, by their points, the runs that the record does not name."""

    def row(each: Measurement, what: str) -> tuple[Cell, ...]:
        run = each.run or runs.get(each.point)
        return (
            Cell(f"{each.at:%Y-%m-%d %H:%M}"),
            Cell(batch_number(each.batch), ref=Ref("batch", number=each.batch)),
            Cell(run, ref=Ref("run", entry.compound, run, each.point)) if run else Cell("A client's sample"),
            Cell(what),
            Cell("Not detected" if each.value is None else number(each.value, 6)),
        )

    is_mdl = record.choices.kind == "mdl"
    rows = [row(each, "Spike" if is_mdl else "Recovery") for each in entry.results]
    rows += [row(each, "Blank") for each in entry.blanks]
    columns = words("Injected", "Batch", "Run", "Counts as") + numbers(
        with_unit("Found", record.unit if is_mdl else "%")
    )
    return Table(f"Results behind {name_of(entry)}", columns, tuple(rows))
