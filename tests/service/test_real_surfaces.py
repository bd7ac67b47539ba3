"""The main job, over HTTP: real surfaces, with no starting point."""

import json
import math

import pytest

from benchmarks.surfaces import REFERENCE, from_file
from tests.servers.runners import on_one_runner
from tests.servers.workload import run
from tests.shared_data import shared_file

BEST_FITS = json.loads((REFERENCE / "best_fits.json").read_text())


@pytest.mark.parametrize("model", ["svnj", "svci"], ids=["heston", "bates"])
@pytest.mark.parametrize(
    "name", ["surface_dax_48.csv", "surface_dax_104.csv", "surface_spx_2020-03-20.csv"]
)
@on_one_runner
def test_the_best_known_fit_is_reached_and_its_error_is_true(client, name, model):
    surface = from_file(REFERENCE / name if "dax" in name else shared_file(f"reference/{name}"))
    job = run(client, surface | {"model": model})
    reported = job["result"]["fit"]["iv_rmse"]
    assert reported <= 1.005 * BEST_FITS[name][model]

    quotes = surface["quotes"]
    options = [{"type": "call", "strike": q["strike"], "maturity": q["maturity"]} for q in quotes]
    priced = client.post("/v1/prices", json={"calibration": job["id"], "options": options}).json()
    errors = [
        result["implied_vol"] - quote["implied_vol"]
        for result, quote in zip(priced["results"], quotes, strict=True)
    ]
    assert reported == pytest.approx(math.hypot(*errors) / math.sqrt(len(errors)), abs=1e-6)
