"""A desk's hedge: price a book from the latest DAX fit, now and after the spot has moved.

    python examples/desk.py [http://127.0.0.1:8000]

`make run` stores that fit. If the service has keys, put a secret in SMILEFIT_KEY.
"""

import sys

import smilefit

client = smilefit.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")
fit = client.latest("DAX", "bates")

held = [-100, 50, 20]
book = {"type": ["put", "call", "call"], "strike": [4000, 4800, 4400]}
expiries = ["2002-12-20", "2002-12-20", "2003-06-20"]

for spot in (4468.17, 4400, 4550):
    each = fit.price(**book, expiry=expiries, spot=spot, greeks=["delta", "gamma"])
    value, delta, gamma = each.price @ held, each.delta @ held, each.gamma @ held
    print(f"spot {spot:7.2f}  value {value:10.2f}  delta {delta:7.3f}  gamma {gamma:8.5f}")
    for warning in each.warnings:
        print(f"  warning: {warning}")
