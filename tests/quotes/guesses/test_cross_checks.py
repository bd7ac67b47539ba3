"""What a name suggests is held against whatever else the file says."""

import math
from datetime import UTC, date, datetime, timedelta, timezone
from statistics import NormalDist

import pytest

from tests.notices import notice_of
from tests.quotes.chains import (
    DIVIDEND,
    EXPIRIES,
    OPTIONS,
    RATE,
    SPOT,
    TODAY,
    as_json,
    assert_is_the_chain,
    black,
    doubted,
    forward,
    only_notice,
    plain_rows,
    read,
    refusal,
    with_columns,
    without,
)

DAY = timedelta(days=1)
UNDATED = without(plain_rows(), "quote_date")


def delta(option):
    s = option.vol * math.sqrt(option.t)
    call = NormalDist().cdf(math.log(forward(option.t) / option.strike) / s + s / 2)
    return round(call - (option.kind == "put"), 4)


def calls_at(rate, written, evidence):
    rows = [["spot", "years", "type", "strike", "price", "rate", evidence]]
    for t in (0.5, 1.0):
        level = 100 * math.exp(rate * t)
        for strike in range(85, 120, 5):
            s = 0.3 * math.sqrt(t)
            stated = {"iv": 30, "forward": level, "nothing": 1}
            stated["delta"] = NormalDist().cdf(math.log(level / strike) / s + s / 2)
            price = black("call", strike, t, 0.3, level, math.exp(-rate * t))
            rows.append(
                [100, t, "call", strike, round(price, 2), written, round(stated[evidence], 3)]
            )
    return rows


@pytest.mark.parametrize(
    ("rate", "written", "evidence"),
    [
        *((0.001, 0.1, evidence) for evidence in ("iv", "delta", "forward")),
        *((0.0005, 0.05, "iv"), (0.05, 0.05, "iv"), (0.15, 0.15, "iv"), (0.4, 0.4, "iv")),
    ],
)
def test_the_unit_of_a_rate(rate, written, evidence):
    found = read(calls_at(rate, written, evidence))
    assert found.market.forwards[-1].discount == pytest.approx(math.exp(-rate))
    assert {each.field for each in found.notices} <= {"exercise"}


def test_deltas_settle_a_rate_where_the_volatility_is_a_calculators_setting():
    header, *body = calls_at(0.001, 0.1, "delta")
    skewed = [[*row[:4], row[4] + 3 - row[3] / 50, *row[5:], 30] for row in body]
    found = read([[*header, "volatility"], *skewed])
    assert found.market.forwards[-1].discount == pytest.approx(math.exp(-0.001))


def test_a_high_rate_that_nothing_confirms_is_warned_of():
    assert notice_of(read(calls_at(0.001, 0.1, "nothing")), "rate_unit_in_doubt")["field"] == "rate"


@pytest.mark.parametrize("rounding", [-1, 0, 1])
def test_last_trades_correct_a_count_of_days(rounding):
    rows = with_columns(
        UNDATED,
        dte=lambda o: (o.expiry - TODAY).days + rounding,
        lastTradeDate=lambda o: f"{TODAY - DAY * (o.strike % 300 == 0)} 15:10",
    )
    assert_is_the_chain(read(rows))


def test_volatilities_expose_a_count_of_days():
    rows = with_columns(UNDATED, dte=lambda o: (o.expiry - TODAY).days - 1, iv=lambda o: o.vol)
    assert only_notice(read(rows), "date_contradicted") == ("valuation_date", {"days": -1})


@pytest.mark.parametrize("stamp", ["2024-01-18 05:00:00", "2024-01-18T06:00:00+09:00"])
@pytest.mark.parametrize("evidence", ["trade_date", "last_trade_date"])
def test_a_stamp_in_another_zone(stamp, evidence):
    rows = with_columns(UNDATED, quote_time=stamp, **{evidence: TODAY})
    found = read(rows)
    assert_is_the_chain(found)
    assert found.warnings == []


def test_a_stamp_at_night_that_nothing_confirms_is_warned_of():
    found = read(with_columns(UNDATED, quote_time="2024-01-18 01:30"))
    assert only_notice(found, "date_in_doubt")[1] == {"taken": "2024-01-18", "other": "2024-01-17"}


@pytest.mark.parametrize("hours", [-10, -5, 0, 4, 9, 13])
def test_american_listings_in_any_zone(hours):
    def zoned(day):
        close = datetime(
            day.year, day.month, day.day, 20 + (day.month not in range(4, 11)), tzinfo=UTC
        )
        return close.astimezone(timezone(timedelta(hours=hours))).isoformat()

    rows = [["timestamp", "spot", "symbol", "expiry", "bid", "ask"]]
    rows += [[zoned(TODAY), SPOT, o.occ(), zoned(o.expiry), o.bid, o.ask] for o in OPTIONS]
    assert_is_the_chain(read(rows))


