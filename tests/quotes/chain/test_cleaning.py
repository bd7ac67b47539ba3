"""Which quotes are dropped, and under which reason."""

from datetime import date

import pytest

from tests.notices import codes_of
from tests.quotes.chains import (
    EXPIRIES,
    HEADER,
    OPTIONS,
    SPOT,
    TODAY,
    Option,
    as_csv,
    assert_is_the_chain,
    only_notice,
    plain_rows,
    read,
    refusal,
    without,
)

EXTRA = Option("call", 4950, EXPIRIES[1])


def row(option=EXTRA, **changes):
    return list((dict(zip(HEADER, plain_rows([option])[1], strict=True)) | changes).values())


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (row(bid=0), "zero_bid"),
        (row(bid="-"), "zero_bid"),
        (row(ask=0), "zero_ask"),
        (row(bid="N/A", ask="N/A"), "no_quote"),
        (row(ask="inf"), "no_quote"),
        (row(bid=EXTRA.ask, ask=EXTRA.bid), "crossed"),
        (row(bid=EXTRA.mid - 100, ask=EXTRA.mid + 100), "wide_spread"),
        (row(strike=4000), "below_intrinsic"),
        (row(bid=6000, ask=6001), "above_maximum"),
        (row(bid=EXTRA.bid + 12, ask=EXTRA.ask + 12), "stale"),
        (row(bid=EXTRA.bid - 12, ask=EXTRA.ask - 12), "stale"),
        (row(strike=5200), "stale"),
        (row(Option("put", 4300, EXPIRIES[1]), bid=300, ask=301), "stale"),
        (row(expiry=date(2024, 1, 12)), "expired"),
        (row(expiry=TODAY), "expired"),
        (row(Option("call", 4800, date(2024, 1, 22))), "too_short"),
        (row(Option("call", 4900, date(2024, 9, 30))), "few_strikes"),
        (row(OPTIONS[8]), "duplicate"),
        (row(quote_date="2023-01-17"), "other_date"),
        (row(strike="abc"), "unreadable"),
        (row(strike=-5), "unreadable"),
        (row(expiry="2024-13-45"), "unreadable"),
        (row(type="future"), "unreadable"),
        (row()[:5], "no_quote"),
        ([*row()[:4], 4, 950, *row()[5:]], "unreadable"),
        (["what", "is", "this", "row", "doing", "here"], "unreadable"),
    ],
)
def test_one_bad_row_is_dropped_and_listed(bad, reason):
    rows = plain_rows()
    rows.insert(20, bad)
    result = read(rows)
    assert_is_the_chain(result, read=49)
    assert result.excluded == {"in_the_money": 24, reason: 1}
    assert [d.row for d in result.dropped if d.reason == reason] == [21]


def test_a_stray_quotation_mark_spoils_nothing():
    assert_is_the_chain(read(as_csv(plain_rows()).replace(b",put,4500", b',"put,4500')))


def test_the_in_the_money_side_stands_in_for_a_missing_one():
    result = read(plain_rows([o for o in OPTIONS if o != Option("put", 4700, EXPIRIES[0])]))
    assert [(q.type, q.strike) for q in result.quotes[2:4]] == [("put", 4600), ("call", 4700)]


def test_conflicting_duplicates_keep_the_tighter_market():
    header, *body = plain_rows()
    result = read([header, row(OPTIONS[8], bid=OPTIONS[8].bid - 3), *body])
    assert_is_the_chain(result, read=49)
    assert only_notice(result, "conflicting_quotes") == ("columns", {"count": 1})


@pytest.mark.parametrize(
    ("filters", "reason", "kept"),
    [
        ({"min_days": 38}, "too_short", 16),
        ({"max_days": 200}, "too_long", 16),
        ({"min_moneyness": 0.91}, "outside_moneyness", 22),
        ({"max_moneyness": 1.04}, "outside_moneyness", 21),
        ({"max_relative_spread": 0.03}, "wide_spread", 22),
        ({"min_volume": 1}, "low_volume", 23),
        ({"min_traded_strikes": 8}, "few_traded_strikes", 16),
        ({"min_strikes": 8, "min_volume": 1}, "few_strikes", 16),
    ],
)
def test_filters(filters, reason, kept):
    rows = plain_rows()
    rows[1][-1] = rows[2][-1] = 0
    result = read(rows, filters=filters)
    assert result.kept == kept
    assert reason in result.excluded


def test_six_days_are_enough_and_stale_quotes_can_be_kept():
    six_days = [Option("call", strike, date(2024, 1, 23)) for strike in (4790, 4800, 4810)]
    assert read(plain_rows([*OPTIONS, *six_days])).kept == 27
    assert read([*plain_rows(), row(strike=5200)], filters={"drop_stale": False}).kept == 25


def test_a_filter_that_leaves_nothing_is_named():
    rows, lifted = plain_rows(), {"filters": {}}
    assert refusal(rows, lifted, filters={"min_days": 400}).field == "filters.min_days"
    assert refusal(rows, lifted, filters={"min_strikes": 11}).field == "filters.min_strikes"
    error = refusal(rows, {"valuation_date": TODAY}, valuation_date="2026-01-01")
    assert error.field == "valuation_date"
    error = refusal(without(rows, "volume"), lifted, filters={"min_volume": 1})
    assert error.field == "filters.min_volume"


def test_several_underlyings():
    header, *body = plain_rows()
    other = [["NDX", TODAY, 16000, *row[2:]] for row in body]
    rows = [["ticker", *header], *other, *(["^SPX", *row] for row in body)]
    assert refusal(rows, {"underlying": "SPX"}).field == "underlying"
    result = read(rows, underlying="SPX")
    assert_is_the_chain(result, read=96)
    assert (result.underlying, result.excluded["other_underlying"]) == ("SPX", 48)


def test_a_stray_row_is_only_noted():
    rows = [["ticker", *HEADER], *(["SPX", *row] for row in plain_rows()[1:]), ["NDX", *row()]]
    result = read(rows)
    assert only_notice(result, "stray_rows_dropped") == ("underlying", {"kept": "SPX"})
    assert codes_of(result, "warning") == []


def test_adjusted_contracts_are_dropped():
    rows = [["symbol", "bid", "ask"], [OPTIONS[8].occ("ABC1"), 5, 5.1]]
    rows += [[o.occ("ABC"), o.bid, o.ask] for o in OPTIONS]
    result = read(rows, valuation_date=TODAY, spot=SPOT)
    assert_is_the_chain(result, read=49)
    assert result.excluded["adjusted"] == 1


def test_last_trades_serve_when_the_book_is_empty():
    rows = [["expiry", "type", "strike", "lastPrice", "bid", "ask", "impliedVolatility"]]
    rows += [[o.expiry, o.kind, o.strike, o.mid, 0, 0, 1e-5] for o in OPTIONS]
    result = read(rows, valuation_date=TODAY)
    assert_is_the_chain(result)
    assert codes_of(result, "warning") == ["last_trades_used"]


def test_expiries_that_nothing_tells_apart_are_refused():
    header, *body = plain_rows()
    rows = [[name.replace("expiry", "series") for name in header], *body]
    cure = {"columns": {"expiry": "series"}}
    assert refusal(rows, cure, expiry=EXPIRIES[0]).field == "columns"
