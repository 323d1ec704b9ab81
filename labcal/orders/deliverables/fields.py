"""The fields that a lab's own layout can choose its columns from. No Django."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from labcal.orders.content import Content, Injection, Line, Received

FIXED = "="  # a column whose field starts with this holds the rest of it in every row


class Row(NamedTuple):
    """One compound in one run, with all that is around it."""

    content: Content
    sample: Received | None  # that it is of, or that was spiked; None for the lab's own QC
    run: Injection
    line: Line


class Field(NamedTuple):
    label: str
    value: Callable[[Row], str]
    kind: Literal["text", "number", "time"] = "text"
    needed: Literal["", "always", "of samples"] = ""  # where it must not be empty


def _of_sample(name: str) -> Callable[[Row], str]:
    return lambda row: getattr(row.sample, name) if row.sample else ""


def _yes(flag: bool) -> str:
    return "Y" if flag else "N"


# fmt: off
FIELDS: dict[str, Field] = {
    "report": Field("Report number", lambda row: row.content.number),
    "order": Field("Order number", lambda row: row.content.order),
    "lab": Field("Laboratory", lambda row: row.content.lab),
    "client": Field("Client", lambda row: row.content.client),
    "project": Field("Project", lambda row: row.content.project),
    "reference": Field("Chain of custody", lambda row: row.content.reference),
    "sample": Field("Sample, by the client's name", lambda row: row.run.sample),
    "lab_name": Field("Sample, by the lab's name", lambda row: lab_name(row)),
    "type": Field("Run type", lambda row: row.run.type),
    "parent": Field("Sample that was spiked", lambda row: row.run.parent),
    "matrix": Field("Matrix", _of_sample("matrix"), needed="of samples"),
    "location": Field("Location", _of_sample("location")),
    "collected": Field("Collected", _of_sample("collected"), "time", "of samples"),
    "received": Field("Received", _of_sample("received"), "time", "of samples"),
    "prepared": Field("Prepared", lambda row: row.run.prepared, "time"),
    "analysed": Field("Analysed", lambda row: row.run.analysed, "time", "always"),
    "method": Field("Method", lambda row: row.run.method),
    "batch": Field("Batch", lambda row: row.run.batch),
    "prep_batch": Field("Preparation batch", lambda row: row.run.prep_batch),
    "run": Field("Data file", lambda row: row.run.run),
    "instrument": Field("Instrument", lambda row: row.run.instrument),
    "analyst": Field("Analyst", lambda row: row.run.analyst),
    "compound": Field("Compound", lambda row: row.line.compound),
    "cas": Field("CAS number", lambda row: row.line.cas, needed="always"),
    "role": Field("Target or surrogate", lambda row: "surrogate" if row.line.surrogate else "target"),
    "result": Field("Result as printed, such as < 0.500", lambda row: row.line.value, "number"),
    "number": Field("Result, empty for a non-detect", lambda row: row.line.number, "number"),
    "number_or_limit": Field(
        "Result, or the RL for a non-detect", lambda row: row.line.limit if row.line.undetected else row.line.number,
        "number",
    ),
    "detected": Field("Detected (Y or N)", lambda row: _yes(row.line.detected) if row.line.value else ""),
    "qualifiers": Field("Qualifiers", lambda row: " ".join(row.line.qualifiers)),
    "unit": Field("Unit", lambda row: row.run.unit),
    "limit": Field("RL", lambda row: row.line.limit, "number"),
    "mdl": Field("MDL", lambda row: row.line.mdl, "number"),
    "uncertainty": Field("Uncertainty", lambda row: row.line.uncertainty, "number"),
    "dilution": Field("Dilution", lambda row: "" if row.run.batch_qc else row.run.dilution, "number"),
    "basis": Field("Dry or wet weight", lambda row: row.run.basis),
    "moisture": Field("Moisture %", lambda row: row.run.moisture, "number"),
    "reportable": Field("Reportable (Y or N)", lambda row: _yes(row.line.final)),
    "why": Field("Why it is the final result", lambda row: row.line.why),
    "added": Field("Amount added", lambda row: row.line.added, "number"),
    "recovery": Field("Recovery %", lambda row: row.line.recovery.value if row.line.recovery else "", "number"),
    "low": Field("Lower recovery limit", lambda row: row.line.recovery.low if row.line.recovery else "", "number"),
    "high": Field("Upper recovery limit", lambda row: row.line.recovery.high if row.line.recovery else "", "number"),
    "rpd": Field("RPD %", lambda row: row.line.rpd.value if row.line.rpd else "", "number"),
}
# fmt: on
USUAL = {
    "Sample": "sample",
    "Lab ID": "lab_name",
    "Method": "method",
    "Compound": "compound",
    "Result": "result",
    "Qualifier": "qualifiers",
    "RL": "limit",
    "Unit": "unit",
    "Analysed": "analysed",
}


def lab_name(row: Row) -> str:
    return row.sample.lab_name if row.sample and row.run.type == "sample" else row.run.sample


def rows_of(content: Content) -> Iterator[Row]:
    samples = {sample.name: sample for sample in content.samples}
    for run in content.injections:
        sample = samples.get(run.sample if run.type == "sample" else run.parent)
        yield from (Row(content, sample, run, line) for line in run.lines)
