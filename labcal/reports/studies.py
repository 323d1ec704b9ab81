"""The report of an approved study, and the measurement uncertainty that a batch report cites."""

from labcal.accounts.models import User
from labcal.audit.progress import Progress
from labcal.audit.trail import Refused
from labcal.engine.rounding import significant
from labcal.presentation.batch import Evaluated
from labcal.presentation.results import Cells, run_title
from labcal.presentation.studies import UNCERTAINTY_NOTE
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import exact
from labcal.reports.batch_records import signed
from labcal.reports.documents.common import Issue
from labcal.reports.documents.study import KeptStudy, study_report
from labcal.reports.issuing import issue
from labcal.reports.models import Kind, Report
from labcal.runs.models import Batch
from labcal.studies.citing import Uncertainties
from labcal.studies.models import Study


def issue_study_report(user: User | None, study: Study, progress: Progress) -> Report:
    if study.signature is None:
        raise Refused(f"{study} is not approved, so it has no report.", subject=study.subject)
    signature = signed(study.signature, content=study.file.sha256)

    def render(printing: Issue) -> bytes:
        by = f"{study.user}, {printing.when(study.at)}"
        kept = KeptStudy(study.record, study.version, study.file.sha256, by, study.reason, signature, Batch.number_of)
        return study_report(printing, kept, progress)

    title = f"{study.get_kind_display()} of {study.record.method}, version {study.version}"
    return issue(user, Report(number=study.number, kind=Kind.STUDY, title=title, subject=study.subject), render)


def uncertainty_table(batch: Evaluated, uncertainties: Uncertainties) -> Table:
    """A row for each sample result that can be used, lies at or above the LLOQ, and has an approved U."""
    rows, cells = [], Cells(batch)
    for name, found in batch.results.items():
        if (run := batch.runs.get(name)) is None or run.type != "sample":
            continue
        for result in found.values():
            cited = uncertainties.of(run.matrix, result.compound)
            if cited is None or (plus_minus := cited.plus_minus(result.final, result.final_limit)) is None:
                continue
            reported = batch.reported(result)
            if cells.tone(result) != "fail" and not reported.value.startswith("<"):
                figures = (reported.text, f"± {significant(plus_minus, 2)} {batch.units[name]}", exact(cited.percent))
                rows.append(tuple(map(Cell, (run_title(batch, name), result.compound, *figures, cited.study.number))))
    columns = words("Sample", "Compound") + numbers("Result", "U", "U (%)") + words("Study")
    note = f"{UNCERTAINTY_NOTE} A compound or a matrix without an approved study has none either."
    return Table("Measurement uncertainty", columns, tuple(rows), note)
