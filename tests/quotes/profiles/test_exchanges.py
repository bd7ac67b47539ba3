"""A made-up chain in the layout of each exchange and vendor that has a profile."""

import math
from datetime import date

import pytest

from tests.notices import codes_of
from tests.quotes.chains import as_json, as_text, black, read

TODAY, SPOT, RATE, VOL = date(2025, 3, 4), 20_000, 0.02, 0.2
STRIKES = range(18_500, 21_501, 250)


def options(*expiries):
    for expiry in expiries:
        t = (expiry - TODAY).days / 365
        for strike in STRIKES:
            for kind in ("call", "put"):
                growth = math.exp(RATE * t)
                price = round(black(kind, strike, t, VOL, SPOT * growth, 1 / growth), 2)
                yield expiry, strike, kind, price


def names(text):
    return text.split(",")


def jpx(expiries, header, encoding):
    rows = [["* Sorted by product", *[""] * 11], names(header)]
    rows.append([1, "FUT_225_250612", "", 202506, "", 20100, 20100, SPOT, "", 2, 101, "N225"])
    for e, k, kind, price in options(*expiries):
        side, days = kind[:3].upper(), (e - TODAY).days
        name = f"{side}_225_{e:%y%m}{e.day - 1:02}_{k}"
        rows.append([2, name, side, f"{e:%Y%m}", k, price, price, SPOT, 20, 2, days, "N225"])
    return as_text(rows).encode(encoding)


def jpx_japanese(expiries):
    header = (
        "銘柄コード,銘柄名称,PUT/CAL,限月,権利行使価格,清算価格,理論価格,原資産価格,"
        "ボラティリティ,金利,残日数,原資産名称"
    )
    return jpx(expiries, header, "cp932")


def jpx_english(expiries):
    header = (
        "Issue Code,Issue Name,Put/Call,Contract Month,Strike Price,Settlement Price,Theoretical "
        "Price,Underlying Price,Volatility ,Interest Rate,Days until Maturity,Underlying Name"
    )
    return jpx(expiries, header, "utf-8")


def jquants(expiries):
    records = [
        {"Date": TODAY, "Code": "130060018", "WholeDayClose": 0, "ContractMonth": f"{e:%Y-%m}"}
        | {"StrikePrice": k, "EmergencyMarginTriggerDivision": division}
        | {"PutCallDivision": "2" if kind == "call" else "1", "SpecialQuotationDay": e}
        | {"SettlementPrice": price * factor, "UnderlyingPrice": SPOT, "ImpliedVolatility": 20}
        for e, k, kind, price in options(*expiries)
        for division, factor in (("001", 2), ("002", 1))
    ]
    return as_json({"index_option": records})


def krx_api(expiries):
    records = [
        {"BAS_DD": "20250304", "PROD_NM": "가상 옵션", "RGHT_TP_NM": kind.upper()}
        | {"ISU_NM": f"가상200 {kind[0].upper()} {e:%Y%m} {k:,}.0 ({session})"}
        | {"TDD_CLSPRC": "-", "IMP_VOLT": "20.00", "NXTDD_BAS_PRC": f"{price * factor:.2f}"}
        for e, k, kind, price in options(*expiries)
        for session, factor in (("야간", 2), ("정규", 1))
    ]
    return as_json({"OutBlock_1": records})


def krx_site(expiries):
    rows = [names("종목코드,종목명,종가,대비,내재변동성,익일정산가,거래량,미결제약정")]
    for e, k, kind, price in options(*expiries):
        rows.append(["201W4", f"가상200 {kind[0].upper()} {e:%Y%m} {k}", "", "", 20, price, 0, 5])
    return as_text(rows).encode("cp949")


def taifex(expiries):
    header = "交易日期,契約,到期月份(週別),履約價,買賣權,收盤價,成交量,結算價,未沖銷契約數,交易時段"
    rows = [names(header)]
    for e, k, kind, price in options(*expiries):
        month = f"{e:%Y%m}" + "W2" * (e.day < 15)
        side = "買權" if kind == "call" else "賣權"
        rows.append(["2025/03/04", "TXO", f"{month}  ", k, side, "-", 0, price, 9, "一般"])
        rows.append(["2025/03/04", "TXO", f"{month}  ", k, side, 1.5, 3, "-", "-", "盤後"])
    return as_text(rows).encode("cp950")


def hkex(expiries):
    header = "CONTRACT MONTH,STRIKE PRICE,C/P,CLOSE PRICE,VOLUME,O.Q.P. CLOSE,O.Q.P. CHANGE,IV%"
    rows = [["HANG SENG INDEX OPTIONS"], names(header)]
    for e, k, kind, price in options(*expiries):
        rows.append([f"{e:%b-%y}".upper(), k, kind[0].upper(), 7, 0, price, "+3", 20])
    return as_text(rows).encode()


def eikon(expiries):
    header = ",Instrument,TRADE_DATE,CF_LAST,PUTCALLIND,EXPIR_DATE,STRIKE_PRC,CF_BID,CF_ASK"
    rows = [names(header), [0, ".IDX", TODAY, SPOT, "", "", "", "", ""]]
    for n, (e, k, kind, price) in enumerate(options(*expiries), 1):
        side = f"{kind.upper():4}"
        rows.append([n, f"IDX{n}.EX", "2025-03-03", 5, side, e, k, price - 0.1, price + 0.1])
    return as_text(rows).encode()


DATED = {"valuation_date": TODAY}
SECOND_FRIDAYS = [date(2025, 4, 11), date(2025, 6, 13)]
# The second Thursday of October 2025 was a holiday in Korea, as were the three days before it.
SECOND_THURSDAYS = [date(2025, 4, 10), date(2025, 10, 2)]


@pytest.mark.parametrize(
    ("profile", "layout", "expiries", "fields"),
    [
        ("jpx", jpx_japanese, SECOND_FRIDAYS, {}),
        ("jpx", jpx_english, SECOND_FRIDAYS, {}),
        ("jquants", jquants, SECOND_FRIDAYS, {}),
        ("krx", krx_api, SECOND_THURSDAYS, {}),
        ("krx", krx_site, SECOND_THURSDAYS, DATED),
        # February's third Wednesday fell in the New Year's holidays.
        ("taifex", taifex, [date(2025, 4, 9), date(2025, 4, 16), date(2026, 2, 23)], {}),
        ("hkex", hkex, [date(2025, 4, 29), date(2025, 6, 27)], DATED),
        ("eikon", eikon, SECOND_FRIDAYS, DATED),
    ],
)
def test_each_layout_gives_the_true_expiries_and_forwards(profile, layout, expiries, fields):
    found = read(layout(expiries), **fields)
    assert (found.profile, codes_of(found, "warning")) == (profile, [])
    assert found.market.valuation_date == TODAY
    assert [point.expiry for point in found.market.forwards] == expiries
    for point in found.market.forwards:
        assert point.forward == pytest.approx(SPOT * math.exp(RATE * point.maturity), rel=1e-5)
    assert (found.kept, found.exercise) == (len(STRIKES) * len(expiries), "european")
