"""Whatever model is added, and whatever is written, the trail must see it."""

import re

import pytest
from django.apps import apps
from django.db import connection, models

from labcal.audit import triggers
from labcal.audit.history import GONE, stream
from labcal.audit.models import Event
from labcal.audit.records import Editable, Permanent, Record, RecordQuerySet
from labcal.audit.verification import verify
from labcal.runs.models import Peak
from tests.support.audit import tamper

# Tables that hold no lab record, each with the reason why nothing is lost by leaving it out.
EXEMPT = {
    "audit.Event": "the trail itself",
    "audit.Wording": "the words of events, for searching; they are worked out from the trail",
    "auth.Group": "unused: roles are fields of the user",
    "auth.Group_permissions": "unused",
    "auth.Permission": "unused: rights follow from roles",
    "contenttypes.ContentType": "Django's list of models",
    "sessions.Session": "log-ins and log-outs are events",
    "jobs.Job": "progress of work whose results are records; cancelling and retrying are events",
    "jobs.Pulse": "when a worker was last heard from, and a periodic task last ran",
}
MODELS = apps.get_models(include_auto_created=True)
RECORDS = [model for model in MODELS if issubclass(model, Record)]
HISTORIES = {model.history.model for model in RECORDS if issubclass(model, Editable)}


def test_every_model_has_history_or_is_permanent_or_has_a_reason_to_be_neither():
    covered = {model for model in RECORDS if issubclass(model, Editable | Permanent)} | HISTORIES
    assert {model._meta.label for model in MODELS if model not in covered} == set(EXEMPT)


@pytest.mark.parametrize("model", RECORDS, ids=lambda model: model._meta.label)
def test_no_record_has_a_way_of_being_written_that_the_trail_misses(model):
    key = model._meta.pk
    assert isinstance(getattr(key, "target_field", key), models.IntegerField)
    assert all(isinstance(manager.all(), RecordQuerySet) for manager in (model._base_manager, *model._meta.managers))
    # SET_NULL and its like would update rows without saving them.
    rules = {field.remote_field.on_delete for field in model._meta.concrete_fields if field.is_relation}
    assert rules <= {models.PROTECT, models.RESTRICT, models.CASCADE}
    if issubclass(model, Editable):
        kept = {field.name for field in model.history.model._meta.fields}
        assert {field.name for field in model._meta.fields} - kept == set(model.secret_fields)


def test_from_import_to_report_every_write_is_in_the_trail_and_can_be_told(request, db):
    written = set()

    def watch(execute, sql, *args):
        written.update(re.findall(r'^(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)', sql))
        return execute(sql, *args)

    with connection.execute_wrapper(watch):
        request.getfixturevalue("approved_batch")
        request.getfixturevalue("run_jobs")()
    labels = {model._meta.db_table: model._meta.label for model in MODELS if model not in HISTORIES}
    changed = {labels[table].lower() for table in written if table in labels and labels[table] not in EXEMPT}
    assert {"runs.run", "calibrations.evaluation", "audit.signature", "reports.report"} <= changed
    assert changed <= set(Event.objects.values_list("table", flat=True))
    assert (verify().problems, triggers.missing()) == ([], [])
    assert GONE not in repr(list(stream(Event.objects.all())))


def test_one_peak_among_many_is_named_and_so_is_an_evaluation(evaluated_batch):
    first, *_, middle, _, last = Peak.objects.order_by("pk").values_list("pk", flat=True)
    assert Event.objects.filter(table="runs.peak").count() == 1

    def found(*statements):
        tamper(*statements)
        return [problem.text for problem in verify().problems]

    assert found(f"DELETE FROM runs_peak WHERE id = {last}") == [f"Peak {last} was deleted"]
    assert found(f"DELETE FROM runs_peak WHERE id = {middle}") == [f"Peak {middle} was deleted"]
    changed = f"Peak {first + 1} (Toluene in CAL-L1) differs from what was recorded"
    assert found(f"UPDATE runs_peak SET area = area + 1e-9 WHERE id = {first + 1}") == [changed]
    assert re.match(r"Evaluation \d+ differs", found("UPDATE calibrations_evaluation SET verdict = 'rejected'")[1])
