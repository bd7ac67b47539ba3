"""Price files as data sites and spreadsheets save them."""

from datetime import date

import pytest

from smilefit.base.errors import InputError
from smilefit.quotes import read_price_history
from tests.notices import codes_of, refused
from tests.quotes.chains import as_csv, as_json, as_text, as_xlsx, only_notice

DAYS = [date(2024, 1, day) for day in (10, 11, 12, 16, 17)]
PRICES = [4783.45, 4780.25, 4783.5, 4765.75, 4739.2]
SERIES = list(zip(DAYS, PRICES, strict=True))
STAMPS = [(day - date(1970, 1, 1)).days * 86_400 + 52_200 for day in DAYS]


def rows(header, spell=lambda day, price: [day, price]):
    return [header.split(","), *(spell(day, price) for day, price in SERIES)]


def newest_first(table):
    return [table[0], *table[:0:-1]]


FILES = {
    "yahoo": as_csv(
        rows("Date,Open,Close,Adj Close,Volume", lambda d, p: [d, p + 1, p + 2, p, 20240110])
    ),
    "yfinance": as_csv(
        [
            *(
                ["Price", "Close", "High", "Volume"],
                ["Ticker", *["^GSPC"] * 3],
                ["Date", "", "", ""],
            ),
            *([f"{d} 00:00:00-05:00", p, p + 5, 1000] for d, p in SERIES),
        ]
    ),
    "prices_by_date": as_json({str(day): price for day, price in SERIES}),
    "fred": as_csv([*rows("observation_date,SP500"), ["2024-01-15", "."]]),
    "nasdaq": as_csv(
        newest_first(rows("Date,Close/Last,Open", lambda d, p: [f"{d:%m/%d/%Y}", f"${p}", "$1"]))
    ),
    "investing": as_text(
        newest_first(
            rows("Date,Price,Vol.,Change %", lambda d, p: [f"{d:%b %d, %Y}", f"{p:,}", "1M", "1%"])
        )
    ).encode("utf-8-sig"),
    "german": as_text(
        rows(
            "Datum;Schlusskurs".replace(";", ","),
            lambda d, p: [f"{d:%d.%m.%Y}", f"{p}".replace(".", ",")],
        ),
        ";",
    ).encode("utf-16"),
    "titles_index_total": as_csv(
        [
            *(["Exported", "2025-03-01"], ["Rows", 5], [], ["", "DATE", "VALUE"]),
            *([n, d, p] for n, (d, p) in enumerate(SERIES)),
            ["Total", "", 23852.15],
        ]
    ),
    "no_header": as_csv(SERIES),
    "serial_dates": as_csv(rows("Date,Close", lambda d, p: [(d - date(1899, 12, 30)).days, p])),
    "repeated_row": as_csv([*rows("Date,Close"), SERIES[2]]),
    "workbook": as_xlsx(About=[["Daily closes"]], Data=rows("Date,PX_LAST")),
    "records": as_json({"observations": [{"date": d, "value": str(p)} for d, p in SERIES]}),
    "keyed": as_json({"Daily": {str(d): {"1. open": "1", "4. close": p} for d, p in SERIES}}),
    "chart": as_json(
        {"chart": {"result": [{"timestamp": STAMPS, "indicators": {"quote": [{"close": PRICES}]}}]}}
    ),
}


def refused_field(table, **options):
    with pytest.raises(InputError) as caught:
        read_price_history(as_csv(table), "", **options)
    return caught.value.field


@pytest.mark.parametrize("name", FILES)
def test_file(name):
    history = read_price_history(FILES[name], "")
    assert (history.dates, history.prices, history.warnings) == (DAYS, PRICES, [])


def test_range_includes_both_ends():
    history = read_price_history(FILES["nasdaq"], "", start=DAYS[1], end=DAYS[3])
    assert (history.dates, history.prices) == (DAYS[1:4], PRICES[1:4])
    assert refused_field(SERIES, start=date(2030, 1, 1)) == "start"


@pytest.mark.parametrize(
    "data", [as_csv([["Close"], *zip(PRICES)]), as_csv(zip(PRICES)), as_json(PRICES)]
)
def test_prices_without_dates(data):
    history = read_price_history(data, "")
    assert (history.dates, history.prices) == (None, PRICES)


def test_column():
    table = rows("Date,DAX,SPX", lambda day, price: [day, 2 * price, price])
    assert refused_field(table) == refused_field(table, column="FTSE") == "column"
    for column in ("spx", "3"):
        assert read_price_history(as_csv(table), "", column=column).prices == PRICES


def test_day_or_month_first():
    table = [["Date", "Close"], ["01/02/2024", 10.5], ["02/01/2024", 11.5]]
    assert refused_field(table) == "date_order"
    assert read_price_history(as_csv(table), "", date_order="day_first").prices == [11.5, 10.5]


def test_what_would_give_wrong_returns_is_refused():
    assert refused_field([*rows("Date,Close"), [DAYS[0], 99.5]]) == "file"
    assert refused_field([*rows("Date,Close"), ["2024-01-18", -37.5]]) == "column"
    assert refused_field([*rows("Date,Close"), ["2024-01-18", 4, 780.5]]) == "file"
    assert refused_field([["Close"], *zip(PRICES)], start=DAYS[0]) == "start"
    assert refused_field([["Date", "Close"], ["Q2 24", 5.5], ["Q1 24", 5.25]]) == "file"
    assert refused_field([["Strike", "Price"], [100, 5.5], [105, 3.25]]) == "file"


@pytest.mark.parametrize(
    ("extra", "code"),
    [
        (["2024-01-18", 473.9], "price_jump"),
        (["2024-06-18", 4800], "price_gap"),
        (["soon", 4800], "prices_undated"),
    ],
)
def test_warnings(extra, code):
    history = read_price_history(as_csv([*rows("Date,Close"), extra]), "")
    assert codes_of(history) == codes_of(history, "warning") == [code]


def test_monthly_prices_are_not_taken_for_daily_ones():
    table = [[date(2024, month, 1), 100 + month] for month in range(1, 7)]
    history = read_price_history(as_csv(table), "")
    assert only_notice(history, "prices_not_daily") == ("periods_per_year", {"days": 31})


def test_thousands_separators_without_quotes():
    data = "Date,Close\n" + "".join(f"{day},{price:,}\n" for day, price in SERIES)
    with refused("invalid_table", "file"):
        read_price_history(data.encode())
