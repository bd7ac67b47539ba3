"""The short cut for one option gives what the general pricer gives, or nothing."""

import pytest

from smilefit.market import Market
from smilefit.models import MODELS, find_model
from smilefit.pricing.single import GREEKS, price_single
from tests.draws import BATES, MARKET, NAMES, answer, draws


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_agrees_with_the_general_pricer(model):
    market, taken = {"spot": 100.0} if model.name == "bates_cir" else MARKET, 0
    strikes = [40, 90, 100, 104, 180]
    for (params, t), kind in zip(draws(model, 16, salt=1), ["call", "put"] * 8, strict=True):
        general = answer(model.name, params, strikes, t, kind, market, greeks=list(GREEKS)).results
        for strike, expected in zip(strikes, general, strict=True):
            found = price_single(model, params, Market(**market), strike, t, kind == "call", GREEKS)
            if found:
                taken += 1
                assert found == pytest.approx(expected, rel=0, abs=1e-9), (params, t, strike)
    assert taken


def test_takes_ordinary_options_and_leaves_the_wings():
    def single(strike, t):
        return price_single(find_model("bates"), BATES, Market(**MARKET), strike, t, True, GREEKS)

    assert all(single(strike, t) for strike in (92, 100, 108) for t in (0.1, 0.5, 2))
    assert single(200, 0.01) is None
