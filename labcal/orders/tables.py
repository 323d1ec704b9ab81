"""The tables of a client's results, which the order's pages and the PDF both draw."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from labcal.orders.content import BATCH_QC, Content, Injection, Judged, Line, Received
from labcal.presentation.table import Cell, Column, Table, numbers, words
from labcal.presentation.text import NOTHING

_QC = {"blank": "Blank", "lcs": "LCS", "lcsd": "LCSD", "ms": "MS", "msd": "MSD", "duplicate": "Duplicate"}
_QC_IN_WORDS = {
    "blank": "method blank",
    "lcs": "laboratory control sample",
    "lcsd": "laboratory control duplicate",
    "ms": "matrix spike",
    "msd": "matrix spike duplicate",
    "duplicate": "duplicate",
}
OUTSIDE = "▲ marks a value outside its limits."

Row = tuple[Cell, ...]


def samples(content: Content) -> Table:
    rows = (
        _cells(s.name, s.lab_name, s.location, s.matrix, s.collected, s.received, s.condition, "\n".join(s.methods))
        for s in content.samples
    )
    columns = words("Sample", "Lab's name", "Location", "Matrix", "Collected", "Received", "Condition", "Methods")
    return Table("Samples received", columns, tuple(rows), f"Time zone: {content.time_zone}.").trimmed()


def detections(content: Content) -> Table:
    rows: list[Row] = []
    for sample in content.samples:
        finals = [(run, line) for method in sample.methods for run, line in _finals(content, sample, method)]
        found = [(run, line) for run, line in finals if line.detected and not line.rejected]
        for run, line in found:
            rows.append(
                (*_cells(sample.name, line.compound), *_result(line), *_cells(line.limit, run.unit, run.method))
            )
        # "Nothing detected" must not be said of results that cannot be used.
        lost = sum(line.rejected or line.unanswered for _, line in finals)
        if lost:
            unusable = Cell(f"{lost} of {len(finals)} results cannot be used", "fail")
            rows.append((Cell(sample.name), unusable, *[Cell("")] * 5))
        elif finals and not found:
            rows.append((Cell(sample.name), Cell("Nothing detected", "muted"), *[Cell("")] * 5))
    columns = (
        words("Sample", "Compound") + numbers("Result") + words("Qualifier") + numbers("RL") + words("Unit", "Method")
    )
    return Table("Detections", columns, tuple(rows))


def results(content: Content, sample: Received, method: str) -> Table:
    rows = tuple(
        (
            *_cells(line.compound, line.cas),
            *_result(line),
            *_cells(line.uncertainty, line.limit, line.mdl, run.unit, run.dilution, run.prepared[:10], run.analysed),
        )
        for run, line in _finals(content, sample, method)
    )
    columns = (
        *words("Compound", "CAS number"),
        *numbers("Result"),
        *words("Qualifier"),
        *numbers("± U", "RL", "MDL"),
        *words("Unit"),
        *numbers("Dilution"),
        *words("Prepared", "Analysed"),
    )
    return Table(f"{sample.name}: {method}", columns, rows).trimmed()


def surrogates(content: Content, sample: Received, method: str) -> Table:
    """Of each run that gives a final result."""
    runs = [run for run in content.runs_of(sample, method) if any(line.final for line in run.lines)]
    found = [{line.compound: line.recovery for line in run.lines if line.surrogate and line.recovery} for run in runs]
    limits = {compound: judged.limits for each in found for compound, judged in each.items()}
    rows = tuple((Cell(name), *(_judged(each.get(name)) for each in found), Cell(its)) for name, its in limits.items())
    titles = ("Recovery %" + f", dilution {run.dilution}, {run.analysed}" * (len(runs) > 1) for run in runs)
    return Table("Surrogates", words("Surrogate") + numbers(*titles, "Limits %"), rows)


def in_a_line(recoveries: Table) -> str:
    """The table of `surrogates` as a note, which leaves a long method's sample on one page."""
    lines = []
    for place, column in enumerate(recoveries.columns[1:-1], 1):
        each = (f"{row[0].text} {row[place].marked} (limits {row[-1].text})" for row in recoveries.rows)
        lines.append(f"Surrogate r{column.title[1:]}: {'; '.join(each)}.")
    failed = any(cell.tone == "warn" for row in recoveries.rows for cell in row)
    return "\n".join(lines) + f" {OUTSIDE}" * failed if recoveries.rows else ""


def quality_control(content: Content) -> Iterator[Table]:
    """A table for each preparation batch, or for each batch whose QC names none."""
    groups = defaultdict(list)
    for run in content.injections:
        if run.type != "sample":
            groups[
                run.method, f"preparation batch {run.prep_batch}" if run.prep_batch else f"batch {run.batch}"
            ].append(run)
    for (method, name), runs in sorted(groups.items()):
        runs.sort(key=lambda run: list(_QC).index(run.type))
        every = [line for run in runs for line in run.lines]
        compounds = {line.compound: line.surrogate for line in sorted(every, key=lambda line: line.surrogate)}
        columns, cells = zip(*_qc_columns(runs, list(compounds)), strict=True)
        names = (Cell(compound + " (surrogate, %)" * surrogate) for compound, surrogate in compounds.items())
        rows = tuple(zip(names, *cells, strict=True))
        table = Table(f"{method}, {name}", (*words("Compound"), *columns), rows, _qc_note(content, runs))
        yield table.trimmed()


