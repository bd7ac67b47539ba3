"""A risk system's nightly run: submit several underlyings, poll, then fetch each history.

    python examples/risk_system.py [http://127.0.0.1:8000]

Needs httpx. If the service has keys, put a write key's secret in SMILEFIT_KEY.
"""

import os
import sys
import time
import uuid

import httpx

address = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
key = os.environ.get("SMILEFIT_KEY")
client = httpx.Client(base_url=address, headers={"Authorization": f"Bearer {key}"} if key else {})


def call(method, path, **options):
    """Waits out a service that is busy or restarting."""
    for _ in range(60):
        try:
            response = client.request(method, path, timeout=60, **options)
        except httpx.TransportError:
            time.sleep(1)
            continue
        if response.is_success:
            return response.json()
        if "Retry-After" not in response.headers:
            sys.exit(response.json()["detail"])
        time.sleep(int(response.headers["Retry-After"]))
    sys.exit(f"{address} does not answer")


def surface(vol_shift):
    """In place of your market data: the bundled DAX quotes, with their volatilities shifted."""
    dax = call("GET", "/v1/examples/dax")
    quotes = [quote | {"implied_vol": quote["implied_vol"] + vol_shift} for quote in dax["quotes"]]
    return {"market": dax["market"], "quotes": quotes}


books = {"DEMO-CALM": surface(-0.05), "DEMO-BASE": surface(0), "DEMO-STRESS": surface(0.1)}

jobs = {}
for underlying, quotes in books.items():
    request = {"underlying": underlying, "model": "heston", "publish_if": {"max_iv_rmse": 0.03}}
    # With this key, a retry after a lost answer finds the job instead of making another.
    once = {"Idempotency-Key": str(uuid.uuid4())}
    jobs[underlying] = call("POST", "/v1/calibrations", json=request | quotes, headers=once)

for underlying, job in jobs.items():
    while job["status"] in ("queued", "running"):
        job = call("GET", f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=30"})
    print(f"{underlying}: {job['status']}", job["error"] or "")
    history = call("GET", "/v1/parameters", params={"underlying": underlying, "limit": 5})
    for entry in history["items"]:
        params = " ".join(f"{name}={value:.4f}" for name, value in entry["params"].items())
        print(f"  {entry['valuation_date']} rmse={entry['fit']['iv_rmse']:.4f} {params}")
