import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers.workload import WAIT


def test_every_example_works(client):
    paths = client.get("/openapi.json").json()["paths"]
    # The calibration first: a price example uses its fit.
    for path in (
        "/v1/calibrations",
        "/v1/comparisons",
        "/v1/estimations",
        "/v1/batches",
        "/v1/exotics",
        "/v1/prices",
        "/v1/books",
    ):
        examples = paths[path]["post"]["requestBody"]["content"]["application/json"]["examples"]
        assert examples
        for example in examples.values():
            response = client.post(path, json=example["value"], headers=WAIT)
            assert response.status_code == 200, response.text
            assert response.json().get("status", "succeeded") == "succeeded", response.text


@pytest.mark.xdist_group("distributed")
def test_schemathesis_finds_no_server_error(distributed, tmp_path):
    """On Postgres, which refuses more than SQLite does."""
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{distributed.url}/openapi.json",
        "--checks=not_a_server_error,content_type_conformance,response_schema_conformance",
        "--phases=examples,fuzzing",
        "--seed=1",
        "--max-examples=25",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--request-timeout=120",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    for status in ("queued", "running"):
        for job in distributed.client.get("/v1/jobs", params={"status": status}).json()["items"]:
            distributed.client.post(f"/v1/jobs/{job['id']}/cancel")
    assert done.returncode == 0, done.stdout + done.stderr
