import json
from pathlib import Path

import numpy as np
import pytest

from tests.shared_data import shared_file
from tests.terminal.sample_files import price_history, weekdays

NORMAL = "estimate prices.csv --model black_scholes"


def test_a_range_of_a_price_file_gives_the_volatility_of_its_returns(terminal):
    days = weekdays()
    prices = price_history(days)[1][days.astype("datetime64[Y]") == np.datetime64("2013")]
    result = terminal.json(f"{NORMAL} --start 2013-01-01 --end 2013-12-31")
    assert result["observations"] == prices.size - 1
    assert result["params"]["vol"] == pytest.approx(np.diff(np.log(prices)).std() * np.sqrt(252))


@pytest.mark.parametrize(("unit", "periods"), [("D", 365), ("W", 52), ("M", 12), ("3M", 4)])
def test_the_periods_of_a_year_follow_from_the_dates(terminal, unit, periods):
    days = (np.datetime64("2000-01-01").astype(f"datetime64[{unit}]") + np.arange(60)).astype(
        "M8[D]"
    )
    Path("prices.csv").write_text(price_history(days)[0])
    result = terminal.json(NORMAL)
    assert (result["periods_per_year"], result["warnings"]) == (periods, [])


def test_an_unusual_spacing_has_to_be_given(terminal):
    Path("prices.csv").write_text(price_history(weekdays()[::10])[0])
    assert terminal.flag(NORMAL) == "--periods-per-year"
    assert terminal.json(f"{NORMAL} --periods-per-year 26")["periods_per_year"] == 26


def test_the_table_sets_the_simpler_models_beside_kou(terminal):
    text = terminal.text("estimate prices.csv")
    for model in ("merton", "black_scholes"):
        likelihood = terminal.json(f"estimate prices.csv --model {model}")["log_likelihood"]
        assert [model, f"{likelihood:.2f}"] in [line.split()[:2] for line in text.splitlines()]
    assert "intensity_down" in text


def test_a_request_may_hold_returns(terminal):
    Path("request.json").write_text(
        json.dumps({"returns": [0.01, -0.01] * 10, "periods_per_year": 4})
    )
    result = terminal.json("estimate request.json --model black_scholes")
    assert result["params"]["vol"] == pytest.approx(0.02)
    assert "leave out --start" in terminal.error("estimate request.json --start 2020-01-01")


def test_oil_prices_with_holidays(terminal):
    result = terminal.json(f"estimate {shared_file('market-data/wti_fred_1990-2017.csv')}")
    assert (result["observations"], result["periods_per_year"]) == (6872, 252)
    assert result["total_vol"] == pytest.approx(0.398, rel=0.03)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimate prices.csv --model heston", "use kou, merton or black_scholes"),
        ("estimate prices.csv --start yesterday", "not an ISO date"),
        ("estimate prices.csv --start 2016-06-20", "at least 30 returns"),
        ("estimate prices.csv --column Open", "(flag: --column)"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(terminal, command, message):
    assert message in terminal.error(command)
