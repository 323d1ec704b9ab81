"""The EQuIS deliverable, version 3: samples, results and batches, as three tab-delimited files in one zip."""

import io
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator

from labcal.orders.content import Content, Injection, Judged, Line, Received
from labcal.orders.deliverables.fields import Row, lab_name, rows_of
from labcal.orders.deliverables.grid import NO_CAS, NO_NUMBER, Codes, Faults, Grid, written_time

SAMPLE = """data_provider sys_sample_code sample_name sample_matrix_code sample_type_code sample_source
parent_sample_code sample_delivery_group sample_date sys_loc_code start_depth end_depth depth_unit chain_of_custody
sent_to_lab_date sample_receipt_date sampler sampling_company_code sampling_reason sampling_technique task_code
collection_quarter composite_yn composite_desc sample_class custom_field_1 custom_field_2 custom_field_3
comment""".split()  # noqa: SIM905
TEST = ["sys_sample_code", "lab_anl_method_name", "analysis_date", "fraction", "column_number", "test_type"]
RESULT = TEST + """lab_matrix_code analysis_location basis container_id dilution_factor prep_method prep_date
leachate_method leachate_date lab_name_code qc_level lab_sample_id percent_moisture subsample_amount
subsample_amount_unit analyst_name instrument_id comment preservative final_volume final_volume_unit cas_rn
chemical_name result_value result_error_delta result_type_code reportable_result detect_flag lab_qualifiers
validator_qualifiers interpreted_qualifiers validated_yn method_detection_limit reporting_detection_limit
quantitation_limit result_unit detection_limit_unit tic_retention_time minimum_detectable_conc counting_error
uncertainty critical_value validation_level result_comment qc_original_conc qc_spike_added qc_spike_measured
qc_spike_recovery qc_dup_original_conc qc_dup_spike_added qc_dup_spike_measured qc_dup_spike_recovery qc_rpd
qc_spike_lcl qc_spike_ucl qc_rpd_cl qc_spike_status qc_dup_spike_status qc_rpd_status lab_sdg""".split()  # noqa: SIM905  # fmt: skip
BATCH = [*TEST, "test_batch_type", "test_batch_id"]
# A measured value is no code, and a sample's code is its parent's too.
_MEASURED = ("result_value", "parent_sample_code", "uncertainty")
CODED = sorted(
    name for name in {*SAMPLE, *RESULT, *BATCH} if name not in _MEASURED and not name.endswith(("_limit", "_date"))
    and not name.startswith(("qc_dup", "qc_spike", "qc_rpd", "qc_original"))
)  # fmt: skip

_TYPES = {"sample": "N", "blank": "LB", "lcs": "BS", "lcsd": "BD", "ms": "MS", "msd": "SD", "duplicate": "LR"}
_MATRICES = {
    "groundwater": "WG", "ground water": "WG", "surface water": "WS", "drinking water": "WP", "wastewater": "WW",
    "waste water": "WW", "water": "W", "soil": "SO", "sediment": "SE", "sludge": "SL", "air": "AA",
}  # fmt: skip

Record = dict[str, str]


def grids(content: Content, codes: Codes, faults: Faults) -> list[Grid]:
    """Batch QC is left out: a spike needs its parent in the sample file, and that is another client's."""
    rows = [row for row in rows_of(content) if not row.run.batch_qc]
    runs = {id(row.run): row for row in rows}
    tests = _tests([row.run for row in runs.values()], codes)
    samples = {row.run.sample: _sample(row, codes) for row in runs.values()}
    results = [tests[id(row.run)] | _result(row, codes) for row in rows]
    batches = [
        tests[key] | _coded(codes, test_batch_type=kind, test_batch_id=name)
        for key, row in runs.items()
        for kind, name in (("Prep", row.run.prep_batch or f"{row.run.batch}-P"), ("Analysis", row.run.batch))
    ]
    _check(rows, samples, results, faults)
    files = (
        ("Sample_v3.txt", SAMPLE, samples.values()),
        ("TestResultQC_v3.txt", RESULT, results),
        ("Batch_v3.txt", BATCH, batches),
    )
    return [
        Grid(
            name,
            fields,
            [[" ".join((each.get(field) or codes.of(field, "")).split()) for field in fields] for each in records],
        )
        for name, fields, records in files
    ]


