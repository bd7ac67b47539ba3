"""Valuation dates, expiries and what is ambiguous about them."""

from datetime import date

import pytest

from smilefit.quotes import read_quotes
from tests.notices import codes_of, refused
from tests.quotes.chains import (
    EXPIRIES,
    OPTIONS,
    TODAY,
    as_csv,
    assert_is_the_chain,
    doubted,
    plain_rows,
    read,
    refusal,
    without,
)

DATED = {"valuation_date": TODAY}


def chain(stamp, *symbols):
    """Three calls for each start of a symbol."""
    rows = [["Date", "Symbol", "IV"]]
    for symbol in symbols:
        rows += [[stamp, f"{symbol}C{strike:05d}000", 0.2] for strike in (90, 100, 110)]
    return rows


def days(result):
    return [round(365 * point.maturity, 3) for point in result.market.forwards]


def test_morning_and_afternoon_are_different_expiries():
    result = read(chain("2024-04-05", "SPX240419", "SPXW240419"), spot=100.0)
    assert days(result) == [13.729, 14]
    expiries = [point.expiry.isoformat() for point in result.market.forwards]
    assert expiries == ["2024-04-19T09:30:00-04:00", "2024-04-19T16:00:00-04:00"]
    # Counted from its expiry alone, a quote has the same maturity.
    bare = [quote.model_copy(update={"maturity": None}) for quote in result.quotes]
    counted = result.market.maturities(bare, "quotes")
    assert counted.tolist() == [quote.maturity for quote in result.quotes]


def test_settlement_column():
    rows = [["date", "exdate", "am_settlement", "strike", "iv"]]
    rows += [[20240405, 20240419, flag, strike, 0.2] for flag in (0, 1) for strike in (90, 100)]
    assert days(read(rows, spot=100.0)) == [13.729, 14]


@pytest.mark.parametrize(
    ("stamp", "wanted"),
    [
        ("2024-04-05", 14),
        ("2024-04-06", 14),
        ("Apr 7 2024 @ 18:24 ET", 14),
        ("2024-04-08 07:00 ET", 14),
        ("2024-04-06T01:00:00Z", 14),
        ("2024-04-05 10:00 AM EDT", 14.25),
        ("2024-04-05 10:00", 14),
    ],
)
def test_stamps(stamp, wanted):
    result = read(chain(stamp, "SPXW240419"), spot=100.0)
    assert (str(result.market.valuation_date)[:10], days(result)) == ("2024-04-05", [wanted])


def test_saturday_expiries_settled_on_friday():
    assert days(read(chain("2011-04-01", "SPX110416"), spot=100.0)) == [13.729]


def test_coins_trade_on_weekends():
    rows = [["timestamp", "instrument_name", "mark_iv"]]
    rows += [["2024-04-06T20:00:00Z", f"BTC-19APR24-{k}-C", 60] for k in (60000, 70000)]
    assert days(read(rows, spot=65000.0)) == [12.5]


def test_the_callers_date_overrides_the_files():
    assert days(read(plain_rows(), valuation_date="2024-01-20"))[0] == 34
    assert days(read(plain_rows(), valuation_date="2024-01-20T15:00:00-05:00"))[0] == 34


def test_day_or_month_first():
    rows = [["Date", "Expiry", "Strike", "IV"], ["01/02/2024", "03/05/2024", 100, 0.2]]
    error = refusal(rows, {"date_order": "day_first"}, spot=100.0)
    assert error.field == "date_order"
    assert "03/05/2024" in str(error)
    assert days(read(rows, spot=100.0, date_order="day_first")) == [92]
    assert days(read(rows, spot=100.0, date_order="month_first")) == [63]


def test_a_title_settles_the_order_of_day_and_month():
    rows = [["Date: 25/01/2024"], ["Expiry", "Strike", "IV"], ["03/05/2024", 100, 0.2]]
    assert days(read(rows, spot=100.0)) == [99]


def test_no_date_anywhere():
    rows = without(plain_rows(), "quote_date")
    assert refusal(rows, DATED).field == "valuation_date"
    assert refusal([["Exported on 2024-03-01"], *rows], DATED).field == "valuation_date"
    with refused("missing_field", "valuation_date") as caught:
        read_quotes(as_csv(rows), "spx_2024-01-17.csv")
    assert "2024-01-17" in str(caught.value)
    assert_is_the_chain(read(rows, valuation_date=TODAY))


