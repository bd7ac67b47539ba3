"""A column is recognised by what it holds, whatever it is called."""

from datetime import date, timedelta

import pytest

from smilefit.quotes import QuoteFileOptions
from smilefit.quotes.reader import QuoteFile
from tests.quotes.chains import (
    OPTIONS,
    PAIRS,
    TODAY,
    as_csv,
    as_text,
    assert_is_the_chain,
    only_notice,
    plain_rows,
    read,
    refusal,
    with_columns,
    without,
)


def renamed(rows, **names):
    return [[names.get(name, name) for name in rows[0]], *rows[1:]]


def meanings(found):
    return {column.header: column.meaning for column in found.columns}


@pytest.mark.parametrize(
    ("name", "meaning"),
    [("quote_date", "valuation_date"), *((name, name) for name in ("spot", "expiry", "type"))],
)
def test_one_unknown_name(name, meaning):
    found = read(renamed(plain_rows(), **{name: "Xyzzy"}))
    assert_is_the_chain(found)
    assert (meanings(found)["Xyzzy"], found.warnings) == (meaning, [])


@pytest.mark.parametrize("names", [{"strike": "X"}, {"bid": "X", "ask": "Y"}])
def test_strikes_and_books_by_their_numbers_come_with_a_warning(names):
    found = read(renamed(plain_rows(), **names))
    assert_is_the_chain(found)
    positions = {role: plain_rows()[0].index(role) + 1 for role in names}
    assert only_notice(found, "columns_guessed") == ("columns", {"columns": positions})


@pytest.mark.parametrize("name", ["Ex-Dividend Date", "next_earnings", "listing date"])
def test_other_dates_are_not_that_of_the_quotes(name):
    rows = renamed(plain_rows(), quote_date=name)
    assert refusal(rows, {"valuation_date": TODAY}).field == "valuation_date"


def test_a_date_after_the_first_expiry_is_not_that_of_the_quotes():
    rows = with_columns(without(plain_rows(), "quote_date"), when=date(2024, 3, 1))
    assert refusal(rows, {"valuation_date": TODAY}).field == "valuation_date"


def test_a_constant_that_the_prices_contradict_is_no_spot():
    found = read(with_columns(without(plain_rows(), "spot"), pivot=5000))
    assert_is_the_chain(found)
    assert meanings(found)["pivot"] is None


def test_a_spot_under_the_name_of_its_index():
    found = read([["S&P 500", 4781.25], ["VIX", 13.5], *without(plain_rows(), "spot")])
    assert found.market.spot == 4781.25


def test_a_price_that_is_the_same_at_every_strike_is_the_spot():
    rows = renamed(without(plain_rows(), "bid", "ask"), spot="Price")
    assert_is_the_chain(read(with_columns(rows, Last=lambda o: o.mid)))


@pytest.mark.parametrize("codes", [(0, 1), (1, 0), (-1, 1), ("K", "V")])
@pytest.mark.parametrize("name", ["type", "x"])
def test_the_prices_show_which_code_is_a_call(codes, name):
    rows = with_columns(without(plain_rows(), "type"), **{name: lambda o: codes[o.kind == "put"]})
    by_strike = [rows[0], *sorted(rows[1:], key=lambda row: row[3])]
    for table in (rows, by_strike):
        assert_is_the_chain(read(table))
    assert_is_the_chain(read(rows, columns={"type": name}))


def test_the_signs_of_deltas_are_types():
    rows = without(plain_rows(), "type")
    assert_is_the_chain(
        read(with_columns(rows, delta=lambda o: o.mid / (1e3 if o.kind == "call" else -1e3)))
    )


@pytest.mark.parametrize("form", ["{0:.2f}{1}", "{1}{0}", "{0:,} {1}"])
def test_a_strike_with_its_type(form):
    rows = without(plain_rows(), "type", "strike")
    assert_is_the_chain(read(with_columns(rows, Strike=lambda o: form.format(o.strike, o.letter))))


def test_codes_of_contracts_are_no_underlyings():
    rows = with_columns(
        plain_rows(), symbol=lambda o: f"AB{o.letter}{o.expiry:%b}{o.strike // 100}"
    )
    assert read(rows).underlying is None
    rows = with_columns(rows, root=lambda o: "SPT" if o.strike < 4800 else "SZP", ticker="SPX")
    found = read(rows)
    assert_is_the_chain(found)
    assert found.underlying == "SPX"


def test_classes_of_shares_are_two_underlyings():
    ordinary, preferred = (with_columns(plain_rows(), ticker=name) for name in ("PETR3", "PETR4"))
    rows = ordinary + preferred[1:]
    assert refusal(rows, {"underlying": "PETR4"}).field == "underlying"
    assert read(rows, underlying="PETR4").excluded["other_underlying"] == 48


@pytest.mark.parametrize("delimiter", ",;\t")
def test_bars_inside_cells(delimiter):
    rows = with_columns(
        plain_rows(), note=lambda o: f"SPX|{o.expiry:%Y%m%d}|{o.strike}.00{o.letter}"
    )
    assert_is_the_chain(read(as_csv(rows, delimiter)))


