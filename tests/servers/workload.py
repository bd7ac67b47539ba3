"""Requests to send to a running service, and ways to follow them."""

import json
import math
import re
from importlib.resources import files
from uuid import uuid4

from sqlalchemy import select

from smilefit_worker.store.tables import jobs
from tests.servers.processes import eventually

WAIT = {"Prefer": "wait=120"}
HESTON = {"v0": 0.04, "kappa": 4, "theta": 0.25, "sigma": 1, "rho": -0.5}
ONE_PRICE = {
    "model": "heston",
    "params": HESTON,
    "market": {"spot": 100, "rate": 0.01, "dividend_yield": 0.02},
    "options": [{"type": "call", "strike": 100, "maturity": 1}],
}


def unique(prefix="X"):
    return f"{prefix}-{uuid4().hex[:8]}"


def dax(**changes):
    """The bundled surface, with no model or underlying unless given."""
    example = json.loads(files("smilefit").joinpath("data/dax.json").read_bytes())
    return {"market": example["market"], "quotes": example["quotes"], **changes}


def quick(**changes):
    """A calibration of a few milliseconds."""
    return dax(model="heston", method="local") | changes


def flat(vol, **changes):
    """A calibration of three quotes."""
    quotes = [{"strike": strike, "maturity": 1, "implied_vol": vol} for strike in (90, 100, 110)]
    return {"model": "black_scholes", "market": {"spot": 100}, "quotes": quotes} | changes


def slow(**changes):
    """A calibration that runs for minutes unless it has a `time_limit`."""
    options = {"population": 200, "generations": 100_000, "boundary": "nearest"}
    return dax(model="heston", method="pso", method_options=options) | changes


def many_prices(count, **changes):
    options = [
        {"type": "call", "strike": 50 + 100 * index / count, "maturity": 0.1 + index % 20 / 10}
        for index in range(count)
    ]
    return ONE_PRICE | {"options": options} | changes


def smile(maturities, strikes):
    """A made-up surface with an index's skew, out to two years."""
    quotes = []
    for row in range(maturities):
        t = 0.08 + 1.92 * row / maturities
        for column in range(strikes):
            z = 3.0 * column / strikes - 2.0
            vol = 0.2 - 0.03 * z + 0.005 * z * z
            strike = round(100 * math.exp(0.2 * z * math.sqrt(t)), 6)
            quotes.append({"strike": strike, "maturity": t, "implied_vol": round(vol, 8)})
    return {"market": {"spot": 100, "rate": 0.02}, "quotes": quotes}


def submit(client, body, path="/v1/calibrations"):
    response = client.post(path, json=body)
    assert response.status_code == 202, response.text
    return response.json()


def run(client, body, path="/v1/calibrations"):
    """The job, once it has succeeded."""
    response = client.post(path, json=body, headers=WAIT)
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "succeeded", response.text
    return response.json()


def look(client, job):
    return client.get(f"/v1/jobs/{job['id']}").raise_for_status().json()


def ended(client, job):
    return client.get(f"/v1/jobs/{job['id']}", headers=WAIT).raise_for_status().json()


def cancel(client, job):
    return client.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status().json()


def history(client, underlying, **filters):
    """Every entry, page after page."""
    query, entries = {"underlying": underlying, **filters}, []
    while True:
        page = client.get("/v1/parameters", params=query).raise_for_status().json()
        entries += page["items"]
        if page["next_cursor"] is None:
            return entries
        query["cursor"] = page["next_cursor"]


def holder(deployment, job=None, attempt=1):
    """The pid of the process that runs this attempt of the job, or any job, once one does."""
    query = select(jobs.c.worker).where(jobs.c.lease_expires_at.is_not(None))
    if job:
        query = query.filter_by(id=job["id"], attempts=attempt)

    def worker():
        with deployment.database.read() as connection:
            return connection.execute(query).scalar()

    return int(eventually(worker).rpartition(":")[2])


def metric(client, series):
    """The value of one series, written as in /metrics; 0 if it is absent."""
    found = re.search(rf"^{re.escape(series)} (\S+)$", client.get("/metrics").text, re.MULTILINE)
    return float(found[1]) if found else 0.0


def refusal(response, status=422):
    """The problem document, checked for its form."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()
