"""One made-up book, as each broker exports it."""

import json
from datetime import date

import pytest

from smilefit.quotes.positions import PositionFileOptions, read_positions
from tests.notices import codes_of, refused

JUNE = date(2027, 6, 18)
BOOK = [
    ("QRS", "stock", None, None, "european", 300),
    ("QRS", "call", 112.5, JUNE, "american", -300),
    ("SPX", "put", 5000, JUNE, "european", 200),
]
CALL, PUT = "QRS   270618C00112500", "SPXW  270618P05000000"
TRADIER = [
    {"cost_basis": 1.0, "date_acquired": "2026-01-05T14:41:11.405Z", "id": n}
    | {"quantity": quantity, "symbol": symbol.replace(" ", "")}
    for n, (symbol, quantity) in enumerate([("QRS", 300), (CALL, -3), (PUT, 2)])
]
# Each with the lines that are no stock or option.
EXPORTS = {
    "ibkr_tws": (
        f"""Portfolio
Account,Financial Instrument Description,Position,Currency,Security Type
U1,QRS,300,USD,STK
U1,QRS    JUN2027 112.5 C [{CALL} 100],-3,USD,OPT
U1,SPX    JAN2026 4000 P [SPX   260116P04000000 100],0,USD,UNK
U1,MES      MAR2027,1,USD,FUT
U1,SPX    JUN2027 5000 P [{PUT} 100],2,USD,OPT

Cash Balances
,USD,5000,USD
""",
        [6],
    ),
    "ibkr_activity": (
        "Statement,Header,Field Name,Field Value\n"
        + "Trades,Header,DataDiscriminator,Symbol,Quantity\n"
        + "Trades,Data,Order,QRS,1\n" * 70
        + """Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult
Open Positions,Data,Summary,Stocks,USD,QRS,300,1
Open Positions,Data,Lot,Stocks,USD,QRS,300,1
Open Positions,Total,,Stocks,USD,,,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult
Open Positions,Data,Summary,Equity and Index Options,USD,QRS 18JUN27 112.5 C,-3,100
Open Positions,Data,Summary,Equity and Index Options,USD,SPXW 18JUN27 5000 P,2,100
Open Positions,Data,Summary,Options On Futures,USD,ES 18JUN27 5000 P,2,50
Codes,Header,Code,Meaning,a,b,c,d,e,f
""",
        [80],
    ),
    "ibkr_flex": (
        f"""<FlexQueryResponse><FlexStatements><FlexStatement accountId="U1"><Trades>
<Trade assetCategory="STK" symbol="QRS" quantity="7" multiplier="1"/></Trades><OpenPositions>
<OpenPosition assetCategory="STK" symbol="QRS" position="300" side="Long" levelOfDetail="SUMMARY"/>
<OpenPosition assetCategory="STK" symbol="QRS" position="300" side="Long" levelOfDetail="LOT"/>
<OpenPosition assetCategory="OPT" symbol="{CALL}" multiplier="100" position="-3" side="Short"/>
<OpenPosition assetCategory="OPT" symbol="{PUT}" multiplier="100" position="2" side="Long"
 model="Growth"/>
<OpenPosition assetCategory="FUT" symbol="ES" multiplier="50" position="1" side="Long"/>
</OpenPositions></FlexStatement></FlexStatements></FlexQueryResponse>""",
        [5],
    ),
    "schwab": (
        """"Positions for account Demo ...123 as of 04:00 PM ET, 2026/03/02"

Symbol,Description,Qty (Quantity),Mkt Val (Market Value),Day Chng $ (Day Change $),Asset Type,
QRS,QRS CORP,300,"$30,000.00",$1.00,Equity,
QRS 06/18/2027 112.50 C,CALL QRS CORP $112.5 EXP 06/18/27,-3,-$1830.00,$1.00,Option,
SPXW 06/18/2027 5000.00 P,PUT S & P 500 INDEX $5000 EXP 06/18/27,2,$840.00,$1.00,Option,
SWVXX,A MONEY FUND,"1,000",$1000.00,$0.00,Cash and Money Market,
Cash & Cash Investments,--,--,$500.00,$0.00,Cash and Money Market,
Account Total,--,--,"$30,510.00",$3.00,--,
""",
        [7],
    ),
    "thinkorswim": (
        """Position Statement for DEMO (margin) on 3/2/26 10:00:00

Instrument,Qty,Days,Trade Price,Mark
/MES,+1,,4777.50,4776.25
"Micro E-mini S&P 500, Mar-27",+1,79,4777.50,4776.25
QRS,+300,,95.00,100.00
QRS CORP COM,+300,,95.00,100.00
100 18 JUN 27 112.5 CALL,-3,473,6.00,6.10
100/25 (US$ 12) 18 JUN 27 90 PUT,+1,473,4.00,4.20
SPX,,,,
S&P 500 INDEX,0,,.00,5000.00
100 (Weeklys) 18 JUN 27 5000 PUT,+2,473,4.00,4.20

EQUITY,"$182,344.79"
OVERALL P/L YTD,"($4,432.94)"
""",
        [5, 9],
    ),
    "fidelity": (
        """Account Number,Account Name,Symbol,Description,Quantity,Last Price,Type
X1,Demo,SPAXX**,HELD IN MONEY MARKET,,,Cash,
X1,Demo,QRS,QRS CORP,300,$100.00,Margin,
X1,Demo, -QRS270618C112.5,QRS JUN 18 2027 $112.50 CALL,-3,$6.10,Margin,
X1,Demo, -SPXW270618P5000,SPXW JUN 18 2027 $5000 PUT,2,$4.20,Cash,
X1,Demo,912797AB1,A TREASURY BILL,1000,$99.00,Cash,

"The data and information in this spreadsheet is provided to you solely for your use."
""",
        [6],
    ),
    "fidelity_statement": (
        """Account Type,Account,Beginning mkt Value,Change in Investment,Ending mkt Value
Demo,X1,1,2,3

Symbol/CUSIP,Description,Quantity,Price,Beginning Value,Ending Value,Cost Basis
X1
Stocks
QRS,QRS CORP,300,100,1,2,3
Subtotal of Stocks,,,,,2,3
Options
,CALL (QRS) QRS CORP JUN 18 27 $112.5 (100 SHS),-3,6.1,1,2,3
,"PUT (SPXW) NEW S & P 500 INDEX JUN 18 27 $5,000 (100 SHS) SHT",2,4.2,1,2,3
""",
        [],
    ),
    "tastytrade": (
        f"""Account,Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put
5W,QRS,STOCK,300,,,,
5W,{CALL},OPTION,-3,"Jun 18, 2027",473d,112.5,Call
5W,{PUT},OPTION,2,"Jun 18, 2027",473d,5000,Put
5W,./ESM7 EW3M7 270618P5000,FUTURES_OPTION,1,"Jun 18, 2027",473d,5000,Put
""",
        [5],
    ),
    "tradier": (json.dumps({"positions": {"position": TRADIER}}), []),
}


