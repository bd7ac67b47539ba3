"""Forwards and cleaning from bare arrays, with no file anywhere."""

import math

import numpy as np
import pytest

from smilefit.base.errors import InputError
from smilefit.quotes.chain import clean_chain
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.chain.rates import GivenCarry
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.messages import AuditTrail
from tests.notices import refused
from tests.quotes.chains import DIVIDEND, EXPIRIES, OPTIONS, RATE, SPOT, forward, years

TIMES = [years(expiry) for expiry in EXPIRIES]
OUT_OF_THE_MONEY = [o for o in OPTIONS if (o.kind == "call") == (o.strike > forward(o.t))]


def column(name, options=OPTIONS):
    return np.array([getattr(option, name) for option in options])


def raw_options(*quoted, **more):
    return RawOptions(
        sign=np.where(column("kind") == "call", CALL, PUT),
        strike=column("strike"),
        maturity=column("t"),
        **{name: column(name) for name in quoted},
        **more,
    )


def cleaned(raw, trail=None, given=None, **fields):
    return clean_chain(raw, trail or AuditTrail(), GivenCarry(**given or {}), **fields)


def assert_has_the_true_forwards(chain):
    points = chain.market.forwards
    assert [p.forward for p in points] == pytest.approx([forward(t) for t in TIMES], rel=1e-7)
    assert [p.discount for p in points] == pytest.approx(
        [math.exp(-RATE * t) for t in TIMES], rel=1e-6
    )


def test_bids_and_asks_give_the_forwards_and_the_options_out_of_the_money():
    trail = AuditTrail()
    chain = cleaned(raw_options("bid", "ask"), trail)
    assert_has_the_true_forwards(chain)
    assert chain.market.spot == pytest.approx(SPOT, rel=1e-6)
    assert [OPTIONS[index] for index in chain.kept] == OUT_OF_THE_MONEY
    assert chain.options.strike[chain.kept].tolist() == column("strike", OUT_OF_THE_MONEY).tolist()
    assert {name: values.tolist() for name, values in chain.values.items()} == {
        name: column(name, OUT_OF_THE_MONEY).tolist() for name in ("bid", "ask")
    }
    assert chain.options.excluded() == {"in_the_money": 24}
    assert trail.notices == []
    assert "The chain has no spot" in " ".join(trail.assumptions)
    assert "file" not in " ".join(trail.assumptions)


def test_volatilities_take_their_forwards_from_the_callers_curves():
    raw = raw_options("vol", quotes_vols=True, spot=SPOT)
    chain = cleaned(raw, given={"rate": RATE, "dividend_yield": DIVIDEND}, only_sign=PUT)
    assert_has_the_true_forwards(chain)
    assert chain.values["implied_vol"].tolist() == [o.vol for o in OPTIONS if o.kind == "put"]
    assert chain.options.excluded() == {"other_type": 24}


def test_each_faulty_option_is_dropped_with_its_row_and_reason():
    raw = raw_options("bid", "ask")
    raw.strike[0], raw.sign[2], raw.maturity[4], raw.bid[6] = np.nan, 0, -0.1, 0
    raw.bid[8] = raw.ask[8] + 1
    dropped = cleaned(raw).options
    faulty = ~dropped.live & (dropped.reason != "in_the_money")
    assert dict(zip(dropped.row[faulty], dropped.reason[faulty], strict=True)) == {
        1: "unreadable",
        3: "unreadable",
        5: "expired",
        7: "zero_bid",
        9: "crossed",
    }


def test_the_raw_options_stay_as_they_were():
    in_coin = column("mid") / [forward(o.t) * math.exp(-RATE * o.t) for o in OPTIONS]
    raw = raw_options(price=in_coin, in_coin=True)
    chain = cleaned(raw, given={"rate": RATE})
    assert chain.values["price"] == pytest.approx(column("mid", OUT_OF_THE_MONEY), rel=1e-6)
    assert raw.live.all()
    assert raw.price.tolist() == in_coin.tolist()


def test_what_reading_the_rates_found_counts_only_if_they_are_used():
    rates = {"rate": np.full(48, RATE), "dividend_yield": np.full(48, DIVIDEND), "spot": SPOT}
    trail, assumed = AuditTrail(), AuditTrail(assumptions=["Rates are in percent"])
    cleaned(raw_options("bid", "ask", rate_reading=assumed, **rates), trail)
    assert "Rates are in percent" not in trail.assumptions
    raw = raw_options("vol", quotes_vols=True, rate_reading=assumed, **rates)
    assert_has_the_true_forwards(cleaned(raw, trail))
    assert "Rates are in percent" in trail.assumptions

    failure = InputError("the rates are ambiguous", field="decimal_mark", code="missing_field")
    assert_has_the_true_forwards(cleaned(raw_options("bid", "ask", rate_reading=failure), trail))
    with refused("missing_field", "decimal_mark"):
        cleaned(raw_options("vol", quotes_vols=True, spot=SPOT, rate_reading=failure), trail)


def test_refusals_blame_no_file():
    with refused("no_usable_quotes", "quotes"):
        cleaned(raw_options())
    with refused("invalid_value", "filters.min_volume"):
        cleaned(raw_options("bid", "ask"), filters=QuoteFilters(min_volume=1))
    with refused("no_usable_quotes", "quotes"):
        RawOptions(sign=np.empty(0), strike=np.empty(0), maturity=np.empty(0))


def test_columns_are_of_one_length():
    with pytest.raises(ValueError, match="price has 2 values for 48 strikes"):
        raw_options(price=np.ones(2))
