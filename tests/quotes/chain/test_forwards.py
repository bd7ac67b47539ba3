"""Forwards, discount factors and the spot; prices in coin; American exercise."""

import math

import numpy as np
import pytest

import smilefit
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate
from tests.notices import codes_of, notice_of
from tests.quotes.chains import (
    DIVIDEND,
    EXPIRIES,
    HEADER,
    OPTIONS,
    RATE,
    SPOT,
    TODAY,
    as_json,
    assert_is_the_chain,
    black,
    forward,
    only_notice,
    plain_rows,
    read,
    refusal,
    without,
    years,
)

CALLS = [option for option in OPTIONS if option.kind == "call"]


def forwards(result):
    return [point.forward for point in result.market.forwards]


def rates(result):
    return [-math.log(point.discount) / point.maturity for point in result.market.forwards]


def test_stale_quotes_do_not_move_parity():
    rows = plain_rows()
    for row in rows[1:]:
        if (row[3], row[4]) in {("call", 4400), ("put", 5000)}:
            row[5:7] = row[5] + 40, row[6] + 40
    assert_is_the_chain(read(rows))


def test_a_few_tight_pairs_outweigh_many_wide_ones():
    rows = []
    for strike in range(90, 111):
        put = 4 + 0.5 * (strike - 100) + 0.02 * (strike - 100) ** 2
        call = put + 100 - strike
        sides = (call - 0.05, call + 0.05) if strike in (101, 102) else (call - 1, call + 5)
        quotes = {
            "call_bid": sides[0],
            "call_ask": sides[1],
            "put_bid": put - 0.05,
            "put_ask": put + 0.05,
        }
        rows.append({"strike": strike, "years": 0.25} | quotes)
    (point,) = smilefit.read_quotes(rows, rate=0.0, exercise="european").market.forwards
    assert point.forward == pytest.approx(100, abs=0.1)


def test_parity_under_noise():
    random = np.random.default_rng(5)
    rows = [HEADER]
    for expiry in EXPIRIES:
        t = years(expiry)
        for strike in range(4200, 5400, 10):
            for kind in ("call", "put"):
                mid = black(kind, strike, t, 0.2, forward(t), math.exp(-RATE * t))
                mid += random.uniform(-0.3, 0.3) + (random.random() < 0.1) * random.uniform(5, 50)
                rows.append([TODAY, SPOT, expiry, kind, strike, mid - 0.5, mid + 0.5, 1])
    result = read(rows)
    assert forwards(result) == pytest.approx([forward(years(e)) for e in EXPIRIES], rel=3e-5)
    assert rates(result) == pytest.approx([RATE] * 3, abs=1e-3)
    assert result.warnings == []


def test_an_expiry_without_pairs_follows_its_neighbours():
    options = [o for o in OPTIONS if o.expiry != EXPIRIES[1] or o.kind == "put"]
    result = read(plain_rows(options))
    assert forwards(result)[1] == pytest.approx(forward(years(EXPIRIES[1])), rel=1e-7)
    assert rates(result)[1] == pytest.approx(RATE, abs=1e-5)


def test_the_spot_is_inferred_and_said_to_be():
    result = read(without(plain_rows(), "spot"))
    assert_is_the_chain(result)
    assert any("no spot" in text for text in result.assumptions)


def test_the_callers_curves_come_first():
    curve = [{"maturity": 0.01, "value": 0.06}, {"expiry": "2026-01-01", "value": 0.06}]
    result = read(plain_rows(), spot=4790.0, rate=curve, dividend_yield=0.01)
    assert forwards(result) == pytest.approx([4790 * math.exp(0.05 * years(e)) for e in EXPIRIES])
    assert rates(result) == pytest.approx([0.06] * 3)
    assert notice_of(result, "forwards_contradicted")["field"] == "dividend_yield"


def test_a_rate_alone_leaves_the_forwards_to_parity():
    assert_is_the_chain(read(plain_rows(), rate=RATE))