def as_zip(found: list[Grid]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for grid in found:
            # The format has no escapes: tabs and line breaks have become spaces, and a quote would open a field.
            text = "".join("\t".join(row).replace('"', "''") + "\r\n" for row in (grid.headings, *grid.rows))
            member = zipfile.ZipInfo(grid.name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return output.getvalue()


def _coded(codes: Codes, **values: str) -> Record:
    return {field: codes.of(field, value) for field, value in values.items()}


def _date(text: str) -> str:
    return written_time(text, "mdy", with_clock=True)


def _matrix(row: Row, codes: Codes, field: str) -> str:
    if row.sample is None:
        return codes.of(field, "SQ" if row.run.basis else "WQ")
    words = row.sample.matrix
    usual = _MATRICES.get(words.casefold(), words)
    return codes.of(field, codes.of("sample_matrix_code", usual, words), words)


def _sample(row: Row, codes: Codes) -> Record:
    content, run, own = row.content, row.run, row.run.type == "sample"
    sample = (
        row.sample if own and row.sample else Received(run.sample, run.sample, collected=run.prepared or run.analysed)
    )
    return _coded(
        codes,
        data_provider=content.lab,
        sys_sample_code=run.sample,
        sample_name=run.sample,
        sample_type_code=_TYPES[run.type],
        sample_source="Field" if own else "Lab",
        sample_delivery_group=content.order,
        sys_loc_code=sample.location,
        chain_of_custody=content.reference * own,
        task_code=content.project * own,
        comment=sample.condition,
    ) | {
        "sample_matrix_code": _matrix(row, codes, "sample_matrix_code"),
        "parent_sample_code": run.parent and codes.of("sys_sample_code", run.parent),
        "sample_date": _date(sample.collected),
        "sample_receipt_date": _date(sample.received),
    }


def _tests(runs: list[Injection], codes: Codes) -> dict[int, Record]:
    """The six fields that name each run, by its identity."""
    of_sample = defaultdict(list)
    for run in runs:
        of_sample[run.sample, run.method].append(run)
    return {
        id(run): _coded(
            codes,
            sys_sample_code=run.sample,
            lab_anl_method_name=run.method,
            column_number="NA",
            test_type=kind,
        )
        | {"analysis_date": _date(run.analysed), "fraction": codes.of("fraction", "N", run.method)}
        for its in of_sample.values()
        for run, kind in zip(its, _test_types(its), strict=True)
    }


def _test_types(runs: list[Injection]) -> Iterator[str]:
    """The first of the least diluted runs is the initial one."""
    first, counts = min(runs, key=lambda run: float(run.dilution)), Counter[str]()
    for run in runs:
        extracted_again = run.prep_batch and first.prep_batch and run.prep_batch != first.prep_batch
        kind = "REEXTRACT" if extracted_again else "DILUTION" if run.dilution != first.dilution else "REANALYSIS"
        counts[kind] += run is not first
        yield "INITIAL" if run is first else f"{kind}{counts[kind]}".replace("REANALYSIS1", "REANALYSIS")


def _result(row: Row, codes: Codes) -> Record:
    content, _, run, line = row
    unit = codes.of("result_unit", _plain_unit(run.unit), run.unit)
    letters = "".join(codes.letters("lab_qualifiers", line.qualifiers))
    return (
        _coded(
            codes,
            analysis_location="LB",
            basis=run.basis.capitalize() or "NA",
            dilution_factor=run.dilution,
            lab_name_code=content.lab,
            qc_level="QUANT",
            lab_sample_id=lab_name(row),
            percent_moisture=run.moisture,
            subsample_amount=run.amount,
            subsample_amount_unit=_plain_unit(run.amount_unit),
            analyst_name=run.analyst,
            instrument_id=run.instrument,
            final_volume=run.volume,
            final_volume_unit=_plain_unit(run.volume_unit),
            chemical_name=line.compound,
            result_type_code="SUR" if line.surrogate else "SC" if line.added else "TRG",
            reportable_result="Yes" if line.final else "No",
            detect_flag="Y" if line.detected else "N",
            validated_yn="N",
            result_comment=line.why if line.number or line.undetected else line.value,
            lab_sdg=content.order,
        )
        | {
            "lab_matrix_code": _matrix(row, codes, "lab_matrix_code"),
            "prep_method": codes.of("prep_method", "", run.method),
            "prep_date": _date(run.prepared),
            "cas_rn": codes.of("cas_rn", line.cas, line.compound),
            "result_value": line.number,
            "lab_qualifiers": letters,
            "interpreted_qualifiers": letters,
            "method_detection_limit": line.mdl,
            "reporting_detection_limit": line.limit,
            "quantitation_limit": line.limit,
            "result_unit": unit,
            "detection_limit_unit": codes.of("detection_limit_unit", unit),
            "uncertainty": line.uncertainty,
        }
        | _spike(content, run, line)
    )


def _plain_unit(unit: str) -> str:
    """Loaders take ASCII, and the basis has a field of its own."""
    return unit.removesuffix(" dry").replace("µ", "u").replace("μ", "u")


def _spike(content: Content, run: Injection, line: Line) -> Record:
    def status(judged: Judged) -> str:
        return "*" if judged.failed else ""

    fields = {}
    if recovery := line.recovery:
        qc = "qc_dup" if run.type in ("msd", "lcsd") and not line.surrogate else "qc"
        parents = (
            each.number
            for parent in content.injections
            if run.parent and (parent.type, parent.sample, parent.method) == ("sample", run.parent, run.method)
            for each in parent.lines
            if each.final and each.compound == line.compound and not each.surrogate
        )
        fields = {
            f"{qc}_original_conc": next(parents, ""),
            f"{qc}_spike_added": line.added,
            f"{qc}_spike_measured": line.number,
            f"{qc}_spike_recovery": recovery.value,
            f"{qc}_spike_status": status(recovery),
            "qc_spike_lcl": recovery.low,
            "qc_spike_ucl": recovery.high,
        }
    if rpd := line.rpd:
        fields |= {"qc_rpd": rpd.value, "qc_rpd_cl": rpd.high, "qc_rpd_status": status(rpd)}
    return fields


def _check(rows: list[Row], samples: dict[str, Record], results: list[Record], faults: Faults) -> None:
    """Of the records with the lab's codes in them, since a code can make two of them alike."""
    if not rows:
        faults.add("There is no result to put in {}.", "the files")
    clients = {row.run.sample for row in rows if row.run.type == "sample"}
    codes = Counter(record["sys_sample_code"].casefold() for record in samples.values())
    for name, record in samples.items():
        own = name in clients
        if own and not record["sample_date"]:
            faults.add("No collection date for {}. Add it to the order.", name)
        if own and not record["sample_matrix_code"]:
            faults.add("No matrix for {}. Add it to the order.", name)
        if codes[record["sys_sample_code"].casefold()] > 1:
            faults.add("{} have the same sample code.", name)
        if record["parent_sample_code"] and record["parent_sample_code"].casefold() not in codes:
            faults.add("The sample that {} was made from has no results.", name)
    keys = Counter(tuple(record[field] for field in (*TEST, "cas_rn")) for record in results)
    reportable = Counter(_reported_as(record) for row, record in zip(rows, results, strict=True) if row.line.final)
    for row, record in zip(rows, results, strict=True):
        run, line = row.run, row.line
        if not record["cas_rn"]:
            faults.add(NO_CAS, line.compound)
        elif keys[tuple(record[field] for field in (*TEST, "cas_rn"))] > 1 or reportable[_reported_as(record)] > 1:
            faults.add("The rows of {} cannot be told apart: they share a CAS number or a code.", line.compound)
        if not record["analysis_date"]:
            faults.add("No date of analysis for {}: the export gave none.", f"{run.sample} in {run.batch}")
        if not record["result_unit"]:
            faults.add("No unit for {}.", run.method)
        if line.final and run.type == "sample" and line.unanswered:
            faults.add(NO_NUMBER, f"{line.compound} in {run.sample}")


def _reported_as(record: Record) -> tuple[str, ...]:
    return tuple(record[field] for field in ("sys_sample_code", "lab_anl_method_name", "fraction", "cas_rn"))
