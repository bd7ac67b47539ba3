import json
from pathlib import Path

import pytest

from tests.servers.deployments import Embedded, smilefit
from tests.servers.workload import history, look
from tests.terminal.sample_files import many_surfaces


def batch(*arguments):
    return smilefit("batch", *map(str, arguments), data_dir=Path("data").resolve())


def test_one_command_fills_a_history_with_no_service_running(terminal, tmp_path):
    Path("days.csv").write_text(many_surfaces(days=3))
    done = batch("days.csv", "--model", "black_scholes", "--regularize", "--rate", 0, "--json")
    assert done.returncode == 0, done.stderr
    first, second, _ = json.loads(done.stdout)["items"]
    with Embedded(tmp_path, 0) as service:
        vols = [entry["params"]["vol"] for entry in history(service.client, "AAA")]
        result = look(service.client, {"id": second["calibration"]})["result"]
    assert vols == pytest.approx([0.22, 0.21, 0.2], abs=1e-3)
    assert result["regularization"]["prior"] == first["params"]


def test_a_batch_request_is_run_and_its_failures_set_the_exit_code(terminal):
    items = [json.loads(Path("dax.json").read_text()), {"model": "heston"}]
    Path("night.json").write_text(json.dumps({"label": "night", "calibrations": items}))
    done = batch("night.json", "--model", "merton")
    assert done.returncode == 1
    assert "2 calibrations\n1 succeeded, 1 refused" in done.stdout
    assert "Batch night" in done.stderr
    assert "Not fitted: [1] market is missing" in done.stdout
    assert done.stderr.endswith("error: 1 of the 2 calibrations made no fit\n")


def test_a_file_that_names_no_underlying_asks_for_the_flag(terminal):
    done = batch("quotes.csv", "--model", "heston")
    assert (done.returncode, done.stdout) == (2, "")
    assert "(flag: --underlying)" in done.stderr
