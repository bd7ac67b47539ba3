"""The chain of `chains.py` in the layouts of exchanges, brokers and vendors.

Each entry is the content, and the facts that such a file lacks.
"""

from datetime import UTC, datetime, time

from tests.quotes.chains import (
    EXPIRIES,
    OPTIONS,
    PAIRS,
    SPOT,
    TODAY,
    as_csv,
    as_json,
    as_xlsx,
    plain_rows,
    without,
)

DATED = {"valuation_date": TODAY}
CLOSE = datetime.combine(TODAY, time(21), UTC).timestamp()


def epoch(day):
    return int(datetime.combine(day, time(), UTC).timestamp())


def of(expiry, kind):
    return [o for o in OPTIONS if (o.expiry, o.kind) == (expiry, kind)]


def by_symbol(spell):
    return [["Symbol", "Bid", "Ask"], *([spell(o), o.bid, o.ask] for o in OPTIONS)], DATED


def old_cboe(o):
    code = chr(ord("A") + o.expiry.month - 1 + 12 * (o.kind == "put"))
    return f"{o.expiry:%y %b} {o.strike}.00 (SPXW{o.expiry:%y%d}{code}{o.strike}-E)"


def sections(title, header, row):
    rows = []
    for expiry in EXPIRIES:
        rows += [[title(expiry)], header, *(row(c, p) for c, p in PAIRS if c.expiry == expiry), []]
    return rows


SIDE = ["Last Sale", "Net", "Bid", "Ask", "Vol", "Open Int"]


def side(o):
    return [o.mid + 3, -0.5, o.bid, o.ask, 12, 340]


def names(text):
    return text.split(",")


