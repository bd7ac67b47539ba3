"""Any bytes give a result or an InputError, and what is too large is refused before it is read."""

import gzip
import io
import random
import re
import zipfile

import pytest

from smilefit.base.errors import InputError
from smilefit.quotes import MAX_FILE_BYTES, QuoteFileOptions, read_price_history, read_quotes
from tests.quotes.chains import SPOT, as_csv, as_xlsx, plain_rows, refusal
from tests.quotes.layouts import files
from tests.quotes.test_matrices import STRIKE_LABELS, TIME_LABELS, matrix, transposed, with_carry
from tests.quotes.test_price_history import FILES

TOKENS = [
    *b'0 -1 1e308 1e-308 1e19 1e-9 nan inf 99999999999999999999 " , ; % [] {} null true'.split(),
    *b"9999-12-31 0001-01-01 2024-02-30 1/2/24 3M 0D 99999Y ATM 25D call strike 1,234 .".split(),
    *(b"", b"\n", b"\x00", b"\xff", b"\\ud800", "²٣".encode(), b"2024-01-17T25:61+99:99"),
]
GIVEN = [
    *({}, {}, {"spot": 1e-100}, {"spot": 1e100}, {"rate": 100.0}, {"dividend_yield": -100.0}),
    *({"valuation_date": "1800-01-01"}, {"valuation_date": "2400-12-31T23:00:00-12:00"}),
    *({"expiry": "2400-12-31"}, {"type": "put"}, {"strike_unit": "moneyness"}),
    *({"maturity_unit": "years"}, {"columns": {"strike": 2}}, {"columns": {"call_bid": 1}}),
    *({"columns": {"expiry": 4, "bid": None}}, {"decimal_mark": "comma"}),
    {"rate": [{"expiry": "2000-01-01", "value": 0.1}]},
    {"filters": {"min_days": 0, "min_strikes": 0, "max_relative_spread": 1e100}},
]
MATRICES = [
    as_csv(turn(with_carry(matrix(strikes, times))))
    for strikes, times in zip(STRIKE_LABELS.values(), [*TIME_LABELS.values()] * 2, strict=True)
    for turn in (list, transposed)
]
SEEDS = [
    *((data, facts) for _, data, facts in files()),
    *((data, {"spot": SPOT}) for data in MATRICES),
    *((data, {}) for data in FILES.values()),
]


def repacked(workbook, change):
    target = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(target, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheets/" in name else old.read(name))
    return target.getvalue()


def mutated(data, chance):
    for _ in range(chance.choice((1, 1, 2, 5))):
        words = list(re.finditer(rb"[\w./%-]+", data))
        at, kind = chance.randrange(len(data) + 1), chance.randrange(10)
        if kind < 4 and words:
            word = chance.choice(words[: chance.choice((30, None))])
            data = data[: word.start()] + chance.choice(TOKENS) + data[word.end() :]
        elif kind < 7 and words:
            data = data.replace(chance.choice(words)[0], chance.choice(TOKENS))
        elif kind == 7:
            data = data[: chance.choice((at, at // 10))]
        elif kind == 8:
            data = data[:at] + chance.randbytes(chance.choice((1, 20))) + data[at + 1 :]
        else:
            lines = data.split(b"\n")
            data = b"\n".join(chance.choices(lines, k=chance.randrange(1, 9)))
    return data


def try_both_readers(seed):
    chance = random.Random(seed)
    data, facts = chance.choice(SEEDS)
    if data.startswith(b"PK") and chance.random() < 0.7:
        data = repacked(data, lambda sheet: mutated(sheet, chance))
    else:
        data = mutated(data, chance)
    options = QuoteFileOptions(**facts | chance.choice([{}, chance.choice(GIVEN)]))
    outcomes = []
    for read in (lambda: read_quotes(data, "", options), lambda: read_price_history(data, "")):
        try:
            result = read()
        except InputError as error:
            outcomes.append(bool(error.field and str(error).encode()))
        else:
            outcomes.append(type(result).model_validate_json(result.model_dump_json()) == result)
    return outcomes


@pytest.mark.filterwarnings("error")
def test_damaged_files():
    for seed in range(500):
        assert try_both_readers(seed) == [True, True], seed


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "invalid_table"),
        (b" \n,,,\n", "invalid_table"),
        (b"strike,bid,ask\n", "invalid_table"),
        (random.Random(1).randbytes(5000), "unreadable_file"),
        (b"%PDF-1.7", "unreadable_file"),
        (b"\xd0\xcf\x11\xe0", "unreadable_file"),
        (b"PAR1 cut short", "unreadable_file"),
        (b"<!DOCTYPE html><p>Sign in", "unreadable_file"),
        (b"PK\x03\x04 cut short", "unreadable_file"),
        (b'{"options": [', "unreadable_file"),
        (b"[" * 100_000, "unreadable_file"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_what_is_no_table_is_refused(data, code):
    error = refusal(data, plain_rows())
    assert (error.code, error.field) == (code, "file")


def test_too_large():
    book = as_xlsx(Chain=plain_rows())
    far_cell = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    unaddressed = b'<row r="900000">' + b"<c/>" * 1500 + b"<c><v>1</v></c></row></sheetData>"
    for data in (
        bytes(MAX_FILE_BYTES + 1),
        gzip.compress(bytes(MAX_FILE_BYTES + 1), 1),
        b"1\n" * 600_000,
        b"," * 100_000,
        repacked(book, lambda sheet: sheet + b" " * 30_000_000),
        repacked(book, lambda sheet: sheet.replace(b"</sheetData>", far_cell)),
        repacked(book, lambda sheet: sheet.replace(b"</sheetData>", unaddressed)),
    ):
        assert refusal(data, plain_rows()).code == "limit_exceeded"
