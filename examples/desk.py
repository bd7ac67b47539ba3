"""A desk's hedge: price a book from the latest DAX fit, now and after the spot has moved.

    python examples/desk.py [http://127.0.0.1:8000]

`make run` stores that fit. Needs httpx. If the service has keys, put a secret in SMILEFIT_KEY.
"""

import os
import sys

import httpx

address = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
key = os.environ.get("SMILEFIT_KEY")
client = httpx.Client(base_url=address, headers={"Authorization": f"Bearer {key}"} if key else {})

book = [
    (-100, {"type": "put", "strike": 4000, "expiry": "2002-12-20"}),
    (50, {"type": "call", "strike": 4800, "expiry": "2002-12-20"}),
    (20, {"type": "call", "strike": 4400, "expiry": "2003-06-20"}),
]
options = [option for _, option in book]

source = {"underlying": "DAX", "model": "bates"}
for spot in (4468.17, 4400, 4550):
    request = source | {"market": {"spot": spot}, "options": options, "greeks": ["delta", "gamma"]}
    response = client.post("/v1/prices", json=request, timeout=30)
    answer = response.json()
    if not response.is_success:
        sys.exit(answer["detail"])
    # Stay on this fit, even if a newer one is published between two scenarios.
    source = {"calibration": answer["calibration"]}
    positions = list(zip((size for size, _ in book), answer["results"], strict=True))
    value, delta, gamma = (
        sum(size * result[name] for size, result in positions)
        for name in ("price", "delta", "gamma")
    )
    print(f"spot {spot:7.2f}  value {value:10.2f}  delta {delta:7.3f}  gamma {gamma:8.5f}")
    for warning in answer["warnings"]:
        print(f"  warning: {warning}")