TABLES = {
    "plain": (plain_rows(), {}),
    "cboe": (
        [
            ["S&P 500 INDEX", f"Last: {SPOT}", "Change:  -4.5"],
            ["Date: January 17", " 2024 at 4:20 PM EST", "Bid: 4770.1", "Ask: 4790.2"],
            ["Expiration Date", "Calls", *SIDE, "Strike", "Puts", *SIDE],
            *(
                [f"{c.expiry:%a %b %d %Y}", c.occ(), *side(c), c.strike, p.occ(), *side(p)]
                for c, p in PAIRS
            ),
        ],
        {},
    ),
    "old_cboe": (
        [
            ["SPX (S&P 500 INDEX)", SPOT, "+7.5", ""],
            ["Jan 17 2024 @ 16:30 ET", ""],
            ["Calls", *SIDE, "Puts", *SIDE, ""],
            *([old_cboe(c), *side(c), old_cboe(p), *side(p), ""] for c, p in PAIRS),
        ],
        {},
    ),
    "occ": by_symbol(lambda o: o.occ("SPXW  ")),
    "bloomberg": by_symbol(lambda o: f"SPXW US {o.expiry:%m/%d/%y} {o.letter}{o.strike} Index"),
    "broker": by_symbol(lambda o: f"SPXW {o.expiry:%d%b%y} {o.strike} {o.letter}"),
    "in_words": by_symbol(lambda o: f"SPXW {o.expiry:%b %d %Y} {o.strike} {o.kind}"),
    "optionmetrics": (
        [
            names("secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,impl_volatility"),
            *(
                [1, 20240117, f"{o.expiry:%Y%m%d}", o.letter, o.strike * 1000, o.bid, o.ask, 0.2]
                for o in OPTIONS
            ),
        ],
        {},
    ),
    "orats": (
        [
            names("ticker,stkPx,expirDate,yte,strike,cVolu,pVolu,cBidPx,cValue,cAskPx")
            + names("pBidPx,pValue,pAskPx,cMidIv,pMidIv,iRate,delta,trade_date"),
            *(
                [
                    *("SPX", SPOT, f"{c.expiry:%m/%d/%Y}", round(c.t, 2), c.strike, 1, 2),
                    *(c.bid, 1.5, c.ask, p.bid, 1.5, p.ask, 0.2, 0.2, 0.04, 0.5, "1/17/2024"),
                ]
                for c, p in PAIRS
            ),
        ],
        {},
    ),
    "bracketed": (
        [
            names("[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE]")
            + names(" [P_BID], [P_ASK], [P_SIZE]"),
            *(
                [TODAY, SPOT, c.expiry, c.bid, c.ask, c.strike, p.bid, p.ask, "3 x 4"]
                for c, p in PAIRS
            ),
        ],
        {},
    ),
    "call_and_put_prices": (
        [
            [f"Spot = {SPOT}, valuation date 17 January 2024"],
            ["Maturity", "Strike", "Call", "Put"],
            *([c.expiry, c.strike, c.mid, p.mid] for c, p in PAIRS),
        ],
        {},
    ),
    "puts_on_the_left": (
        [
            ["Expiry", "Bid", "Ask", "Strike", "Bid.1", "Ask.1"],
            *([c.expiry, p.bid, p.ask, c.strike, c.bid, c.ask] for c, p in PAIRS),
        ],
        DATED,
    ),
    "merged_header": (
        [
            ["Expiry", "Strike", "Calls", "", "Puts", ""],
            ["", "", "Bid", "Ask", "Bid", "Ask"],
            *(
                [c.expiry if c.strike == 4400 else "", c.strike, c.bid, c.ask, p.bid, p.ask]
                for c, p in PAIRS
            ),
        ],
        DATED,
    ),
    "sections": (
        [
            ["Quotes as of 17 Jan 2024"],
            *sections(
                lambda expiry: f"{expiry:%d %b %y} ({(expiry - TODAY).days}) 100".upper(),
                ["BID", "ASK", "Strike", "BID", "ASK"],
                lambda c, p: [c.bid, c.ask, c.strike, p.bid, p.ask],
            ),
        ],
        {},
    ),
    "calls_then_puts": (
        [
            row
            for kind in ("call", "put")
            for row in (
                [f"{kind.title()}s"],
                ["Expiry", "Strike", "Bid", "Ask"],
                *([o.expiry, o.strike, o.bid, o.ask] for o in OPTIONS if o.kind == kind),
            )
        ],
        DATED,
    ),
    "bhavcopy": (
        [
            names("INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,TIMESTAMP,"),
            *(
                [
                    *("OPTIDX", "NIFTY", f"{o.expiry:%d-%b-%Y}", o.strike, f"{o.letter}E"),
                    *(o.mid + 9, o.mid, "17-JAN-2024", ""),
                ]
                for o in OPTIONS
            ),
        ],
        {},
    ),
    "interactive_brokers": (
        [
            names("symbol,lastTradeDateOrContractMonth,strike,right,bid,ask,close,undPrice"),
            *(
                ["DAX", f"{o.expiry:%Y%m%d}", o.strike, o.letter, o.bid, o.ask, -1, SPOT]
                for o in OPTIONS
            ),
        ],
        DATED,
    ),
    "german": (
        [
            names("Datum,Verfall,Typ,Basispreis,Geld,Brief"),
            *(
                ["17.01.2024", f"{o.expiry:%d.%m.%Y}", o.kind, o.strike, o.bid, o.ask]
                for o in OPTIONS
            ),
        ],
        {},
    ),
    "days_to_expiry": (
        [
            names("Expiration,DTE,Call/Put,Strike ($),Mid Price"),
            *([o.expiry, (o.expiry - TODAY).days, o.letter, o.strike, o.mid] for o in OPTIONS),
        ],
        {},
    ),
}