@pytest.mark.parametrize("rate", [0.2, 5.0])
def test_a_rate_in_percent_is_warned_of(rate):
    found = notice_of(read(plain_rows(), rate=rate), "rate_unit_in_doubt")
    assert (found["field"], found["values"]["value"]) == ("rate", pytest.approx(rate))


def test_a_yield_in_percent_is_warned_of():
    found = read(plain_rows(), dividend_yield=0.6)
    assert notice_of(found, "rate_unit_in_doubt")["field"] == "dividend_yield"


@pytest.mark.parametrize(
    "given",
    [
        {"rate": [{"expiry": "2025-01-17", "value": 0.05}]},
        {"dividends": [{"ex_date": "2024-03-01", "amount": 1.0}]},
    ],
)
def test_a_dated_curve_or_dividend_needs_the_date_of_the_quotes(given):
    rows = [["years", "strike", "iv"], [0.5, 100, 0.2]]
    assert refusal(rows, {"valuation_date": TODAY}, spot=100.0, **given).code == "missing_field"


def test_calls_alone():
    rows = without(plain_rows(CALLS), "type")
    assert refusal(rows, {"type": "call"}).field == "type"
    assert refusal(without(rows, "spot"), {"spot": SPOT}, type="call").field == "spot"
    assert only_notice(read(rows, type="call"), "rate_assumed") == ("rate", {"rate": 0})
    result = read(rows, type="call", rate=RATE, dividend_yield=DIVIDEND)
    assert forwards(result) == pytest.approx([forward(years(e)) for e in EXPIRIES])
    assert (result.kept, result.warnings) == (24, [])


def test_type_picks_a_side_after_parity_has_used_both():
    result = read(plain_rows(), type="put")
    assert {quote.type for quote in result.quotes} == {"put"}
    assert forwards(result) == pytest.approx([forward(years(e)) for e in EXPIRIES], rel=1e-7)


def test_a_wrong_spot_is_noticed():
    field, values = only_notice(read(plain_rows(), spot=4000.0), "spot_contradicted")
    assert (field, values["implied"]) == ("spot", pytest.approx(forward(years(EXPIRIES[0]))))
    assert refusal(plain_rows(CALLS), {"spot": SPOT}, spot=100.0).field == "spot"


@pytest.mark.parametrize("with_futures", [True, False])
def test_prices_in_coin(with_futures):
    records = []
    for o in OPTIONS:
        coins = black(o.kind, o.strike, o.t, o.vol, forward(o.t), 1) / forward(o.t)
        records.append(
            {"instrument_name": f"ETH-{o.expiry:%d%b%y}-{o.strike}-{o.letter}".upper()}
            | {"bid_price": coins - 1e-4, "ask_price": coins + 1e-4, "mark_iv": 100 * o.vol}
            | {"creation_timestamp": 1705478400000}
            | ({"underlying_price": forward(o.t)} if with_futures else {})
        )
    result = read(as_json({"jsonrpc": "2.0", "result": records}))
    assert (result.underlying, result.kept) == ("ETH", 24)
    assert result.market.spot == pytest.approx(SPOT)
    assert forwards(result) == pytest.approx([forward(years(e)) for e in EXPIRIES])
    first, put = result.quotes[0], OPTIONS[1]
    wanted = black("put", 4400, put.t, put.vol, forward(put.t), 1)
    assert (first.bid + first.ask) / 2 == pytest.approx(wanted)


def tree_price(kind, strike, t, spot, is_american, steps=200):
    """Cox, Ross and Rubinstein's tree at 25% volatility."""
    up, growth = math.exp(0.25 * math.sqrt(t / steps)), math.exp(RATE * t / steps)
    chance, sign = (growth - 1 / up) / (up - 1 / up), 1 if kind == "call" else -1
    value = np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        value = (chance * value[1:] + (1 - chance) * value[:-1]) / growth
        if is_american or step == steps:
            value = np.maximum(value, sign * (spot * up ** np.arange(-step, step + 1, 2) - strike))
    return value[0]


