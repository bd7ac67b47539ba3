"""Columns of option symbols."""

import math

import pytest

from smilefit.quotes.cells.symbols import Symbols, parse_symbol
from tests.quotes.chains import PAIRS, SPOT, TODAY, read

CELLS = [
    *("SPXW270319C04750000", "SPXW  270319C04800500", "O:SPY270319P00475000"),
    *("spxw270319c04750000", "SPXW270319C04750000", "SPXW270319C00000000"),
    # These end like an OCC symbol, or start like one.
    *("SPX 3/19/27 C00004750", "SPXW270319C4750.125", "SPXW270319C0475000X"),
    *("SPXW271319C04750000", "04750000", "BTC-5JUN20-6750-P", "", 4750.0),
]


@pytest.mark.parametrize("cells", [CELLS, CELLS[::-1], *([cell] for cell in CELLS)])
def test_a_column_agrees_with_its_cells(cells):
    column, each = Symbols.parse(cells), [parse_symbol(cell) for cell in cells]
    assert column.each() == [symbol and symbol.series for symbol in each]
    strikes = [None if math.isnan(strike) else strike for strike in column.strike]
    assert strikes == [symbol and symbol.strike for symbol in each]
    assert bool(column) == any(each)


def test_the_venue_is_that_of_most_rows():
    assert Symbols.parse(CELLS[:2] + ["BTC-5JUN20-6750-P"] * 3 + [""] * 9).venue.never_closes


def test_an_option_without_a_symbol_expires_with_its_twin():
    def chain(has_call_symbols):
        rows = [["Date", "Spot", "Expiry", "Calls", "Bid", "Ask", "Strike", "Puts", "Bid", "Ask"]]
        for root in ("SPX", "SPXW"):
            for call, put in PAIRS[:8]:
                name = f"{root}240216C{call.strike * 1000:08d}"
                left = [name if has_call_symbols else "", call.bid, call.ask]
                right = [name.replace("C", "P"), put.bid, put.ask]
                rows.append([TODAY, SPOT, "2024-02-16", *left, call.strike, *right])
        return read(rows)

    whole, half = chain(True), chain(False)
    assert [point.expiry.hour for point in half.market.forwards] == [9, 16]
    assert (half.market, half.quotes) == (whole.market, whole.quotes)
