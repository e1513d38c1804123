"""Schemathesis makes up valid and invalid requests, and holds each answer against the OpenAPI document."""

import pytest
import schemathesis
from django.core import signals
from django.db import close_old_connections
from hypothesis import HealthCheck, assume, given, settings
from schemathesis.specs.openapi.checks import positive_data_acceptance

from pvportal.api.v1 import api as v1
from pvportal.wsgi import application
from tests.support.plants import history, rows, upload

pytestmark = pytest.mark.slow


@pytest.fixture
def open_connection():
    """As Django's test client does: the end of a request would otherwise end the test's transaction."""
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def has_an_empty_part(case):
    """Such a part gets lost on this transport, so test_posting.py sends those."""
    fields = (
        case.body.values() if case.media_type == "multipart/form-data" and isinstance(case.body, dict) else ()
    )
    return any(value == "" or (isinstance(value, list) and "" in value) for value in fields)


def test_every_route_keeps_to_the_schema(api, client, request):
    request.getfixturevalue("settings").API_REQUESTS_PER_MINUTE = 10**6
    assert client.get("/api/v1/openapi.json").status_code == 302
    client.force_login(api.maker)
    schema = schemathesis.openapi.from_dict(client.get("/api/v1/openapi.json").json())
    schema.validate()
    request.getfixturevalue("open_connection")
    schema.app = application
    # Every request gets the real token; the check `ignored_auth` then repeats it without one.
    schema.config.generation.update(with_security_parameters=False)
    known = {
        "plant_id": api.plant.id,
        "upload_id": upload(api.plant, history("worn", added_rs=0.15)).id,
        "module_id": api.plant.modules.get().id,
        "alert_id": api.plant.alerts.get().id,
    }
    upload(api.plant, rows("by hand", [40], 1))
    known["visit_id"] = api.plant.visits.get().id
    kept = api.plant.issued_claims.create(number=1, title="All modules", pdf=b"%PDF", xlsx=b"PK")
    known |= {"number": kept.number, "kind": "pdf"}
    succeeded = set()

    def check(operation, mode):
        @settings(
            max_examples=12,
            deadline=None,
            derandomize=True,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=mode))
        def run(case):
            assume(not has_an_empty_part(case))
            if mode is schemathesis.GenerationMode.POSITIVE:
                case.path_parameters = {name: known[name] for name in case.path_parameters or ()}
            elif isinstance((case.path_parameters or {}).get("plant_id"), int):
                case.path_parameters["plant_id"] = api.plant.id
            # A schema cannot say that voltages and currents pair up, or which module types a plant has.
            reply = case.call_and_validate(headers=api.headers, excluded_checks=[positive_data_acceptance])
            if reply.status_code < 300:
                succeeded.add(operation.definition.raw["operationId"])

        run()

    for operation in schema.get_all_operations():
        for mode in schemathesis.GenerationMode:
            check(operation.ok(), mode)
    routes = {
        route["operationId"] for path in v1.get_openapi_schema()["paths"].values() for route in path.values()
    }
    example = {
        name: field["examples"][0]
        for name, field in schema.raw_schema["components"]["schemas"]["NewSweep"]["properties"].items()
        if "examples" in field
    }
    # Made-up bodies suit these only by luck.
    bodies = {
        "post_sweeps": {"sweeps": [example]},
        "post_files": {"files": [b"voltage_v,current_a"]},
        "issue_claim": {"manufacturer": "A maker"},
        "assign": {"assignee": api.maker.email, "due": "2026-06-01"},
    }
    expected = {"assign": 200, "issue_claim": 201}
    for name, body in bodies.items():
        operation = schema.find_operation_by_id(name)
        path = {key: value for key, value in known.items() if key in operation.path}
        case = operation.Case(path_parameters=path, body=body)
        assert case.call_and_validate(headers=api.headers).status_code == expected.get(name, 202)
    assert routes - succeeded <= bodies.keys()
