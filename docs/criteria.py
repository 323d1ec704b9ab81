"""Rewrites the tables of docs/criteria.md from the presets: `python docs/criteria.py`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from labcal.engine.checks.registry import CHECK_OF, CHECKS
from labcal.engine.method import Method
from labcal.engine.presets import loading
from labcal.engine.presets.limits import Limits
from labcal.engine.presets.preset import CHECKED, TuneIon
from labcal.engine.reporting.qualifiers import QUALIFIERS
from labcal.engine.reporting.settings import Reporting

PAGE = Path(__file__).with_name("criteria.md")
MARK = "<!-- From here on, `python docs/criteria.py` writes this page. -->"


def table(titles: str, rows: Iterable[Iterable[object]]) -> str:
    head = titles.split(", ")
    lines = [head, ["---"] * len(head), *([str(cell).replace("|", r"\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def preset(name: str) -> Iterator[str]:
    loaded = loading.load(name)
    yield f"### `{name}`"
    yield " ".join((f"{loaded.title}.", *loaded.notes))
    rules = loading.rules(Method.model_construct(name=name, criteria=name))
    rows = [(f"`{rule.key}`", rule.value, rule.source, rule.checked, rule.consequence) for rule in rules]
    if clause := loaded.clauses.get("min_rf"):
        rows.append(("`min_rf`", "see below", clause.source, clause.checked, loaded.consequences["ical.min_rf"]))
    if rows:
        yield table("Limit, Value, Clause, Checked, Consequence", rows)


def abundance(ion: TuneIon) -> str:
    if ion.of is None:
        return "present"
    ends = (
        f"< {ion.high:g}" if ion.low is None else f"> {ion.low:g}" if ion.high is None else f"{ion.low:g}–{ion.high:g}"
    )
    return f"{ends} % of {'the base peak' if ion.of == 'base' else ion.of}"


def sections() -> Iterator[str]:
    yield "## Qualifiers"
    yield table("Letters, Meaning", ((letters, each.meaning) for letters, each in QUALIFIERS.items()))
    yield "## Keys of `[reporting]`"
    yield table("Key, Name, Meaning", ((f"`{k}`", f.title, f.description) for k, f in Reporting.model_fields.items()))
    yield "## Checks"
    yield table("Check, Name, Value, Unit", ((f"`{id}`", k.title, k.formula, k.unit) for id, k in CHECKS.items()))
    yield "## Keys of `[limits]`"
    fields = Limits.model_fields
    yield table(
        "Key, Name, Meaning, Check",
        (
            (f"`{key}`", fields[key].title, fields[key].description, f"`{CHECK_OF[key]}`" if key in CHECK_OF else "")
            for key in (*CHECK_OF, "skip")
        ),
    )
    yield "## Presets"
    yield "The consequences are labcal's reading of each document."
    yield table("Checked, Meaning", CHECKED.items())
    names = [name for name in loading.names() if "+" not in name]
    for name in names:
        yield from preset(name)
    yield "## Tunes"
    tunes = loading.load("none").tunes.items()
    rows = (
        (f"`{name}`", tune.source, "; ".join(f"**{i.mz}** {abundance(i)}" for i in tune.ions)) for name, tune in tunes
    )
    yield table("Tune, Source, m/z and abundance", rows)
    yield "## Limits for single compounds"
    yield "They are matched by name or alias, and an element by its symbol. A method's page lists those that it takes."
    tables = ((name, loading.load(name)) for name in names)
    yield table(
        "Preset, Limits, Source",
        (
            (f"`{name}`", ", ".join(f"`{key}`" for key, c in each.table_clauses.items() if c.source == source), source)
            for name, each in tables
            for source in dict.fromkeys(clause.source for clause in each.table_clauses.values())
        ),
    )
    yield "## Minimum response factors"
    yield "They are matched by a compound's name or alias, whatever its case, spacing or brackets, if it has an IS."
    for name in names:
        by_figure: dict[float, list[str]] = {}
        for compound, rf in loading.load(name).min_rf.items():
            by_figure.setdefault(rf, []).append(compound)
        if by_figure:
            yield table(f"RF, `{name}`", ((f"{rf:g}", "; ".join(compounds)) for rf, compounds in by_figure.items()))


def page() -> str:
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return written + "\n\n".join((MARK, *sections())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
