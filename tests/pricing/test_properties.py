"""What must hold for every model, over the whole of its search range."""

import numpy as np
import pytest

from smilefit.models import MODELS
from tests.draws import ALL_GREEKS, MARKET, NAMES, answer, column, draws, prices

STRIKES = 100 * np.exp(np.sinh(np.linspace(-4, 4, 25)) / 12)


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_prices_allow_no_arbitrage(model):
    for params, t in draws(model, 8):
        share, cash = 100 * np.exp(-0.01 * t), np.exp(-0.03 * t)
        calls, puts, above, below = (
            answer(model.name, params, STRIKES, t, kind, greeks=["delta", "gamma"])
            for kind in ("call", "put", "digital_call", "digital_put")
        )
        assert calls.warnings == [], (params, t)
        call, put, digital = (column(each, "price") for each in (calls, puts, above))
        assert (np.maximum(share - cash * STRIKES, 0) - 1e-12 <= call).all()
        assert (call <= share + 1e-12).all()
        assert (put >= 0).all()
        np.testing.assert_allclose(call - put, share - cash * STRIKES, atol=1e-10)
        np.testing.assert_allclose(digital + column(below, "price"), cash, atol=1e-12)
        # Falling and convex: each chord's slope lies between the digitals at its two ends.
        chords = -np.diff(call) / np.diff(STRIKES)
        assert (digital >= 0).all()
        assert (digital[1:] - 1e-9 <= chords).all(), (params, t)
        assert (chords <= digital[:-1] + 1e-9).all(), (params, t)
        assert (column(calls, "delta") >= 0).all()
        assert (column(calls, "gamma") >= 0).all()


def slope(price_at, x, step):
    near, far = (price_at(x + h) - price_at(x - h) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


def check_greeks(model, params, t, kind, market, **fields):
    strikes = [85, 101, 120]
    result = answer(model.name, params, strikes, t, kind, market, greeks=ALL_GREEKS, **fields)
    noise = 1e-9 if kind == "put" else 1e-10

    def check(name, found, price_at, x, step):
        assert found == pytest.approx(slope(price_at, x, step), rel=1e-4, abs=noise / step / 10), (
            name,
            params,
            t,
        )

    def moved(t=t, params=params, **changes):
        return prices(model.name, params, strikes, t, kind, market | changes, **fields)

    def delta_at(spot):
        return column(
            answer(model.name, params, strikes, t, kind, market | {"spot": spot}, **fields), "delta"
        )

    check("delta", column(result, "delta"), lambda spot: moved(spot=spot), 100, 1e-3)
    check("gamma", column(result, "gamma"), delta_at, 100, 1e-3)
    check("theta", -column(result, "theta"), moved, t, 1e-4 * t)
    if "rate" in market:
        check("rho", column(result, "rho"), lambda rate: moved(rate=rate), 0.03, 1e-5 / t)
    for name, x in params.items():
        found = np.array([row["parameters"][name] for row in result.results])
        check(name, found, lambda x, name=name: moved(params=params | {name: x}), x, 1e-4 * abs(x))
    if "vol" in params:
        check(
            "vega",
            column(result, "vega"),
            lambda x: moved(params=params | {"vol": x}),
            params["vol"],
            1e-5,
        )
    elif "v0" in params:
        check(
            "vega",
            column(result, "vega"),
            lambda x: moved(params=params | {"v0": x * x}),
            params["v0"] ** 0.5,
            1e-5,
        )
    else:
        assert [row["vega"] for row in result.results] == [None] * 3


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_greeks_match_finite_differences(model):
    for (params, t), kind in zip(
        draws(model, 2, margin=0.05), ("put", "digital_call"), strict=True
    ):
        check_greeks(model, params, t, kind, MARKET)


@pytest.mark.parametrize("kind", ["put", "digital_call"])
def test_greeks_of_a_model_that_discounts_for_itself(kind):
    model = MODELS[NAMES.index("bates_cir")]
    for params, _ in draws(model, 2, margin=0.2):
        check_greeks(model, params, 2.0, kind, {"spot": 100.0, "dividend_yield": 0.01})
