"""Every layout, and every way of saving it, gives the same chain."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date

import pytest

from smilefit.quotes import QuoteFileOptions, QuoteSet, read_quotes
from tests.quotes.chains import (
    EXPIRIES,
    HEADER,
    PAIRS,
    TODAY,
    as_csv,
    as_text,
    as_xlsx,
    assert_is_the_chain,
    plain_rows,
    read,
    refusal,
)
from tests.quotes.layouts import ONE_EXPIRY, TABLES, files


@pytest.mark.parametrize(("data", "facts"), [pytest.param(*f[1:], id=f[0]) for f in files()])
def test_layout(data, facts):
    result = read(data, **facts)
    assert_is_the_chain(result)
    assert result.warnings == []
    assert QuoteSet.model_validate_json(result.model_dump_json()) == result


@pytest.mark.parametrize("name", ONE_EXPIRY)
def test_layout_of_one_expiry(name):
    rows, facts = ONE_EXPIRY[name]
    assert_is_the_chain(read(rows, **facts), EXPIRIES[:1])
    assert refusal(rows, facts, **{**facts, "expiry": None}).field == "expiry"


def each_cell(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def continental(value):
    return f"{value:,}".replace(",", " ").replace(".", ",").replace(" ", ".")


def zipped(data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as target:
        target.writestr("chain.csv", data)
    return archive.getvalue()


RESAVED = {
    "bom": lambda rows: as_text(rows).encode("utf-8-sig"),
    "utf16_tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "utf16_unmarked": lambda rows: as_text(rows).encode("utf-16-be"),
    "cp1252": lambda rows: as_text([*rows, ["Société Générale €"]]).encode("cp1252"),
    "old_mac": lambda rows: as_csv(rows).replace(b"\n", b"\r"),
    "quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "declared_bars": lambda rows: b"sep=|\r\n" + as_csv(rows, "|"),
    "decimal_comma": lambda rows: as_csv(each_cell(rows, float, continental), ";"),
    "thousands": lambda rows: as_csv(each_cell(rows, float, "{:,}".format)),
    "upper_case": lambda rows: as_csv(rows).upper(),
    "lower_case": lambda rows: as_csv(rows).lower(),
    "padded": lambda rows: as_csv(each_cell(rows, object, " {}\u00a0".format)),
    "empty_rows_and_columns": lambda rows: as_csv(
        [line for row in rows for line in (["", *row, "", ""], [""] * 5)]
    ),
    "reversed_columns": lambda rows: as_csv([row[::-1] for row in rows]),
    "workbook": lambda rows: as_xlsx(Sheet1=rows),
    "gzip": lambda rows: gzip.compress(as_csv(rows)),
    "zip": lambda rows: zipped(as_csv(rows)),
}


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_layouts(form):
    for name, (rows, facts) in TABLES.items():
        if (name, form) != ("cboe", "reversed_columns"):  # Its date is split over two cells.
            assert_is_the_chain(read(RESAVED[form](rows), **facts))


@pytest.mark.parametrize(
    "spell",
    [
        *(
            f"{{:{form}}}".format
            for form in (
                *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d%b%Y"),
                *(
                    "%B %d, %Y",
                    "%b%d'%y",
                    "%A %d %B %Y",
                    "%Y-%m-%d 00:00:00",
                    "%Y-%m-%dT00:00:00.000Z",
                ),
            )
        ),
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: f"{int(day.strftime('%Y%m%d')):,}",
        lambda day: (day - date(1970, 1, 1)).days * 86_400_000,
    ],
)
def test_date_spellings(spell):
    assert_is_the_chain(read(each_cell(plain_rows(), date, spell)))


@pytest.mark.parametrize("name", ["", "index", "Unnamed: 0", None])
def test_index_column(name):
    header, *body = plain_rows()
    numbered = [[number, *row] for number, row in enumerate(body, 1)]
    assert_is_the_chain(read([header if name is None else [name, *header], *numbered]))


def test_titles_units_and_totals_are_not_options():
    header, *body = plain_rows()
    rows = [
        *(["Exported", "2025-05-30"], ["Rows", 48], []),
        *(header, ["", "USD", "", "", "USD", "USD", "USD", "lots"]),
        *body,
        ["Total", "", "", "", 228000, 9000.5, 9024.5, 57600],
    ]
    assert_is_the_chain(read(rows))


def test_spaces_between_columns():
    assert_is_the_chain(read(as_csv(plain_rows(), " ").replace(b" ", b"   ")))


def test_the_name_of_the_file_is_not_trusted():
    assert_is_the_chain(read_quotes(as_csv(plain_rows()), "2020-01-02.xlsx", QuoteFileOptions()))


def test_columns_by_name_and_by_position():
    _, *body = plain_rows()
    rows = [list("ABCDEFGH"), *body]
    roles = ["valuation_date", *HEADER[1:]]
    suggested = {"strike": 5, "bid": 6, "ask": 7}
    unknown = [["Oversigt"], [f"felt_{letter}{letter}" for letter in "abdghijk"], *body]
    assert json.dumps(suggested) in str(refusal(unknown, {"columns": suggested}))
    assert_is_the_chain(read(unknown, columns=suggested))
    assert_is_the_chain(read(rows, columns=dict(zip(roles, "abcdefgh", strict=True))))
    positions = {role: number for number, role in enumerate(roles, 1)}
    assert_is_the_chain(read(rows, columns=positions))
    assert_is_the_chain(read(body, columns=positions))


def test_columns_can_ignore_and_must_exist():
    rows = [
        [*row[:1], "spot" if n == 0 else 1234.5, *row[2:]] for n, row in enumerate(plain_rows())
    ]
    assert_is_the_chain(read(rows, columns={"spot": None}))
    assert (
        refusal(rows, {"columns": {"bid": "bid", "spot": None}}, columns={"bid": "Geld"}).field
        == "columns.bid"
    )
    with pytest.raises(ValueError, match="did you mean 'strike'"):
        QuoteFileOptions(columns={"strik": "K"})


def test_repeated_names_that_are_not_two_sides_are_refused():
    rows = [["", "", "Bid", "", "Ask", ""], ["Expiry", "Strike", "Call", "Put", "Call", "Put"]]
    rows += [[c.expiry, c.strike, c.bid, p.bid, c.ask, p.ask] for c, p in PAIRS]
    columns = {"call_bid": 3, "put_bid": 4, "call_ask": 5, "put_ask": 6}
    assert refusal(rows, {"columns": columns}, valuation_date=TODAY).field == "columns"
    assert_is_the_chain(read(rows, valuation_date=TODAY, columns=columns))


@pytest.mark.parametrize(("data", "facts"), [pytest.param(*f[1:], id=f[0]) for f in files()])
def test_the_columns_as_shown_can_be_given_back(data, facts):
    """As the page's menus do, one at a time or all at once."""
    given = {c.meaning: c.position for c in read(data, **facts).columns if c.meaning}
    # To name the volatilities alone is to choose them.
    singles = [
        {role: at} for role, at in given.items() if not role.endswith(("vol", "last", "price"))
    ]
    for columns in (given, *singles[::3]):
        assert_is_the_chain(read(data, **facts | {"columns": columns}))
