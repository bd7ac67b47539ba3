"""Each source of a forward, held against the quotes and against the other expiries."""

import math
from datetime import timedelta

import numpy as np
import pytest

from tests.notices import codes_of, notice_of
from tests.quotes.chains import (
    DIVIDEND,
    RATE,
    SPOT,
    TODAY,
    black,
    forward,
    only_notice,
    read,
    smile,
    without,
)

DAYS = (30, 91, 182, 365, 548, 730, 1280)
TIMES = [days / 365 for days in DAYS]
TRUE = [forward(t) for t in TIMES]
LAST = str(TODAY + timedelta(DAYS[-1]))
STRIKES = range(4000, 6500, 100)


def chain(level=forward, moved=lambda *_: 0.0, keep=lambda *_: True, **columns):
    """`moved` is the move of the forward at which an option was last quoted, months ago."""
    rows = [["date", "spot", "expiry", "last_trade_date", "type", "strike", "bid", "ask", *columns]]
    for days, t in zip(DAYS, TIMES, strict=True):
        for strike in STRIKES:
            for kind in (kind for kind in ("call", "put") if keep(kind, strike, t)):
                move = moved(kind, strike, t)
                terms = (strike, t, smile(strike, t), level(t) * (1 + move), math.exp(-RATE * t))
                mid, traded = black(kind, *terms), TODAY - timedelta(100 * bool(move))
                row = [TODAY, SPOT, TODAY + timedelta(days), traded, kind, strike, mid - 1, mid + 1]
                rows.append([*row, *(column(t) for column in columns.values())])
    return rows


def forwards(result):
    return [point.forward for point in result.market.forwards]


def rates(result):
    return [-math.log(point.discount) / point.maturity for point in result.market.forwards]


def out_of_the_money(kind, strike, t):
    return (kind == "call") == (strike > forward(t))


def stale_calls(move, share=0.7):
    def moved(kind, strike, t):
        random = np.random.default_rng(int(strike))
        is_stale = kind == "call" and t == TIMES[-1] and random.random() < share
        return is_stale * (move or random.uniform(-0.14, -0.03))

    return moved


def paying(t):
    """The forward of a share that pays 150 once a year."""
    paid = sum(150 * math.exp(-RATE * when) for when in (0.4, 1.4, 2.4, 3.4) if when < t)
    return (SPOT - paid) * math.exp(RATE * t)


@pytest.mark.parametrize("keep", [lambda *_: True, out_of_the_money])
@pytest.mark.parametrize(
    "stated", [lambda t: forward(t) * math.exp(-0.01 * t), lambda t: SPOT], ids=["carry", "spot"]
)
def test_the_quotes_replace_forwards_of_a_wrong_carry(stated, keep):
    result = read(chain(keep=keep, forward=stated), rate=RATE)
    assert forwards(result) == pytest.approx(TRUE, rel=1e-4)
    assert (codes_of(result), codes_of(result, "warning")) == (["forwards_replaced"], [])
    assert result.notices[0].values["expiry"] == LAST


def test_one_mistyped_forward_is_replaced_and_the_others_stay():
    result = read(chain(forward=lambda t: forward(t) + (90 if t == 1 else 0.5)))
    assert np.subtract(forwards(result), TRUE) == pytest.approx(
        [0.5] * 3 + [0] + [0.5] * 3, abs=1e-6
    )
    assert notice_of(result, "forwards_replaced")["values"]["count"] == 1


def test_an_expiry_without_pairs_moves_with_the_replaced_forwards():
    def keep(kind, _, t):
        return kind == "put" or t < 3

    result = read(chain(keep=keep, forward=lambda t: forward(t) * math.exp(-0.01 * t)))
    assert forwards(result) == pytest.approx(TRUE)


def test_volatilities_keep_the_forwards_that_they_were_found_with():
    rows = chain(forward=lambda t: 0.98 * forward(t), iv=lambda t: 0.2)
    result = read(rows, columns={"implied_vol": "iv"})
    assert forwards(result) == pytest.approx([0.98 * each for each in TRUE])


def test_the_quotes_replace_wrong_discount_factors():
    result = read(chain(discount=lambda t: math.exp(-0.01 * t)))
    assert (rates(result), forwards(result)) == (pytest.approx([RATE] * 7), pytest.approx(TRUE))
    assert codes_of(result) == ["discounts_replaced"]
    assert read(chain(discount=lambda t: math.exp(-0.047 * t))).notices == []


