"""pandas series, whose index says what order and spacing the prices have."""

import numpy as np
import pandas as pd
import pytest

import smilefit
from tests.notices import codes_of, notice_of

PRICES = 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.01, 300).cumsum())
DAYS = pd.bdate_range("2020-01-01", periods=300)


def estimate(prices=None, **fields):
    return smilefit.estimate("black_scholes", prices=prices, **fields)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.to_period("D"),
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%m/%d/%Y"),
        DAYS.strftime("%d.%m.%Y"),
        DAYS.strftime("%Y%m%d").astype(int),
    ],
)
def test_the_order_of_a_dated_series_does_not_matter(index):
    series, expected = pd.Series(PRICES, index), estimate(PRICES)
    for ordered in (series, series[::-1], series.sample(frac=1, random_state=0)):
        assert estimate(ordered) == expected


@pytest.mark.parametrize("index", [range(300), range(40_300, 40_000, -1), ["a"] * 300])
def test_other_labels_are_no_dates(index):
    assert estimate(pd.Series(PRICES, index)) == estimate(PRICES)


@pytest.mark.parametrize(("spacing", "periods"), [("W", 52), ("MS", 12), ("QS", 4)])
def test_the_dates_give_the_periods_of_a_year_unless_the_caller_does(spacing, periods):
    series = pd.Series(PRICES, pd.date_range("1950-01-01", periods=300, freq=spacing))
    assert estimate(series) == estimate(PRICES, periods_per_year=periods)
    assert estimate(series, periods_per_year=252) == estimate(PRICES)


@pytest.mark.parametrize(("spacing", "found"), [("D", 365), ("h", None)])
def test_dates_that_are_no_trading_days_draw_a_warning(spacing, found):
    series = pd.Series(PRICES, pd.date_range("2020-01-01", periods=300, freq=spacing))
    assert notice_of(estimate(series), "periods_per_year_assumed")["values"] == {"found": found}
    assert estimate(series, periods_per_year=365) == estimate(PRICES, periods_per_year=365)


def test_returns_dated_newest_first_may_have_the_wrong_sign():
    logs = np.log(pd.Series(PRICES, DAYS))
    assert estimate(returns=logs.diff()) == estimate(PRICES)
    assert codes_of(estimate(returns=logs[::-1].diff()), "warning") == ["returns_newest_first"]


def test_a_holiday_is_skipped_and_a_repeated_row_counts_once():
    series = pd.Series(PRICES, DAYS)
    series.iloc[7] = np.nan
    assert estimate(pd.concat([series, series[:3]])) == estimate(np.delete(PRICES, 7))


@pytest.mark.parametrize(
    ("prices", "index", "message"),
    [
        (PRICES, [DAYS[1], *DAYS[1:]], "two values for 2020-01-02"),
        (PRICES, [pd.NaT, *DAYS[1:]], "'NaT' among its dates"),
        (PRICES[:12], [f"{month}/1/2020" for month in range(1, 13)], "convert it to dates"),
        ([*PRICES[1:], 0.0], DAYS[::-1], "2020-01-01"),
    ],
)
def test_a_bad_series_is_refused_by_its_date(prices, index, message):
    with pytest.raises(smilefit.InputError, match=message) as caught:
        estimate(pd.Series(prices, index))
    assert caught.value.field == "prices"
