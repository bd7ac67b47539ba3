"""Strikes from deltas, through the whole reader.

The references cover the examples of Reiswich and Wystup, "FX Volatility Smile Construction".
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import CubicSpline

from smilefit.quotes.fx.strikes import Convention
from tests.quotes.chains import black, only_notice, read

CASES = json.loads((Path(__file__).parents[2] / "reference/fx_strikes.json").read_text())


def cases(key):
    return [case for case in CASES if key in case["expected"]]


def smile(inputs, labels, vols, **fields):
    rows = [["years", *labels], [inputs["maturity"], *vols]]
    conventions = {"delta_convention": inputs.get("delta_convention", "spot")}
    conventions["atm"] = inputs.get("atm", "forward")
    filters = {"min_days": 0, "drop_stale": False}
    return read(rows, **inputs["market"], **conventions, **fields, filters=filters)


def test_reference_strikes():
    assert len(cases("strike")) == 107
    for case in cases("strike"):
        inputs, wanted = case["inputs"], case["expected"]["strike"]
        delta = inputs.get("delta")
        label = f"{abs(delta) * 100:.0f}{'C' if delta > 0 else 'P'}" if delta else "ATM"
        found = smile(inputs, [label, "20P"], [inputs["vol"]] * 2)
        if wanted is None:
            assert [(q.type, q.reason) for q in found.dropped] == [("call", "no_strike")]
            assert only_notice(found, "deltas_without_strikes") == (
                "delta_convention",
                {"count": 1},
            )
        else:
            assert found.kept == 2, case["name"]
            strike = found.quotes[0 if label == "10P" else -1].strike
            assert strike == pytest.approx(wanted, abs=case["tolerance"], rel=0), case["name"]


def test_the_largest_delta_is_the_limit():
    for case in cases("largest_delta"):
        inputs, largest = case["inputs"], case["expected"]["largest_delta"]
        t, deltas = inputs["maturity"], largest + np.array([-1e-8, 1e-8])
        k = Convention(inputs["delta_convention"]).log_strike(
            deltas,
            np.full(2, inputs["vol"] * t**0.5),
            math.exp(-inputs["market"]["dividend_yield"] * t),
        )
        assert np.isfinite(k).tolist() == [True, False]


def brokers_smile(inputs, strangle="market"):
    vols = [inputs[name] for name in ("atm_vol", "risk_reversal_25", "market_strangle_25")]
    return smile(inputs, ["ATM", "25D RR", "25D BF"], vols, strangle=strangle)


@pytest.mark.parametrize("case", cases("smile_strangle"), ids=lambda case: case["name"])
def test_market_strangles(case):
    """The references interpolate in another way, so they are a guide to within 0.02 of a point."""
    put, _, call = brokers_smile(case["inputs"]).quotes
    wanted = case["expected"]
    assert call.implied_vol - put.implied_vol == pytest.approx(case["inputs"]["risk_reversal_25"])
    for side, quote in (("call", call), ("put", put)):
        assert quote.implied_vol == pytest.approx(wanted[f"{side}_vol"], abs=2e-4)
        assert quote.strike == pytest.approx(wanted[f"{side}_strike"], rel=1e-4)


@pytest.mark.parametrize("case", cases("price"), ids=lambda case: case["name"])
def test_a_market_strangle_is_struck_at_one_volatility(case):
    inputs = case["inputs"] | {"risk_reversal_25": 0.0}
    found = brokers_smile(inputs, "smile")
    names = ("put_strike", "atm_strike", "call_strike")
    wanted = [case["expected"][name] for name in names]
    assert [q.strike for q in found.quotes] == pytest.approx(wanted, abs=case["tolerance"], rel=0)


def test_the_smile_prices_both_market_strangles():
    """By QuantLib's strikes and a spline, neither of which the reader uses."""
    inputs = {"market": {"spot": 90.0, "rate": 0.01, "dividend_yield": 0.04}, "maturity": 1.0}
    inputs |= {"delta_convention": "spot_premium_adjusted", "atm": "delta_neutral"}
    atm, strangles = 0.15, {0.25: 0.002, 0.1: 0.016}
    labels = ["ATM", "RR25", "BF25", "RR10", "BF10"]
    misses = {}
    for kind in ("market", "smile"):
        found = smile(inputs, labels, [atm, -0.04, 0.002, -0.08, 0.016], strangle=kind)
        (point,) = found.market.forwards
        curve = CubicSpline(
            *zip(*((math.log(q.strike), q.implied_vol) for q in found.quotes), strict=True)
        )
        for delta, strangle in strangles.items():
            flat, totals = atm + strangle, np.zeros(2)
            for side, sign in (("call", 1), ("put", -1)):
                strike = ql.BlackDeltaCalculator(
                    sign, ql.DeltaVolQuote.PaSpot, 90.0, math.exp(-0.01), math.exp(-0.04), flat
                ).strikeFromDelta(sign * delta)
                vols = (flat, float(curve(math.log(strike))))
                totals += [black(side, strike, 1.0, vol, point.forward, 1.0) for vol in vols]
            misses[kind, delta] = abs(totals[1] / totals[0] - 1)
    assert max(misses["market", delta] for delta in strangles) < 0.005
    assert misses["smile", 0.25] > 0.02