@pytest.mark.parametrize("spot", [100, 3000])
@pytest.mark.parametrize("is_american", [True, False])
def test_american_prices_are_noticed(is_american, spot):
    rows = [HEADER]
    for expiry in EXPIRIES:
        for strike in range(7 * spot // 10, 14 * spot // 10, spot // 20):
            for kind in ("call", "put"):
                mid = round(tree_price(kind, strike, years(expiry), spot, is_american), 2)
                rows.append([TODAY, spot, expiry, kind, strike, mid - 0.05, mid + 0.05, 1])
    assert codes_of(read(rows)) == ["american_converted"] * is_american


def test_a_file_that_says_american():
    rows = [[*row, "exercise_style" if n == 0 else "A"] for n, row in enumerate(plain_rows())]
    found = notice_of(read(rows), "american_converted")
    assert (found["severity"], found["values"]) == ("info", {"evidence": "stated"})


def test_the_quotes_calibrate_as_they_are():
    rows = [HEADER]
    for o in OPTIONS:
        mid = black(o.kind, o.strike, o.t, 0.23, forward(o.t), math.exp(-RATE * o.t))
        rows.append([TODAY, SPOT, o.expiry, o.kind, o.strike, mid - 0.1, mid + 0.1, 1])
    found = read(rows)
    fit = calibrate(
        CalibrationRequest(model="black_scholes", market=found.market, quotes=found.quotes)
    )
    assert fit.params == pytest.approx({"vol": 0.23}, abs=1e-7)


def test_two_strikes_give_the_rate():
    result = read(plain_rows([o for o in OPTIONS if o.strike in (4600, 5000)]))
    assert rates(result) == pytest.approx([RATE] * 3, abs=1e-5)
    assert forwards(result) == pytest.approx([forward(years(e)) for e in EXPIRIES], rel=1e-6)


def test_forwards_and_a_dividend_yield_give_the_rate():
    rows = [["T", "forward", "strike", "iv"], *([t, forward(t), 4800, 0.2] for t in (0.5, 1.5))]
    result = read(rows, spot=SPOT, dividend_yield=DIVIDEND)
    assert rates(result) == pytest.approx([RATE] * 2)
    assert forwards(result) == pytest.approx([forward(0.5), forward(1.5)])


@pytest.mark.parametrize(("cell", "dividend"), [(0.015, 0.015), ("1.5%", 0.015), (0.75, 0)])
def test_a_dividend_column_counts_unless_it_could_be_cash(cell, dividend):
    result = read([["T", "K", "rate", "dividend", "iv"], [0.5, 100, 0.05, cell, 0.2]], spot=100.0)
    assert forwards(result) == pytest.approx([100 * math.exp((0.05 - dividend) / 2)])


def test_one_stale_pair_does_not_look_american():
    rows = [["T", "strike", "call", "put"]]
    for strike in (90, 95, 100, 105, 110):
        call, put = (black(kind, strike, 0.5, 0.2, 100, 1) for kind in ("call", "put"))
        rows.append([0.5, strike, call + 3 * (strike == 90), put])
    result = read(rows, spot=100.0)
    assert (forwards(result), result.warnings) == (pytest.approx([100]), [])


def test_many_prices_below_intrinsic_value_are_pointed_out():
    result = read(plain_rows(CALLS), spot=1.05 * SPOT, rate=RATE, dividend_yield=DIVIDEND)
    found = notice_of(result, "many_dropped")
    assert (found["field"], found["values"]["reason"]) == ("spot", "below_intrinsic")


@pytest.mark.parametrize("title", [["spx (s&p 500 index)", SPOT], ["spx", SPOT, "+7.24"]])
def test_the_spot_beside_a_ticker_in_small_letters(title):
    result = read([title, *without(plain_rows(CALLS), "spot")])
    assert (result.underlying, result.market.spot) == ("SPX", SPOT)