@pytest.mark.parametrize(
    "below",
    [
        [["Yield", "Ex Div.Date", "52High"], ["2%", "2023-12-15", 5000]],
        [["Ex-dividend date: 2023-12-15"]],
        [["Next roll 2024-03-15"]],
    ],
)
def test_a_title_keeps_its_date_beside_another(below):
    rows = without(plain_rows(), "quote_date")
    assert_is_the_chain(read([["Option quotes for SPX on 2024-01-17"], *below, *rows]))


def test_a_margin_that_the_header_lacks():
    header, *body = plain_rows()
    assert_is_the_chain(read([[*header, ""], *(["", *row, ""] for row in body)]))


# By encoding: the header, and the words for a call and a put.
LANGUAGES = {
    "gb18030": "交易日期 标的收盘价 到期日 期权类型 行权价 买一价 卖一价 成交量 认购 认沽",
    "cp950": "交易日期 標的價格 到期日 買賣權 履約價 最後最佳買價 最後最佳賣價 成交量 買權 賣權",
    "cp932": "日付 原資産価格 満期日 種別 権利行使価格 買気配 売気配 出来高 コール プット",
    "euc_jp": "取引日 原資産終値 SQ日 プットコール区分 行使価格 買い気配 売り気配 売買高 CAL PUT",
    "cp1252": "Handelstag Kurs_Basiswert Fälligkeit Art Basispreis Geld Brief Umsatz Kauf Verkauf",
    "latin-1": "Date Sous-jacent Échéance Sens Prix_d'exercice Achat Vente Volume Achat Vente",
    "iso8859-15": "Fecha Subyacente Vencimiento Tipo Ejercicio Compra Venta Volumen Compra Venta",
    "utf-8": "Data Preço_do_ativo Vencimento Tipo Exercício Compra Venda Quantidade Compra Venda",
}


@pytest.mark.parametrize("encoding", LANGUAGES)
def test_languages(encoding):
    *header, call, put = LANGUAGES[encoding].split()
    body = [[*row[:3], put if row[3] == "put" else call, *row[4:]] for row in plain_rows()[1:]]
    found = read(as_text([header, *body], ";").encode(encoding))
    assert_is_the_chain(found)
    assert found.warnings == []
    assert [column.header for column in found.columns] == header
    assert all(column.meaning for column in found.columns)


def test_sides_in_chinese():
    rows = [
        ["到期日", "看跌合约-买价", "看跌合约-卖价", "行权价", "看涨合约-买价", "看涨合约-卖价"]
    ]
    rows += [[c.expiry, p.bid, p.ask, c.strike, c.bid, c.ask] for c, p in PAIRS]
    assert_is_the_chain(read(rows, valuation_date=TODAY))


def test_months_in_spanish_and_portuguese():
    names = {2: "fev", 6: "junio", 12: "dic"}
    rows = without(plain_rows(), "expiry")
    assert_is_the_chain(
        read(
            with_columns(
                rows, expiry=lambda o: f"{o.expiry.day} de {names[o.expiry.month]} de 2024"
            )
        )
    )


def test_each_column_is_shown_as_it_was_understood():
    rows = [["Expiry", "Bid", "Ask", "Strike", "Bid", "Ask", "Gamma"]]
    rows += [[c.expiry, c.bid, c.ask, c.strike, p.bid, p.ask, 0.1] for c, p in PAIRS]
    wanted = ["expiry", "call_bid", "call_ask", "strike", "put_bid", "put_ask", None]
    found = read(rows, valuation_date=TODAY)
    for columns in (found.columns, refusal(rows, {"valuation_date": TODAY}).columns):
        assert [column.meaning for column in columns] == wanted
        assert columns[3].cells == ["4400", "4500", "4600", "4700", "4800"]
    given = {column.meaning: column.position for column in found.columns if column.meaning}
    assert_is_the_chain(read(rows, valuation_date=TODAY, columns=given))


def test_a_file_of_many_chains_is_parsed_once_and_read_by_choice():
    yesterday = TODAY - timedelta(days=1)
    rows = with_columns(plain_rows(), ticker="SPX")
    rows += [[yesterday, *row[1:]] for row in rows[1:17]]
    rows += [[*row[:-1], "XEO"] for row in rows[1:33]]
    file = QuoteFile(as_csv(rows))
    assert file.choices() == [("SPX", yesterday), ("SPX", TODAY), ("XEO", TODAY)]
    chains = [file.read(choice) for choice in file.choices()]
    assert [(c.underlying, c.read) for c in chains] == [("SPX", 16), ("SPX", 48), ("XEO", 32)]
    assert_is_the_chain(chains[1])
    narrowed = QuoteFile(as_csv(rows), "", QuoteFileOptions(valuation_date=TODAY))
    assert narrowed.choices() == file.choices()[1:]
    alone = QuoteFile(as_csv([["strike", "years", "iv"], [OPTIONS[0].strike, 1, 0.2]]))
    assert alone.choices() == [(None, None)]
