"""A risk system's nightly run: fit and publish several underlyings, then fetch each history.

    python examples/risk_system.py [http://127.0.0.1:8000]

If the service has keys, put a write key's secret in SMILEFIT_KEY.
"""

import sys

import smilefit

client = smilefit.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")

# In place of your market data: the bundled DAX quotes, with their volatilities shifted.
dax = client.request("GET", "/v1/examples/dax")
controls = {"model": "heston", "market": dax["market"], "publish_if": {"max_iv_rmse": 0.03}}
night = []
for name, shift in {"DEMO-CALM": -0.05, "DEMO-BASE": 0, "DEMO-STRESS": 0.1}.items():
    quotes = [quote | {"implied_vol": quote["implied_vol"] + shift} for quote in dax["quotes"]]
    night.append(controls | {"underlying": name, "quotes": quotes})

for item in client.calibrate_batch(night, label="night"):
    print(f"{item['underlying']}: {item['status']}", item["error"] or "")
    for entry in client.history(item["underlying"])[:5]:
        print(f"  {entry['valuation_date']} rmse={entry['fit']['iv_rmse']:.4f}", entry["params"])