ONE_EXPIRY = {
    "nse": (
        [
            ["CALLS", "", "PUTS"],
            names(",OI,CHNG IN OI,IV,LTP,BID QTY,BID,ASK,STRIKE,BID,ASK,ASK QTY,LTP,IV,OI,"),
            *(
                [
                    *("", "1,20,500", "-", 18.5, "-", 50, c.bid, c.ask, f"{c.strike:,.2f}"),
                    *(p.bid, p.ask, 50, 12.5, "-", "2,000", ""),
                ]
                for c, p in PAIRS[:8]
            ),
        ],
        {**DATED, "expiry": EXPIRIES[0], "spot": SPOT},
    ),
    "barchart": (
        [
            names("Strike,Moneyness,Bid,Mid,Ask,Latest,Change,%Change,Volume,IV,Delta,Type,Time"),
            *(
                [
                    *(f"{o.strike:,.2f}", "+3.10%", o.bid, o.mid, o.ask, 1.5, "unch", "unch", 0),
                    *("18.20%", 0.5, o.kind.title(), "01/12/24"),
                ]
                for o in OPTIONS[:16]
            ),
            ["Downloaded from a chart site as of 01-17-2024 04:30pm CST"],
        ],
        {"expiry": EXPIRIES[0], "spot": SPOT},
    ),
}


def yahoo(o):
    return {"contractSymbol": o.occ(), "strike": o.strike, "bid": o.bid, "ask": o.ask} | {
        "lastTradeDate": CLOSE - o.strike * 100,
        "expiration": epoch(o.expiry),
        "impliedVolatility": 1e-5,
    }


def nasdaq_rows():
    for c, p in PAIRS:
        blank = dict.fromkeys(("expiryDate", "c_Bid", "c_Ask", "strike", "p_Bid", "p_Ask"))
        if c.strike == 4400:
            yield {"expirygroup": f"{c.expiry:%B %d, %Y}", **blank}
        values = (f"{c.expiry:%b %d}", c.bid, c.ask, f"{c.strike:,.2f}", p.bid, p.ask)
        yield {"expirygroup": "", **dict(zip(blank, map(str, values), strict=True))}


HEAD, *BODY = plain_rows()
RECORDS = [dict(zip(HEAD, row, strict=True)) for row in BODY]