def legend(content: Content) -> Table:
    terms = [("RL", "Reporting limit: the lowest concentration that is quantified in this sample")]
    if any(line.mdl for _, line in content.finals()):
        terms.append(("MDL", "Method detection limit, for this sample"))
    if any(line.rpd for run in content.injections for line in run.lines):
        terms.append(("RPD", "Relative percent difference between a pair of results"))
    if any("LLOQ" in text for text in (content.narrative, *dict(content.legend).values())) or content.studies:
        terms.append(("LLOQ", "Lower limit of quantitation, which is the RL"))
    rows = tuple(_cells(*pair) for pair in (*content.legend, *terms))
    return Table("Qualifiers and terms", words("Qualifier or term", "Meaning"), rows)


def changes(replaced: str, found: Iterable[tuple[str, str, str]]) -> Table:
    return Table(
        f"Changes from {replaced}", words("What", f"In {replaced}", "Now"), tuple(_cells(*row) for row in found)
    )


def _finals(content: Content, sample: Received, method: str) -> list[tuple[Injection, Line]]:
    """In the method's order."""
    runs = content.runs_of(sample, method)
    final = {line.compound: (run, line) for run in runs for line in run.lines if line.final and not line.surrogate}
    return [final[name] for name in dict.fromkeys(line.compound for run in runs for line in run.lines) if name in final]


def _cells(*texts: str) -> Row:
    return tuple(Cell(text or NOTHING) for text in texts)


def _result(line: Line) -> Row:
    value = Cell(line.value, "muted" if line.undetected or line.rejected else "plain")
    return value, Cell(" ".join(line.qualifiers), "fail" if line.rejected else "plain")


def _judged(judged: Judged | None) -> Cell:
    if judged is None:
        return Cell(NOTHING)
    return Cell(judged.value or ("no result" if judged.failed else NOTHING), "warn" if judged.failed else "plain")


def _qc_columns(runs: list[Injection], compounds: list[str]) -> Iterator[tuple[Column, list[Cell]]]:
    """Limits get a column after the last run that they hold for."""

    def column(title: str, of: list[Injection], cell: Callable[[Line], Cell]) -> tuple[Column, list[Cell]]:
        found = [{line.compound: cell(line) for line in run.lines} for run in of]
        texts = [{each[name].text: each[name] for each in found if name in each} for name in compounds]
        known = [[cell for text, cell in each.items() if text != NOTHING] for each in texts]
        return Column(title, True), [
            each[0] if len(each) == 1 else Cell("; ".join(c.text for c in each) or NOTHING) for each in known
        ]

    def label(run: Injection) -> str:
        return run.sample.split("-", 2)[2] if sum(each.type == run.type for each in runs) > 1 else _QC[run.type]

    def found(line: Line) -> Cell:
        return (
            _judged(line.recovery)
            if line.surrogate
            else Cell(line.text or NOTHING, "warn" if line.blank_failed else "plain")
        )

    for types in (("blank",), ("lcs", "lcsd"), ("ms", "msd"), ("duplicate",)):
        family = [run for run in runs if run.type in types]
        spiked = types[0] in ("lcs", "ms")
        if spiked and family:
            yield column(f"Added\n{family[0].unit}", family, lambda line: Cell(line.added or NOTHING))
        for run in family:
            if spiked:
                yield column(f"{label(run)}\n%", [run], lambda line: _judged(line.recovery))
            else:
                yield column(f"{label(run)}\n{run.unit}", [run], found)
        if spiked:
            yield column("Limits\n%", family, lambda line: Cell(line.recovery.limits if line.recovery else NOTHING))
        for run in family:
            yield column(f"{label(run)}\nRPD %", [run], lambda line: _judged(line.rpd))
        yield column("RPD\nlimit", family, lambda line: Cell(line.rpd.limits if line.rpd else NOTHING))


def _qc_note(content: Content, runs: list[Injection]) -> str:
    first = runs[0]
    governed = [
        run.sample
        for run, _ in content.finals()
        if run.method == first.method
        and (run.prep_batch == first.prep_batch if first.prep_batch else run.batch == first.batch)
    ]
    parts = [f"This QC goes with {', '.join(dict.fromkeys(governed))}."] if governed else []
    for run in runs:
        of = f", {BATCH_QC}" if run.batch_qc else f" of {run.parent}" * bool(run.parent)
        parts.append(f"{run.sample}: {_QC_IN_WORDS[run.type]}{of}{f', analysed {run.analysed}' * bool(run.analysed)}.")
    if any(run.batch_qc for run in runs):
        parts.append("Batch QC was made on a sample that is not part of this order.")
    return " ".join([*parts, OUTSIDE])
