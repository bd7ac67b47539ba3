"""Made-up files with traps of structure and convention. `cases.json` has the right values."""

import json
from pathlib import Path

import pytest
from scipy.optimize import brentq

from smilefit.quotes.positions import PositionFileOptions, read_positions
from tests.notices import codes_of, notice_of, refused
from tests.quotes.chains import black, read

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())
QUOTES = [case for case in CASES if "options_read" in case["right"]]
POSITIONS = [case for case in CASES if case.get("reader") == "positions"]
# With one expiry and no spot, the yield cannot be known.
ROUGH_SPOTS = {"strike_inside_name.csv", "call_and_put_sheets_beside_a_third.xlsx"}
WARNINGS = {
    "stale_pairs_set_long_forward.csv": ["stale_pairs"],
    "only_one_day_to_expiry.csv": ["only_short_expiries"],
    "index_under_1000_wide_markets.csv": ["exercise_assumed"],
    "ivolatility_headers.csv": ["rate_assumed"],
    "pos_broker_symbols_no_multiplier.csv": ["multiplier_assumed"],
    "pos_one_odd_row.csv": ["positions_skipped"],
}


def quotes(name, **fields):
    return read((FOLDER / name).read_bytes(), **fields)


def positions(name, **fields):
    return read_positions((FOLDER / name).read_bytes(), PositionFileOptions(**fields))


def volatility(quote, point):
    def miss(vol):
        price = black(quote.type, quote.strike, point.maturity, vol, point.forward, point.discount)
        return price - (quote.price or (quote.bid + quote.ask) / 2)

    return quote.implied_vol or brentq(miss, 0.01, 3)


@pytest.mark.parametrize("case", QUOTES, ids=lambda case: case["file"])
def test_quotes(case):
    found, right = quotes(case["file"], **case["fields"]), case["right"]
    assert found.read == right["options_read"]
    assert codes_of(found, "warning") == WARNINGS.get(case["file"], [])
    assert found.exercise == right.get("exercise", found.exercise)
    assert str(found.market.valuation_date)[:10] == right["valuation_date"]
    leeway = 3e-3 if case["file"] in ROUGH_SPOTS else 1e-3
    assert found.market.spot == pytest.approx(right["spot"], rel=leeway)
    (point,) = (p for p in found.market.forwards if str(p.expiry)[:10] == right["expiry"])
    assert point.forward == pytest.approx(right["forward"], rel=1e-3)
    assert point.discount == pytest.approx(right["discount"], abs=1e-3)
    wanted = right["quote"]
    (quote,) = (
        quote
        for quote in found.quotes
        if quote.expiry == point.expiry and abs(quote.strike - wanted["strike"]) < 0.01
    )
    assert quote.type in (wanted["type"], None)
    if case["file"] == "index_under_1000_wide_markets.csv":  # Its mids are noisy on purpose.
        sides = (quote.model_copy(update={"price": side}) for side in (quote.bid, quote.ask))
        low, high = (volatility(side, point) for side in sides)
        assert low < wanted["implied_vol"] < high
    else:
        assert volatility(quote, point) == pytest.approx(wanted["implied_vol"], abs=1e-3)


@pytest.mark.parametrize("case", POSITIONS, ids=lambda case: case["file"])
def test_positions(case):
    found = positions(case["file"], **case["fields"])
    assert codes_of(found) == WARNINGS.get(case["file"], [])
    if "or_warning" in case["right"]:
        found = positions(case["file"], profile="schwab")
        assert found.warnings == []
    wanted = case["right"]["positions"]
    held = [each.model_dump(mode="json") for each in found.positions]
    assert [{name: a[name] for name in b} for a, b in zip(held, wanted, strict=True)] == wanted


def test_skipped_rows_are_listed():
    found = positions("pos_one_odd_row.csv", multiplier=100)
    assert [row.line for row in found.skipped] == [3, 4]
    assert notice_of(found, "positions_skipped")["values"] == {"lines": [3, 4]}


def test_volatilities_that_count_to_other_days_point_to_the_expiry_rule():
    found = quotes("contract_months_not_third_friday.csv")
    assert notice_of(found, "expiry_day_assumed")["field"] == "expiry_rule"
    contradiction = notice_of(found, "date_contradicted")
    assert (contradiction["field"], contradiction["values"]) == ("expiry_rule", {"days": 7})


def test_a_type_picks_among_calls_and_puts_under_letters():
    fields = {"valuation_date": "2025-09-09", "columns": {"strike": 1, "bid": "b", "ask": "a"}}
    found = quotes("calls_and_puts_under_c_and_p.json", type="put", **fields)
    assert found.excluded["other_type"] == 22
    prices = [quote.bid for quote in found.quotes if str(quote.expiry) == "2025-10-17"]
    assert prices == sorted(prices)


@pytest.mark.parametrize("sheet", [["call chain", "put chain"], '["call chain", "put chain"]'])
def test_sheet_takes_a_list(sheet):
    name, dated = "call_and_put_sheets_beside_a_third.xlsx", {"valuation_date": "2025-05-06"}
    assert quotes(name, sheet=sheet, **dated).quotes == quotes(name, **dated).quotes
    with refused("unknown_name", "sheet"):
        quotes(name, sheet=["call chain", "puts"], **dated)


def test_an_expiry_is_no_date_of_quotes():
    with refused("missing_field", "valuation_date"):
        quotes("expiry_taken_as_the_date.json")
    found = quotes(
        "expiry_taken_as_the_date.json",
        valuation_date="2025-07-08T10:30:00Z",
        filters={"min_days": 0},
    )
    (point,) = found.market.forwards
    assert (365 * 24 * point.maturity, point.forward) == pytest.approx((5, 20000), rel=1e-5)
    assert volatility(found.quotes[found.kept // 2], point) == pytest.approx(0.2, abs=1e-3)


def test_a_given_min_days_does_not_give_way():
    with refused("no_usable_quotes", "filters.min_days"):
        quotes("only_one_day_to_expiry.csv", filters={"min_days": 6})