DOCUMENTS = {
    "records": (RECORDS, {}),
    "by_column": ({name: [r[name] for r in RECORDS] for name in HEAD}, {}),
    "pandas_columns": ({name: dict(enumerate(r[name] for r in RECORDS)) for name in HEAD}, {}),
    "pandas_index": (dict(enumerate(RECORDS)), {}),
    "pandas_split": ({"columns": HEAD, "index": list(range(len(BODY))), "data": BODY}, {}),
    "rows": (plain_rows(), {}),
    "request": (
        {
            "market": {"spot": SPOT, "valuation_date": TODAY},
            "quotes": [
                {"type": o.kind, "strike": o.strike, "expiry": o.expiry, "price": o.mid}
                for o in OPTIONS
            ],
        },
        {},
    ),
    "yahoo": (
        {
            "optionChain": {
                "result": [
                    {
                        "underlyingSymbol": "^SPX",
                        "expirationDates": [epoch(e) for e in EXPIRIES],
                        "strikes": list(range(4000, 6000, 25)),
                        "quote": {
                            "regularMarketPrice": SPOT,
                            "regularMarketTime": CLOSE,
                            "bid": 4770.0,
                            "ask": 4790.0,
                        },
                        "options": [
                            {
                                "expirationDate": epoch(e),
                                "calls": [yahoo(o) for o in of(e, "call")],
                                "puts": [yahoo(o) for o in of(e, "put")],
                            }
                            for e in EXPIRIES
                        ],
                    }
                ]
            }
        },
        {},
    ),
    "tradier": (
        {
            "options": {
                "option": [
                    {"symbol": o.occ(), "type": "option", "bid": o.bid, "ask": o.ask}
                    | {"underlying": "SPX", "strike": o.strike, "option_type": o.kind}
                    | {"trade_date": 1000 * CLOSE - 1e5 * o.strike, "bid_date": 1000 * CLOSE}
                    | {"expiration_date": o.expiry, "greeks": {"delta": 0.5, "mid_iv": 0.2}}
                    for o in OPTIONS
                ]
            }
        },
        {},
    ),
    "polygon": (
        {
            "status": "OK",
            "results": [
                {
                    "day": {"close": 1.5, "last_updated": (CLOSE - 100 * o.strike) * 1e9},
                    "details": {"contract_type": o.kind, "exercise_style": "european"}
                    | {"expiration_date": o.expiry, "strike_price": o.strike}
                    | {"ticker": o.occ("O:SPXW")},
                    "last_quote": {"ask": o.ask, "bid": o.bid, "last_updated": CLOSE * 1e9},
                    "last_trade": {"price": 2.5},
                    "underlying_asset": {"price": SPOT, "ticker": "I:SPX"},
                }
                for o in OPTIONS
            ],
        },
        {},
    ),
    "schwab": (
        {"symbol": "$SPX", "underlyingPrice": SPOT, "interestRate": 5.0}
        | {
            f"{kind}ExpDateMap": {
                f"{e}:{(e - TODAY).days}": {
                    f"{o.strike}.0": [
                        {"bid": o.bid, "ask": o.ask, "strikePrice": o.strike}
                        | {"optionDeliverablesList": [{"symbol": "$SPX", "units": 100}]}
                    ]
                    for o in of(e, kind)
                }
                for e in EXPIRIES
            }
            for kind in ("call", "put")
        },
        DATED,
    ),
    "nse": (
        {
            "records": {
                "timestamp": "17-Jan-2024 15:30:00",
                "underlyingValue": SPOT,
                "data": [
                    {"strikePrice": c.strike, "expiryDate": f"{c.expiry:%d-%b-%Y}"}
                    | {
                        f"{o.letter}E": {"strikePrice": o.strike, "underlying": "NIFTY"}
                        | {"bidprice": o.bid, "askPrice": o.ask, "pChange": 1.5, "lastPrice": 2}
                        for o in (c, p)
                    }
                    for c, p in PAIRS
                ],
            }
        },
        {},
    ),
    "nasdaq": (
        {
            "data": {
                "lastTrade": f"LAST TRADE: ${SPOT:,} (AS OF JAN 17, 2024)",
                "table": {"rows": list(nasdaq_rows())},
            }
        },
        {},
    ),
    "cboe": (
        {
            "timestamp": "2024-01-17 21:30:00",
            "data": {"symbol": "^SPX", "current_price": SPOT, "close": 4700.0, "bid": 4770.0}
            | {"options": [{"option": o.occ(), "bid": o.bid, "ask": o.ask} for o in OPTIONS]},
        },
        {},
    ),
    "keyed_by_symbol": (
        {"snapshots": {o.occ(): {"latestQuote": {"bp": o.bid, "ap": o.ask}} for o in OPTIONS}},
        DATED,
    ),
}


def files():
    """Every layout with all the expiries: its name, its bytes and the facts it lacks."""
    for name, (rows, facts) in TABLES.items():
        yield f"{name}.csv", as_csv(rows), facts
    for name, (document, facts) in DOCUMENTS.items():
        yield f"{name}.json", as_json(document), facts
    yield "lines.jsonl", b"\n".join(map(as_json, RECORDS)), {}
    yield "plain.xlsx", as_xlsx(Notes=[["From the desk"]], Chain=plain_rows()), {}
    sheets = {
        f"{kind.title()}s": without(plain_rows(o for o in OPTIONS if o.kind == kind), "type")
        for kind in ("call", "put")
    }
    yield "by_type.xlsx", as_xlsx(**sheets), {}
    sheets = {
        str(e): without(plain_rows(o for o in OPTIONS if o.expiry == e), "expiry") for e in EXPIRIES
    }
    yield "by_expiry.xlsx", as_xlsx(**sheets), {}