def read(text, **fields):
    return read_positions(text.encode(), PositionFileOptions(**fields))


def held(found):
    return [
        (p.underlying, p.type, p.strike, p.expiry, p.exercise, p.quantity) for p in found.positions
    ]


@pytest.mark.parametrize("broker", EXPORTS)
def test_each_export_gives_the_same_book(broker):
    text, odd_lines = EXPORTS[broker]
    found = read(text)
    assert (found.profile, held(found)) == (broker, BOOK)
    assert [row.line for row in found.skipped] == odd_lines
    assert codes_of(found) == ["positions_skipped"] * bool(odd_lines)
    assert held(read(text, profile=found.saved_profile)) == BOOK


def test_elements_of_xml_are_columns_too():
    items = ("".join(f"<{tag}>{text}</{tag}>" for tag, text in each.items()) for each in TRADIER)
    text = f"<positions><position>{'</position><position>'.join(items)}</position></positions>"
    assert held(read(text)) == BOOK


def test_a_given_multiplier_overrides_the_profiles():
    assert [p.quantity for p in read(EXPORTS["tradier"][0], multiplier=1).positions] == [300, -3, 2]


def test_an_unused_column_of_long_and_short_stops_the_file():
    text = f"symbol,qty,mult,stance\nQRS,300,1,Long\n{CALL},3,100,Short\n{PUT},2,100,Long\n"
    with refused("missing_field", "columns"):
        read(text)
    assert held(read(text, columns={"side": "stance"})) == BOOK
    assert read(text, columns={"side": None}).positions[1].quantity == 300
    assert held(read(text.replace(",3,", ",-3,"))) == BOOK
    with refused("missing_field", "columns"):
        read(f"symbol,qty,action,direction\n{CALL},3,Buy,Short\n")


def test_long_and_short_quantities_in_two_columns():
    text = f"Symbol,Long Qty,Short Qty\nQRS,300,0\n{CALL},0,3\n{PUT},2,\n"
    assert held(read(text, multiplier=100)) == BOOK


def test_columns_are_named_or_counted_and_then_saved():
    text = f"My book\nWhat,Lots,Held\nQRS,1,300\n{CALL},1,-3\n{PUT},1,2\n"
    found = read(text, columns={"symbol": 1, "quantity": "Held"}, multiplier=100)
    assert held(found) == BOOK
    assert [column.meaning for column in found.columns] == ["symbol", None, "quantity"]
    reordered = f"Held,What\n300,QRS\n-3,{CALL}\n2,{PUT}\n"
    assert held(read(reordered, profile=found.saved_profile)) == BOOK
    with refused("unknown_name", "columns.quantity"):
        read(text, columns={"symbol": 1, "quantity": "Hold"})


def test_contract_months_follow_the_rule():
    text = "underlying,type,strike,expiry,quantity\nNK,put,38000,202706,1\n"
    assert read(text, expiry_rule="second_friday").positions[0].expiry == date(2027, 6, 11)


def test_a_description_neither_names_a_stock_nor_passes_for_one():
    text = (
        "Description,Symbol,Quantity\nQRS CORP,QRS,300\nQRS Jun 18 2027 112.5 Call,QRS,-3\n"
        "SPX Jun 18 2027 5000 Put,SPX,2\nQRS 18.6.27 90 Put,QRS,1\n"
    )
    found = read(text, multiplier=100)
    assert (held(found), [row.line for row in found.skipped]) == (BOOK, [5])
