"""Made-up files in vendors' layouts, each with a trap. `cases.json` has the right values."""

import json
import math
from datetime import datetime
from pathlib import Path

import pytest
from scipy.optimize import brentq

from tests.quotes.chains import black, read

FOLDER = Path(__file__).with_name("awkward")
CASES = json.loads((FOLDER / "cases.json").read_text())
# With one expiry and no spot, the carry cannot be known.
ROUGH_SPOTS = {"barchart_bars_in_symbol.csv", "barchart_strike_suffix.csv"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_case(case):
    found, right = read((FOLDER / case["file"]).read_bytes(), **case["fields"]), case["right"]
    assert (found.read, found.warnings) == (right["options_read"], [])
    if len(right["valuation_date"]) > 10:
        assert found.market.valuation_date == datetime.fromisoformat(right["valuation_date"])
    assert str(found.market.valuation_date)[:10] == right["valuation_date"][:10]
    leeway = 0.015 if case["file"] in ROUGH_SPOTS else 1e-3
    assert found.market.spot == pytest.approx(right["spot"], rel=leeway)
    (point,) = (p for p in found.market.forwards if str(p.expiry)[:10] == right["expiry"])
    assert point.forward == pytest.approx(right["forward"], rel=2e-4)
    assert point.discount == pytest.approx(right["discount"], abs=5e-4)

    wanted = right["quote"]
    key = (point.expiry, wanted["type"], wanted["strike"])
    (quote,) = (q for q in found.quotes if (q.expiry, q.type, q.strike) == key)
    mid = quote.price or (quote.bid + quote.ask) / 2 if not quote.implied_vol else math.nan

    def miss(vol):
        return (
            black(quote.type, quote.strike, point.maturity, vol, point.forward, point.discount)
            - mid
        )

    vol = quote.implied_vol or brentq(miss, 0.01, 3)
    assert vol == pytest.approx(wanted["implied_vol"], abs=5e-4)
