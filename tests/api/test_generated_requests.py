"""Schemathesis makes valid and invalid requests from the schema, and holds each answer against it."""

import os

import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

EXAMPLES = int(os.environ.get("LABCAL_TEST_EXAMPLES", "2"))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def test_no_request_gets_a_server_error_or_an_undocumented_answer(lims, approved_batch, request):
    for signal in (request_started, request_finished):  # as Django's own client does, to keep the test's transaction
        signal.disconnect(close_old_connections)
        request.addfinalizer(lambda signal=signal: signal.connect(close_old_connections))
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", get_wsgi_application(), headers=lims.headers)
    statuses = set()

    for operation in schema.get_all_operations():
        valid, invalid = (operation.ok().as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)

        @seed(1)
        @settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=HealthCheck,
        )
        @given(valid | invalid)
        def call(case):
            statuses.add(case.call_and_validate(headers=lims.headers, checks=CHECKS).status_code)

        call()
    assert {200, 422} <= statuses
