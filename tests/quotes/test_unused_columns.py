"""A column whose numbers are ambiguous has the file refused only if it is needed."""

import pytest

from tests.notices import refused
from tests.quotes.chains import TODAY, as_csv, read, refusal

POINT, COMMA = {"decimal_mark": "point"}, {"decimal_mark": "comma"}
CALLS = {900: 150, 950: 115, 1000: 85, 1050: 60, 1100: 42}


def with_ambiguous(name, kinds=("call", "put")):
    rows = [["date", "spot", "expiry", "type", "strike", "price", name]]
    for strike, call in CALLS.items():
        prices = {"call": call, "put": call - 1000 + strike * 96 // 100}
        rows += [[TODAY, 1000, "2024-12-20", k, strike, prices[k], "1,234"] for k in kinds]
    return as_csv(rows, ";")


@pytest.mark.parametrize("name", ["volume", "open_interest"])
def test_counts_are_needed_by_their_filters(name):
    assert read(with_ambiguous(name)).kept == 5
    assert refusal(with_ambiguous(name), POINT, filters={f"min_{name}": 1}).field == "decimal_mark"


def test_rates_are_needed_where_parity_gives_none():
    assert read(with_ambiguous("rate")).market.forwards[0].discount == pytest.approx(0.96)
    assert refusal(with_ambiguous("rate", kinds=["call"]), COMMA).field == "decimal_mark"


def test_last_trades_are_needed_only_without_a_book():
    rows = [["date", "spot", "expiry", "type", "strike", "bid", "ask", "last"]]
    rows += [
        [TODAY, 1000, "2024-12-20", "call", k, c - 1, c + 1, f"1,{c:03}"] for k, c in CALLS.items()
    ]
    assert read(as_csv(rows, ";"), rate=0.04).kept == 5
    with refused("missing_field", "decimal_mark"):
        read(as_csv(rows, ";"), columns={"last": "last"})