def test_several_quote_dates():
    rows = plain_rows()
    rows += [[date(2024, 1, 18), 4900, *row[2:5], 1.5, 2.5, 0] for row in rows[1:4]]
    assert refusal(rows, DATED).field == "valuation_date"
    assert refusal(rows, DATED, valuation_date="2024-01-19").field == "valuation_date"
    result = read(rows, valuation_date=TODAY)
    assert_is_the_chain(result, read=51)
    assert result.excluded["other_date"] == 3


def test_the_last_snapshot_of_a_day_counts():
    header, *body = plain_rows()
    late = [["2024-01-17 15:45", *row[1:]] for row in body]
    early = [["2024-01-17 10:00", 4700, *row[2:5], row[5] + 5, row[5] + 5.1, 0] for row in body]
    assert_is_the_chain(read([header, *early, *late]), read=96)


def test_expiry_picks_or_supplies_one():
    assert_is_the_chain(read(plain_rows(), expiry=EXPIRIES[1]), EXPIRIES[1:2], read=48)
    assert refusal(plain_rows(), {"expiry": None}, expiry="2024-03-01").field == "expiry"
    rows = without(plain_rows(OPTIONS[:16]), "expiry")
    assert_is_the_chain(read([["Options expiring 23 Feb 2024"], *rows]), EXPIRIES[:1])


def test_contract_months_are_third_fridays():
    result = read(
        [["Contract month", "Strike", "IV"], ["Apr 2024", 100, 0.2]],
        spot=100.0,
        valuation_date="2024-04-05",
    )
    assert days(result) == [14]
    assert "expiry_day_assumed" in codes_of(result, "warning")


@pytest.mark.parametrize(
    ("stamp", "close"),
    [
        ("2024-03-30", "2024-03-28"),  # After Good Friday.
        ("2020-07-05", "2020-07-02"),  # After a Fourth of July that was kept on the Friday.
        ("2022-01-01", "2021-12-31"),
        ("2024-01-16 07:00 ET", "2024-01-12"),  # Before the open, after a Monday holiday.
    ],
)
def test_the_last_close_is_not_on_a_holiday(stamp, close):
    result = read(chain(stamp, "SPXW240628"), spot=100.0)
    assert days(result) == [(date(2024, 6, 28) - date.fromisoformat(close)).days]


def test_a_stamp_on_a_holiday_stands_with_a_warning():
    result = read(chain("2024-01-15", "SPXW240216"), spot=100.0, rate=0.0)
    assert days(result) == [32]
    assert doubted(result) == ("2024-01-15", "2024-01-12")


def test_a_saturday_expiry_after_good_friday_settles_on_thursday():
    assert days(read(chain("2014-04-01", "XYZ140419"), spot=100.0)) == [16]


def test_trading_days_are_not_taken_for_calendar_days():
    rows = [["expiry", "days", "strike", "iv"], ["2024-02-16", 22, 100, 0.2]]
    rows.append(["2024-07-17", 130, 100, 0.2])
    assert refusal(rows, DATED, spot=100.0).field == "valuation_date"
    assert days(read(rows, spot=100.0, valuation_date=TODAY)) == [30, 182]


@pytest.mark.parametrize(
    ("closure", "morning_after", "close"),
    [
        ("2018-12-05", "2018-12-06 07:00 ET", "2018-12-04"),  # In mourning for President Bush.
        ("2025-01-09", "2025-01-10 07:00 ET", "2025-01-08"),  # And for President Carter.
        ("2012-10-30", "2012-10-31 07:00 ET", "2012-10-26"),  # Two days of Hurricane Sandy.
    ],
)
def test_closures_that_follow_no_rule(closure, morning_after, close):
    on_the_day = read(chain(closure, "SPXW250627"), spot=100.0, rate=0.0)
    assert doubted(on_the_day) == (closure, close)
    before_the_open = read(chain(morning_after, "SPXW250627"), spot=100.0)
    assert str(before_the_open.market.valuation_date) == close


def test_a_half_day_is_a_trading_day():
    assert days(read(chain("2024-11-30", "SPXW241213"), spot=100.0)) == [14]


@pytest.mark.parametrize(("sunday", "friday"), [(date(1801, 3, 8), 6), (date(2300, 3, 11), 9)])
def test_beyond_the_calendars_years_weekends_are_still_known(sunday, friday):
    rows = [["date", "root", "days", "strike", "iv"], [sunday, "SPXW", 30, 100, 0.2]]
    assert read(rows, spot=100.0).market.valuation_date == sunday.replace(day=friday)
