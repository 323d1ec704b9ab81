"""Small invented batches whose every number can be worked out by hand.

The IS is 50 µg/L with an area of 100,000, so a compound at C µg/L with a response factor RF has an area of 2000·RF·C.
Benzene's RF is 1 at every level. Toluene's is 0.5.
"""

import pytest

LEVELS = {"L1": 1, "L2": 2, "L3": 5, "L4": 10, "L5": 20}
RF = {"Benzene": 1.0, "Toluene": 0.5}
COLUMNS = "run,sample,type,level,acquired,compound,area,nominal,dilution,parent,prep_batch"
# No reader knows it, so it leads to the mapping page.
UNKNOWN_LAYOUT = b"Vial,Kind,Step,Benzene,Toluene,Fluorobenzene\nC1,Standard,L1,2000,1000,100000\n"


def aromatics(**settings):
    from labcal.engine.method import Method

    usual = {
        "name": "Aromatics",
        "unit": "µg/L",
        "curve": {"model": "average_rf"},
        "levels": LEVELS,
        "limits": {"rsd_max": 15, "ccv_max": 20},
        "compound": [
            {"name": "Fluorobenzene", "role": "internal_standard", "concentration": 50},
            *({"name": name, "internal_standard": "Fluorobenzene"} for name in RF),
        ],
    }
    return Method.model_validate(usual | settings)


def injection(name, kind, acquired, benzene, toluene=None, *, level="", sample="", nominal="", parent="", prep=""):
    """The rows of one run that reads these concentrations against the usual response factors."""
    found = {"Benzene": benzene, "Toluene": benzene if toluene is None else toluene}
    start, end = f"{name},{sample},{kind},{level},{acquired}", f",{parent},{prep}"
    rows = [f"{start},{compound},{2000 * RF[compound] * value:g},{nominal},{end}" for compound, value in found.items()]
    return [*rows, f"{start},Fluorobenzene,100000,,{end}"]


def standards(day="2026-03-02", *, gain=1.0, top_benzene=1.0):
    """`gain` scales every response factor, and `top_benzene` that of benzene at the highest level."""
    rows = []
    for number, (level, value) in enumerate(LEVELS.items()):
        benzene = value * gain * (top_benzene if level == "L5" else 1)
        rows += injection(f"CAL-{level}", "calibration", f"{day}T08:{number}0", benzene, value * gain, level=level)
    return rows


def days_work(day="2026-03-02", *, ccv=5.0, found=8.0):
    return [
        *injection("CCV", "ccv", f"{day}T10:00", ccv, 5.0, level="L3"),
        *injection("S1", "sample", f"{day}T10:30", found, 4.0, sample="Well 1"),
        *injection("S2", "sample", f"{day}T11:00", 3.0, 0, sample="Well 2"),
    ]


def control_samples(day="2026-03-02"):
    """Twenty LCS, which is enough for control limits: ten recover about 90 %, and ten about 110 %."""
    return [
        row
        for number, found in enumerate([9, 11] * 10)
        for row in injection(f"LCS{number}", "lcs", f"{day}T12:{number:02}", found + number / 1000, nominal=10)
    ]


def keep_control_limits(user, method):
    """A study of the `control_samples` in the approved batches."""
    from datetime import date

    from labcal.engine.studies.record import Choices
    from labcal.studies import gathering, workflow

    choices = Choices("limits", date(2026, 3, 1), date(2026, 3, 31))
    return workflow.keep(user, method, gathering.work_out(method, choices), "First limits")


def peak_table(*rows):
    return "\n".join([COLUMNS, *(row for part in rows for row in part), ""]).encode()


def manually_integrated(run, *rows):
    """A peak table in which the export marks benzene in this run."""
    heading, *lines = peak_table(*rows).decode().splitlines()
    marked = (f"{line},{'yes' * (line.startswith(f'{run},') and ',Benzene,' in line)}" for line in lines)
    return "\n".join([f"{heading},manual", *marked, ""]).encode()


def evaluation_of(batch):
    from labcal.calibrations.models import Standing

    return Standing.objects.get(batch=batch).evaluation


def result_of(batch, run="S1", compound="Benzene"):
    results = evaluation_of(batch).snapshot.result.results
    return next(result for result in results if (result.run, result.compound) == (run, compound))


def answer_questions(user, batch):
    """Gives each open question an answer, and each manual integration a reason."""
    from labcal.review.integrations import explain_integrations
    from labcal.review.remarks import Responses, decide

    evaluation = evaluation_of(batch)
    responses = Responses.to(evaluation)
    for question in responses.unanswered(evaluation.snapshot.result.questions):
        decide(user, batch, question.key, accept=True, text="Looked into, and sound")
    if responses.unexplained:
        explain_integrations(user, batch, [each._replace(reason="Split peak") for each in responses.unexplained])


def sign_off(user, batch):
    from labcal.review.approval import approve
    from labcal.review.manifest import as_seen
    from tests.support.audit import credentials

    answer_questions(user, batch)
    return approve(user, batch, credentials(user), as_seen(evaluation_of(batch)))


@pytest.fixture
def method_version(approved_method):
    return approved_method(aromatics())


@pytest.fixture
def import_rows(analyst, instrument, method_version, run_jobs):
    """Imports rows from `standards`, `days_work` or `injection` as one batch, and runs its jobs."""
    from labcal.runs.importing import import_batch, store_upload

    def run(*rows, name="export.csv", user=analyst, on=instrument, **options):
        file = store_upload(user, name, peak_table(*rows))
        batch = import_batch(user, method=method_version.method, instrument=on, files=[file], **options)
        run_jobs()
        return batch

    return run


@pytest.fixture
def import_file(analyst, instrument, method_version, run_jobs):
    """Imports these bytes as one batch, and runs its jobs."""
    from labcal.runs.importing import import_batch, store_upload

    def run(data):
        files = [store_upload(analyst, "export.csv", data)]
        batch = import_batch(analyst, method=method_version.method, instrument=instrument, files=files)
        run_jobs()
        return batch

    return run


@pytest.fixture
def release(analyst, reviewer):
    """Submits and approves a batch. Its report waits for `run_jobs()`."""
    from labcal.review.workflow import submit

    def run(batch):
        submit(analyst, batch)
        return sign_off(reviewer, batch)

    return run


@pytest.fixture
def evaluated_batch(import_rows):
    return import_rows(standards(), days_work())


@pytest.fixture
def submitted_batch(analyst, evaluated_batch):
    from labcal.review.workflow import submit

    submit(analyst, evaluated_batch)
    return evaluated_batch


@pytest.fixture
def approved_batch(reviewer, submitted_batch):
    sign_off(reviewer, submitted_batch)
    return submitted_batch


@pytest.fixture
def without_reports(monkeypatch):
    """For tests that approve batches and look at no PDF, whose rendering would take half their time."""
    from labcal.jobs import registry

    registry.discover()
    monkeypatch.setitem(registry._jobs, "reports.issue", lambda progress, approval_id: None)
