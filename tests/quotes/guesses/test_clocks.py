"""Times that have lost their zone are read rightly, or with a warning that names the remedy."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.quotes.chains import (
    TODAY,
    assert_is_the_chain,
    black,
    doubted,
    only_notice,
    plain_rows,
    read,
    with_columns,
    without,
)

NEW_YORK = ZoneInfo("America/New_York")
LISTED = with_columns(
    without(plain_rows(), "quote_date", "type", "strike", "expiry"), symbol=lambda o: o.occ()
)
NOW = datetime(2024, 4, 6, 20, tzinfo=UTC)
COIN_EXPIRY = datetime(2024, 4, 19, 8, tzinfo=UTC)


def bare(moment, zone):
    return moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None)


def day(found):
    return date.fromisoformat(str(found.market.valuation_date)[:10])


def test_an_american_stamp_at_night_is_of_the_last_close():
    rows = with_columns(LISTED, quote_time="2024-01-18 05:15")
    found = read(rows)
    assert_is_the_chain(found)
    assert doubted(found) == ("2024-01-17", "2024-01-18")
    assert read(rows, valuation_date=TODAY).warnings == []


def test_days_counted_on_the_same_clock_do_not_confirm_the_night():
    rows = with_columns(
        LISTED, quote_time="2024-01-18 05:15", dte=lambda o: (o.expiry - TODAY).days - 1
    )
    assert_is_the_chain(read(rows))


def test_a_stamp_before_the_open_is_warned_of_unless_confirmed():
    found = read(with_columns(LISTED, quote_time="2024-01-22 07:30"))
    assert only_notice(found, "date_in_doubt")[1] == {"taken": "2024-01-22", "other": "2024-01-19"}
    rows = with_columns(LISTED, quote_time="2024-01-17 07:30")
    for evidence in ({"dte": lambda o: (o.expiry - TODAY).days}, {"lastTradeDate": TODAY}):
        found = read(with_columns(rows, **evidence))
        assert (day(found), found.warnings) == (TODAY, [])


def test_volatilities_expose_a_stamp_of_the_next_day():
    rows = with_columns(LISTED, iv=lambda o: o.vol)
    found = read(with_columns(rows, quote_time="2024-01-18 11:00"))
    assert only_notice(found, "date_contradicted") == ("valuation_date", {"days": -1})
    assert read(with_columns(rows, quote_time="2024-01-17 11:00")).warnings == []


@pytest.mark.parametrize(
    "zone",
    ["America/New_York", "America/Los_Angeles", "UTC", "Asia/Tokyo", "Australia/Sydney"],
)
def test_the_hours_of_trades_show_the_zone(zone):
    def traded(option):
        opening = datetime.combine(TODAY, time(9, 35), NEW_YORK)
        return bare(opening + timedelta(minutes=54 * (option.strike // 100 - 44)), zone)

    stamp = bare(datetime.combine(TODAY, time(16, 20), NEW_YORK), zone)
    for dated in ({"quote_time": stamp}, {"dte": lambda o: (o.expiry - TODAY).days - 1}):
        found = read(with_columns(LISTED, lastTradeDate=traded, **dated))
        assert_is_the_chain(found)
        assert found.warnings == []


def test_trades_that_fit_two_zones_are_warned_of():
    rows = with_columns(
        LISTED, lastTradeDate="2024-01-18 06:10", dte=lambda o: (o.expiry - TODAY).days - 1
    )
    found = read(rows)
    assert_is_the_chain(found)
    assert doubted(found) == ("2024-01-17", "2024-01-18")


@pytest.mark.parametrize("lead", [8, 9.5, 13, 17])
@pytest.mark.parametrize("root", [{}, {"root": "SPXW"}])
def test_expiries_on_saturday_morning_show_the_clock(lead, root):
    ahead = timedelta(hours=lead)
    rows = with_columns(
        without(plain_rows(), "quote_date", "expiry"),
        quote_time=datetime.combine(TODAY, time(16)) + ahead + timedelta(seconds=1),
        expiry=lambda o: datetime.combine(o.expiry, time(16)) + ahead,
        **root,
    )
    found = read(rows)
    assert (day(found), found.warnings) == (TODAY, [])
    days = [365 * point.maturity for point in found.market.forwards]
    assert days == pytest.approx([37, 163, 349], abs=1e-4)


def test_a_saturday_at_midnight_may_be_a_mere_date():
    rows = [["date", "expiry", "strike", "iv"], [TODAY, "2024-02-24 00:00:00", 100, 0.2]]
    assert read(rows, spot=100.0).quotes[0].maturity == pytest.approx(38 / 365)


def coins(zone, *, stamp="timestamp", **more):
    rows = [[stamp, "symbol", "spot", "price", *more]]
    for strike in range(60_000, 71_000, 2_000):
        for kind in ("call", "put"):
            price = round(black(kind, strike, 12.5 / 365, 0.6, 65e3, 1), 2)
            symbol = f"BTC-19APR24-{strike}-{kind[0].upper()}"
            rows.append([bare(NOW, zone), symbol, 65e3, price, *more.values()])
    return rows


@pytest.mark.parametrize("zone", ["Pacific/Honolulu", "UTC", "Asia/Kolkata", "Pacific/Auckland"])
def test_a_coins_expiry_shows_the_zone(zone):
    rows = coins(zone, expiry=bare(COIN_EXPIRY, zone))
    found = read(rows)
    assert (found.market.valuation_date, found.warnings) == (NOW, [])
    assert found.quotes[0].expiry == COIN_EXPIRY
    given = read(rows, valuation_date=NOW)
    assert given.quotes[0].maturity == pytest.approx(12.5 / 365)


def test_a_coins_time_is_warned_of_unless_it_is_shown_to_be_utc():
    for rows in (coins("UTC"), coins("Europe/London", iv=60), coins("Asia/Tokyo", iv=60)):
        assert only_notice(read(rows), "time_zone_assumed") == ("valuation_date", {})
        mended = read(rows, valuation_date=NOW)
        assert (mended.quotes[0].maturity, mended.warnings) == (pytest.approx(12.5 / 365), [])
    assert read(coins("UTC", iv=60)).warnings == []
    assert read(coins("UTC", stamp="timestamp_utc")).warnings == []