def test_a_wrong_rate_is_kept_with_a_warning():
    result = read(chain(), rate=0.02)
    field, values = only_notice(result, "rate_contradicted")
    assert rates(result) == pytest.approx([0.02] * 7)
    assert (field, values["implied"]) == ("rate", pytest.approx(RATE))
    assert read(chain(), rate=RATE - 0.005).notices == []


@pytest.mark.parametrize("keep", [lambda *_: True, out_of_the_money])
@pytest.mark.parametrize(
    ("field", "value"), [("dividend_yield", DIVIDEND + 0.0025), ("spot", 1.008 * SPOT)]
)
def test_a_wrong_yield_or_spot_is_kept_with_a_warning(field, value, keep):
    rows, given = chain(keep=keep), {"spot": SPOT, "rate": RATE, "dividend_yield": DIVIDEND}
    assert read(rows, **given).notices == []
    given[field] = value
    result = read(rows, **given)
    assert notice_of(result, "forwards_contradicted")["field"] == field
    carry = RATE - given["dividend_yield"]
    assert forwards(result) == pytest.approx([given["spot"] * math.exp(carry * t) for t in TIMES])


@pytest.mark.parametrize(("when", "amount"), [(0.4, 600), (0.4, 40), (0.2, 150)])
def test_a_dividend_that_the_forwards_do_not_show_is_warned_of(when, amount):
    rows = chain(paying)
    assert read(rows, dividends=[{"maturity": 0.4, "amount": 150}]).notices == []
    result = read(rows, dividends=[{"maturity": when, "amount": amount}])
    found = notice_of(result, "forwards_contradicted")
    assert (found["field"], found["values"]["given"]) == ("dividends", pytest.approx(amount))
    assert result.market.dividends[0].amount == amount


def test_calls_and_puts_without_a_shared_strike_overrule_the_assumed_yield():
    rows = chain(keep=out_of_the_money)
    result = read(rows, rate=RATE)
    assert (forwards(result), result.notices) == (pytest.approx(TRUE, rel=1e-4), [])
    assert codes_of(read(rows)) == ["rate_assumed"]


@pytest.mark.parametrize("move", [None, -0.08], ids=["over months", "on one day"])
@pytest.mark.parametrize(("share", "has_trades"), [(0.7, True), (0.7, False), (1.0, True)])
def test_stale_pairs_do_not_set_a_long_forward(move, share, has_trades):
    moved = stale_calls(move, share)
    rows = chain(moved=moved)
    result = read(rows if has_trades else without(rows, "last_trade_date"))
    assert (rates(result), forwards(result)) == (pytest.approx([RATE] * 7), pytest.approx(TRUE))
    assert codes_of(result) == ["stale_pairs"]
    assert result.notices[0].values == {"expiries": [LAST]}
    assert not any(moved(quote.type, quote.strike, quote.maturity) for quote in result.quotes)


def test_an_expiry_goes_if_nothing_tells_which_side_of_it_is_stale():
    result = read(without(chain(moved=stale_calls(None, 1.0)), "last_trade_date"))
    assert forwards(result) == pytest.approx(TRUE[:-1])
    assert (codes_of(result), result.excluded["stale"]) == (["stale_pairs"], 2 * len(STRIKES))


def test_stale_pairs_of_an_unwanted_expiry_draw_no_warning():
    assert read(chain(moved=stale_calls(None)), filters={"max_days": 1000}).notices == []


def test_stale_pairs_may_be_kept_and_still_do_not_vote():
    result = read(chain(moved=stale_calls(None)), filters={"drop_stale": False})
    assert forwards(result) == pytest.approx(TRUE)
    assert "stale" not in result.excluded


@pytest.mark.parametrize("move", [None, -0.08])
def test_stale_pairs_do_not_replace_a_sound_stated_forward(move):
    result = read(chain(moved=stale_calls(move, 1.0), forward=forward))
    assert forwards(result) == pytest.approx(TRUE)
    assert codes_of(result) == ["stale_pairs"]


def test_a_forward_out_of_line_is_warned_of():
    rows = [["T", "forward", "strike", "iv"]]
    rows += [[t, forward(t) * (1.04 if t == 1 else 1), 4800, 0.2] for t in TIMES]
    values = notice_of(read(rows, spot=SPOT, rate=RATE), "forward_out_of_line")["values"]
    assert values["expected"] == pytest.approx(forward(1))


@pytest.mark.parametrize(
    "level",
    [paying, lambda t: SPOT * (0.8 + 0.2 * math.exp(-t))],
    ids=["annual dividend", "backwardation"],
)
def test_an_uneven_carry_is_no_fault(level):
    result = read(chain(level))
    assert (forwards(result), result.notices) == (pytest.approx([level(t) for t in TIMES]), [])
