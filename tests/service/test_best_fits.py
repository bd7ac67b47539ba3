"""The main job, end to end: real surfaces, no starting point, and prices from the stored fit."""

import numpy as np
import pytest

from benchmarks.best_fits import BEST
from benchmarks.surfaces import REFERENCE, from_file
from tests.servers.runners import on_one_runner
from tests.servers.workload import run
from tests.shared_data import shared_file


@pytest.mark.parametrize("model", ["heston", "bates"])
@pytest.mark.parametrize("name", BEST)
@on_one_runner
def test_auto_reaches_the_best_known_fit_and_reports_its_true_error(client, name, model):
    surface = from_file(shared_file(f"reference/{name}") if "spx" in name else REFERENCE / name)
    job = run(client, surface | {"model": model})
    fit, quotes = job["result"]["fit"], surface["quotes"]
    assert fit["iv_rmse"] < 1.005 * BEST[name][model]
    assert fit["objective"] == pytest.approx(fit["iv_rmse"] ** 2)

    options = [{"type": "call", "strike": q["strike"], "maturity": q["maturity"]} for q in quotes]
    priced = client.post("/v1/prices", json={"calibration": job["id"], "options": options}).json()
    errors = [
        r["implied_vol"] - q["implied_vol"] for r, q in zip(priced["results"], quotes, strict=True)
    ]
    assert fit["iv_rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=1e-9)
