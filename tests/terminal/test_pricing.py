import json
from pathlib import Path

import pytest

from tests.terminal.sample_files import black

FLAT = "price --model black_scholes --param vol=0.2 --spot 100 --rate 0.03"


def prices(result):
    return [row["price"] for row in result["results"]]


def test_flags_price_each_type_at_each_strike_and_maturity(terminal):
    command = f"{FLAT} --strike 90 --strike 110 --maturity 0.5 --maturity 2 --type call,put"
    expected = [
        black(kind, strike, years, 0.2)
        for years in (0.5, 2)
        for strike in (90, 110)
        for kind in ("call", "put")
    ]
    assert prices(terminal.json(command)) == pytest.approx(expected, abs=1e-9)
    rows = [line.split() for line in terminal.text(command).splitlines()[5:]]
    assert [float(row[3]) for row in rows] == pytest.approx(expected, rel=1e-7)
    assert rows[-1][:3] == ["put", "110", "2"]


def test_a_request_file_gives_the_published_price(terminal):
    # Lewis's reference price for the Heston model.
    request = {
        "model": "heston",
        "params": {"v0": 0.04, "kappa": 4, "theta": 0.25, "sigma": 1, "rho": -0.5},
        "market": {"spot": 100, "rate": 0.01, "dividend_yield": 0.02},
        "options": [{"type": "call", "strike": 100, "maturity": 1}],
    }
    Path("request.json").write_text(json.dumps(request))
    assert prices(terminal.json("price request.json")) == pytest.approx([16.0701549170], abs=1e-9)
    assert "kappa" in terminal.text("price request.json --greeks vega,parameters")


def test_a_saved_fit_keeps_its_carry_when_the_spot_moves(terminal):
    terminal.json("calibrate quotes.csv --model black_scholes", save_as="fit.json")
    for flags, spot in (("", 100), ("--spot 105", 105)):
        result = terminal.json(f"price fit.json --strike 100 --maturity 0.5 {flags}")
        assert prices(result) == pytest.approx([black("call", 100, 0.5, 0.25, spot)], abs=1e-3)
    option = "--strike 100 --maturity 1"
    assert "leave model out" in terminal.error(f"price fit.json {option} --model heston")
    assert "is a result" in terminal.error("calibrate fit.json")


def test_a_saved_fit_gives_its_date_and_obeys_a_greatest_age(terminal):
    terminal.json("calibrate quotes.csv --model black_scholes", save_as="fit.json")
    command = "price fit.json --strike 100 --maturity 0.5"
    assert terminal.text(command).startswith(
        "1 European price\nUnder black_scholes, on the market of 2024-03-15"
    )
    assert "European" not in terminal.text(f"{command} --exercise american")
    assert "max_age_days is 3" in terminal.error(f"{command} --max-age-days 3")
    monday = f"{command} --valuation-date 2024-03-18 --max-age-days"
    assert terminal.json(f"{monday} 3")["valuation_date"] == "2024-03-15"
    assert "is 3 days before 2024-03-18" in terminal.error(f"{monday} 0")


def test_a_missing_volatility_has_its_reason(terminal):
    assert "at expiry" in terminal.text(f"{FLAT} --strike 90 --maturity 0")


def test_an_estimate_prices_under_the_risk_neutral_drift(terminal):
    terminal.json("estimate prices.csv", save_as="estimate.json")
    command = "price estimate.json --strike 100 --maturity 1 --type call,put"
    assert terminal.flag(command) == "--spot"
    call, put = prices(terminal.json(f"{command} --spot 100 --rate 0.03"))
    assert call - put == pytest.approx(black("call", 100, 1, 0.2) - black("put", 100, 1, 0.2))


def test_a_narrow_terminal_never_cuts_a_number(terminal, monkeypatch):
    command = f"{FLAT} --strike 60 --maturity 0.1 --type put --greeks delta,gamma,vega,theta,rho"
    row = terminal.text(command).splitlines()[-1].split()
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "50")
    assert terminal.text(command).splitlines()[-1].split() == row


def test_a_rate_in_percent_is_warned_of(terminal):
    command = f"{FLAT} --rate 3 --strike 100 --maturity 1"
    (notice,) = [
        each for each in terminal.json(command)["notices"] if each["field"] == "market.rate"
    ]
    assert f"Warning: {notice['message']} (flag: --rate)" in terminal.text(command)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("price", "give a saved fit or a request"),
        (FLAT, "nothing to price"),
        (f"{FLAT} --strike 100", "--maturity or an --expiry"),
        (f"{FLAT} --strike -1 --maturity 1", "options[0].strike is -1"),
        (f"{FLAT} --strike 100 --maturity 1 --param vol=-1", "params.vol is -1"),
        (f"{FLAT} --strike 100 --expiry 2030-01-01", "valuation_date"),
        ("price quotes.csv", "not valid JSON"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(terminal, command, message):
    assert message in terminal.error(command)
