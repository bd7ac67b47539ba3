"""A made-up option chain with known volatilities and forwards, and ways to save it."""

import csv
import io
import json
import math
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist

import openpyxl
import pytest

from smilefit.base.errors import InputError
from smilefit.base.notices import codes
from smilefit.quotes import QuoteFileOptions, read_quotes
from tests.notices import codes_of, notice_of

TODAY = date(2024, 1, 17)
SPOT, RATE, DIVIDEND = 4780.5, 0.05, 0.015
# None is a third Friday, so none is settled in the morning.
EXPIRIES = (date(2024, 2, 23), date(2024, 6, 28), date(2024, 12, 31))
STRIKES = (4400, 4500, 4600, 4700, 4800, 4900, 5000, 5100)


def years(expiry):
    return (expiry - TODAY).days / 365


def forward(t):
    return SPOT * math.exp((RATE - DIVIDEND) * t)


def smile(strike, t):
    k = math.log(strike / forward(t))
    return 0.18 + 0.01 * t - 0.25 * k + 0.4 * k * k


def black(kind, strike, t, vol, level, discount):
    sign, s = (1 if kind == "call" else -1), vol * math.sqrt(t)
    d = math.log(level / strike) / s + s / 2
    cdf = NormalDist().cdf
    return discount * sign * (level * cdf(sign * d) - strike * cdf(sign * (d - s)))


@dataclass(frozen=True)
class Option:
    kind: str
    strike: int
    expiry: date

    @property
    def t(self):
        return years(self.expiry)

    @property
    def vol(self):
        return smile(self.strike, self.t)

    @property
    def mid(self):
        exact = black(
            self.kind, self.strike, self.t, self.vol, forward(self.t), math.exp(-RATE * self.t)
        )
        return round(exact, 4)

    @property
    def bid(self):
        return round(self.mid - 0.25, 4)

    @property
    def ask(self):
        return round(self.mid + 0.25, 4)

    @property
    def letter(self):
        return self.kind[0].upper()

    def occ(self, root="SPXW"):
        return f"{root}{self.expiry:%y%m%d}{self.letter}{self.strike * 1000:08d}"


PAIRS = [(Option("call", k, e), Option("put", k, e)) for e in EXPIRIES for k in STRIKES]
OPTIONS = [option for pair in PAIRS for option in pair]
HEADER = ["quote_date", "spot", "expiry", "type", "strike", "bid", "ask", "volume"]


def plain_rows(options=OPTIONS):
    return [
        list(HEADER),
        *([TODAY, SPOT, o.expiry, o.kind, o.strike, o.bid, o.ask, 1200] for o in options),
    ]


def without(rows, *names):
    keep = [index for index, name in enumerate(rows[0]) if name not in names]
    return [[row[index] for index in keep] for row in rows]


def with_columns(rows, **columns):
    """Rows of OPTIONS with more columns, each a constant or a function of the option."""
    header, *body = rows
    more = [[f(o) if callable(f) else f for f in columns.values()] for o in OPTIONS]
    return [[*header, *columns], *([*a, *b] for a, b in zip(body, more, strict=True))]


def as_text(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def as_csv(rows, delimiter=",", **dialect):
    return as_text(rows, delimiter, **dialect).encode()


def as_json(document):
    return json.dumps(document, default=str).encode()


def as_xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def read(content, **options):
    data = content if isinstance(content, bytes) else as_csv(content)
    result = read_quotes(data, "", QuoteFileOptions(**options))
    assert result.read == result.kept + sum(result.excluded.values())
    assert (len(result.quotes), len(result.dropped)) == (result.kept, result.read - result.kept)
    return result


def refusal(content, cure, **options):
    """A file's refusal. Its remedy is applied, as fields or as a mended file, and must work."""
    with pytest.raises(InputError) as caught:
        read(content, **options)
    error = caught.value
    assert codes()[error.code].severity == "error"
    field = error.field.split(".")[0]
    if isinstance(cure, dict):
        assert field in cure
        assert read(content, **options | cure).kept
    else:
        assert field in ("file", "columns")
        assert read(cure, **options).kept
    return error


def only_notice(result, code):
    """The field and the values of a result's one notice, which has this code."""
    assert codes_of(result) == [code]
    return result.notices[0].field, result.notices[0].values


def doubted(result):
    """The day that was taken for the quotes, and the other that a warning proposes."""
    found = notice_of(result, "date_in_doubt")
    assert (found["severity"], found["field"]) == ("warning", "valuation_date")
    return found["values"]["taken"], found["values"]["other"]


def assert_is_the_chain(result, expiries=EXPIRIES, read=None):
    """The out-of-the-money options, at their prices, with the true forwards."""
    wanted = [
        o
        for o in OPTIONS
        if o.expiry in expiries and (o.kind == "call") == (o.strike > forward(o.t))
    ]
    assert result.read == (read or 2 * len(wanted))
    assert [(q.type, q.strike, str(q.expiry)[:10]) for q in result.quotes] == [
        (o.kind, o.strike, str(o.expiry)) for o in wanted
    ]
    mids = [q.price or (q.bid + q.ask) / 2 for q in result.quotes]
    assert mids == pytest.approx([o.mid for o in wanted], abs=1e-9)
    assert str(result.market.valuation_date)[:10] == str(TODAY)
    assert result.market.spot == pytest.approx(SPOT, rel=1e-6)
    for point, expiry in zip(result.market.forwards, expiries, strict=True):
        # Where hours count, the change to summer time takes one away.
        assert point.maturity == pytest.approx(years(expiry), abs=1.001 / 24 / 365)
        assert point.forward == pytest.approx(forward(years(expiry)), rel=1e-7)
        assert point.discount == pytest.approx(math.exp(-RATE * years(expiry)), rel=1e-6)
