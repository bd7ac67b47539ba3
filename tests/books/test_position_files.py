"""Positions as people save them."""

import io
from datetime import date, datetime

import openpyxl
import pytest

from smilefit.quotes.positions import PositionFileOptions, read_positions
from tests.notices import refused
from tests.quotes.chains import only_notice

MARCH = date(2026, 3, 20)
BOOK = [("SPX", "put", 4400, MARCH, -1200), ("SPX", "call", 4512.5, MARCH, 2)]
PLAIN = "underlying,type,strike,expiry,quantity\n"


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return read_positions(data, PositionFileOptions(**options))


def terms(found):
    return [(p.underlying, p.type, p.strike, p.expiry, p.quantity) for p in found.positions]


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Book")
    sheet.append(["Ticker", "C/P", "Strike", "Expiration", "Contracts"])
    for name, kind, strike, _, quantity in BOOK:
        sheet.append([name, kind, strike, datetime(2026, 3, 20), quantity])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "SPX,put,4400,2026-03-20,-1200\nSPX,call,4512.5,2026-03-20,2\n",
        "Depot vom 30.01.2026\n\nBasiswert;Typ;Basispreis;Verfall;Anzahl\n"
        "SPX;Put;4.400,00;20.03.2026;-1.200\nSPX;Call;4.512,50;20.03.2026;2\nSumme;;8.912,50;;-1.198\n",
        'Account,Symbol,Description,Qty (Quantity),Price,Type\n'
        'X1,-SPXW260320P4400,PUT,"(1,200)",3.5,Margin\n'
        "X1,SPX   260320C04512500,CALL,+2,$9.10,Cash\nX1,Pending activity,,,,\nData as of today\n",
        "Symbol\tSide\tPut/Call\tStrike Price\tExp Date\tSize\n"
        "SPX\tSell\tP\t$4,400\t3/20/2026\t1200\nSPX\tBuy\tC\t$4,512.50\t3/20/2026\t2\n",
        "Instrument,Position,Qty,Multiplier\nSPX Mar20'26 4400 PUT,Short,12,100\n"
        "SPX Mar20'26 4512.5 CALL,Long,0.2,10\n",
        '[{"underlying": "SPX", "type": "put", "strike": 4400, "expiry": "2026-03-20",'
        '"quantity": -1200}, {"underlying": "SPX", "type": "call", "strike": 4512.5,'
        '"expiry": "2026-03-20", "quantity": 2}]',
        (PLAIN + "SPX,put,4400,Mar 2026,1200-\nSPX,call,4512.5,20-Mar-26,2\n").encode("utf-16"),
        workbook(),
    ],
    ids=["plain", "german", "broker", "sides", "multiplier", "json", "utf16", "workbook"],
)  # fmt: skip
def test_each_layout_gives_the_same_book(text):
    assert terms(read(text)) == BOOK


def test_listed_stock_options_are_american_and_their_size_is_asked_for():
    text = "Symbol,Quantity\nAAPL,-50\nAAPL  260320C00250000,1\nSPXW  260320P04400000,1\n"
    assert only_notice(read(text), "multiplier_assumed") == ("multiplier", {})
    found = read(text, multiplier=100, model="bates")
    assert found.warnings == []
    assert [(p.underlying, p.type, p.exercise, p.quantity, p.model) for p in found.positions] == [
        ("AAPL", "stock", "european", -50, "bates"),
        ("AAPL", "call", "american", 100, "bates"),
        ("SPX", "put", "european", 100, "bates"),
    ]


def test_the_fields_of_the_api_are_columns():
    (found,) = read(
        "id,underlying,model,term_structure,type,exercise,strike,maturity,quantity\n"
        "a,DAX,Bates,by part,digital_put,E,4400,0.5,-3\n",
        model="heston",
    ).positions
    assert found.model_dump(exclude_defaults=True) == {
        "id": "a", "underlying": "DAX", "model": "Bates", "term_structure": "by_part",
        "type": "digital_put", "strike": 4400, "maturity": 0.5, "quantity": -3,
    }  # fmt: skip


@pytest.mark.parametrize(("name", "cell"), [("DTE", "73"), ("Tenor", "73d"), ("Months", "2.4")])
def test_maturities_have_their_units(name, cell):
    (found,) = read(f"underlying,type,strike,{name},qty\nA,call,100,{cell},1\n").positions
    assert found.maturity == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (PLAIN + "SPX,put,4400,2026-03-20,\n", "line 2.*quantity"),
        (PLAIN + "SPX,put,4400,2026-03-20,-1,200\n", "line 2"),
        (PLAIN + "SPX,put,95%,2026-03-20,1\n", "'95%'"),
        (PLAIN + "SPX,put,4400,30,1\n", "'30'"),
        (PLAIN + "SPX,future,,2026-03-20,1\n", "'future'"),
        (PLAIN + "SPX,put,,2026-03-20,1\n", "line 2.*strike"),
        ("symbol,qty\nSPX,1\nESH6 P4400,2\n", "line 3.*'ESH6 P4400'"),
        ("symbol,strike,qty\nSPX260320P04400000,4500,1\n", "4400.*4500"),
        ("symbol,side,qty\nSPX260320P04400000,buy,-1\n", "'buy'.*-1"),
        ("symbol,side,qty\nSPX260320P04400000,given,1\n", "'given'"),
        ("underlying,level,qty\nSPX,4400,1\n", "'qty', 'underlying'"),
        ("strike,bid,ask\n100,1,2\n", "'strike', 'bid', 'ask'"),
    ],
)
def test_what_cannot_be_read_is_shown(text, shown):
    with refused("invalid_table", "file") as caught:
        read(text)
    caught.match(shown)


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        (PLAIN + "SPX,put,4400,03/06/2026,1\n", "date_order", "day_first"),
        ("symbol;qty\nSPX260320P04400000;1.200\n", "decimal_mark", "comma"),
        ("symbol,qty,mult\nSPX260320P04400000,1,\nSPX260320P04500000,1,10\n", "multiplier", 100),
    ],
)
def test_what_a_field_settles_asks_for_it(text, field, value):
    with refused("missing_field", field) as caught:
        read(text)
    caught.match("line 2")
    assert read(text, **{field: value}).positions