def test_listing_dates_are_not_dates_of_quotes():
    rows = with_columns(UNDATED, creation_timestamp=lambda o: TODAY - DAY * (o.strike // 100 - 44))
    assert "several" not in str(refusal(rows, {"valuation_date": TODAY}))
    assert_is_the_chain(read(rows, valuation_date=TODAY))
    assert_is_the_chain(read(with_columns(rows, pulled=TODAY)))


def test_one_time_of_creation_is_that_of_the_quotes_unless_the_file_knows_better():
    assert_is_the_chain(read(with_columns(UNDATED, creation_timestamp=TODAY)))
    listed = with_columns(UNDATED, creation_timestamp=date(2023, 6, 1))
    assert_is_the_chain(read(with_columns(listed, date=TODAY)))
    for evidence in ({"iv": lambda o: o.vol}, {"dte": lambda o: (o.expiry - TODAY).days}):
        assert read(with_columns(listed, **evidence)).notices[0].field == "valuation_date"


def test_a_given_date_before_the_last_trades_is_warned_of():
    rows = with_columns(UNDATED, lastTradeDate=TODAY)
    assert read(rows, valuation_date=TODAY).warnings == []
    assert doubted(read(rows, valuation_date="2024-01-10")) == ("2024-01-10", "2024-01-17")


@pytest.mark.parametrize("evidence", [{"iv": lambda o: 100 * o.vol}, {"delta": delta}])
def test_a_wrong_carry_shows_in_volatilities_and_deltas(evidence):
    header, *body = with_columns(plain_rows(), **evidence)
    puts = [header, *(row for row in body if row[3] == "put" and row[2] == EXPIRIES[-1])]
    assert read(puts, rate=RATE, dividend_yield=DIVIDEND).warnings == []
    found = notice_of(read(puts, rate=0.15, dividend_yield=DIVIDEND), "vendor_greeks_differ")
    assert found["values"]["suspects"] == ["spot", "rate", "dividend_yield", "valuation_date"]


def test_placeholders_prove_nothing():
    rows = with_columns(
        plain_rows(), iv=lambda o: (1e-5, 0.0625, 0.5, 0.125)[o.strike // 100 % 4], delta=0.5
    )
    assert read(rows).warnings == []


def test_a_large_share_of_unreadable_types_is_warned_of():
    header, *body = plain_rows()
    rows = [header, *([*row[:3], "X" if row[4] > 4700 else row[3], *row[4:]] for row in body)]
    values = {"reason": "unreadable", "share": 0.5}
    assert only_notice(read(rows), "many_dropped") == ("columns", values)


def test_a_premium_for_a_whole_contract_is_not_a_price():
    rows = with_columns(
        without(plain_rows(), "bid", "ask"), Last=lambda o: o.mid, Premium=lambda o: 50 * o.mid
    )
    assert_is_the_chain(read(rows))


def test_prices_in_coin_without_a_symbol():
    rows = [["years", "type", "strike", "price"]]
    rows += [
        [0.25, "call", k, black("call", k, 0.25, 0.6, 6e4, 1) / 6e4]
        for k in (60_000, 65_000, 70_000)
    ]
    found = read(rows, spot=6e4, rate=0.0)
    assert found.quotes[0].price == pytest.approx(black("call", 6e4, 0.25, 0.6, 6e4, 1))


@pytest.mark.parametrize("zone", ["+05:30", ""])
def test_american_trades_stamped_in_asia(zone):
    rows = with_columns(
        without(UNDATED, "type", "strike", "expiry"),
        symbol=lambda o: o.occ(),
        dte=lambda o: (o.expiry - TODAY).days - 1,
        lastTradeDate=lambda o: f"2024-01-18 00:{o.strike // 100 - 44:02}:00{zone}",
    )
    assert_is_the_chain(read(rows))


def test_the_date_of_an_export_is_no_expiry():
    rows = [["Exported: 2024-05-30"], *without(plain_rows(), "expiry")[:17]]
    assert refusal(rows, {"expiry": EXPIRIES[0]}).field == "expiry"


def test_a_spot_from_after_hours_is_warned_of():
    rows = without(plain_rows(), "spot")
    field, values = only_notice(
        read([["Last:", round(0.992 * SPOT, 2)], *rows]), "spot_contradicted"
    )
    assert (field, values["implied"]) == ("spot", pytest.approx(SPOT))
    assert read([["Last:", round(0.998 * SPOT, 2)], *rows]).warnings == []


def test_a_coins_expiry_without_a_zone_is_that_of_its_symbol():
    rows = [["symbol", "expiry", "iv"], ["BTC-26JAN24-40000-C", "2024-01-26 16:00", 0.5]]
    found = read(rows, spot=4e4, valuation_date="2024-01-17T08:00:00Z")
    assert found.quotes[0].maturity == pytest.approx(9 / 365)


def test_records_under_dates_in_any_spelling_are_one_chain():
    header, *body = plain_rows()
    document = {f"{expiry:%d.%m.%y}:0": [] for expiry in EXPIRIES}
    for row in body:
        document[f"{row[2]:%d.%m.%y}:0"].append(dict(zip(header, row, strict=True)))
    assert_is_the_chain(read(as_json(document)))
