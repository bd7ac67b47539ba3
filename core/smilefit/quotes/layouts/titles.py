"""The facts that stand above or below a table: the spot, the date, the underlying."""

import re
from collections.abc import Iterator
from itertools import pairwise

from smilefit.quotes.cells.dates import find_date, is_date
from smilefit.quotes.cells.headers import fact_meaning
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.files.sheet import Cell, Row, as_text
from smilefit.quotes.layouts.columns import Column
from smilefit.quotes.profiles.words import PATTERNS, Meaning

_NUMBER_ROLES = ("spot", "forward", "discount", "rate", "dividend_yield", "maturity")
_UNLABELLED = 10_000


def title_facts(rows: list[Row]) -> dict[str, Column]:
    """The best evidence for each role, as a column of one cell. A "?" marks a fact without one."""
    rows = [[cell for cell in row if cell != ""] for row in rows]
    found: list[tuple[Meaning, str, Cell]] = []
    for labels, values in pairwise([[], *rows]):
        if len(labels) == len(values) > 1 and all(map(_is_name, labels)):
            pairs = list(zip(labels, values, strict=True))
            found += [fact for pair in pairs for fact in _labelled(*pair)]
            values = [
                value for label, value in pairs if not PATTERNS["other_dates"].search(str(label))
            ]
        found += _facts_in_row(values)
    found += _ticker_line(rows[0]) if rows and rows[0] else []
    facts: dict[str, Column] = {}
    for meaning, label, value in sorted(found, key=lambda fact: fact[0].rank):
        facts.setdefault(meaning.role, Column(label, [value], "the title rows"))
    # Of several dates without a label, only the expiries can tell which is the day of the quotes.
    bare = {value for meaning, _, value in found if meaning == ("valuation_date", _UNLABELLED, 0)}
    if len(bare) > 1 and facts["valuation_date"].cells[0] in bare:
        del facts["valuation_date"]
        facts |= {f"?{day}": Column("", [day], "the title rows") for day in sorted(map(str, bare))}
    for row in rows:  # Such as "S&P 500, 2878.11", which may be the spot.
        if len(row) == 2 and not is_number(row[0]) and is_number(row[1]):
            facts[f"?{row[0]}"] = Column(str(row[0]), [row[1]], "the title rows")
    text = " ".join(str(cell) for row in rows for cell in row)
    if pair := currency_pair(text):
        facts.setdefault("underlying", Column("", [pair], "the title rows"))
    if kind := type_mentioned(text):
        facts["type"] = Column("", [kind], "the title rows")
    return facts


def type_mentioned(text: str) -> str | None:
    """'call' or 'put', if the text speaks of just one of them."""
    words = {kind for kind in ("call", "put") if PATTERNS[kind].search(text)}
    return words.pop() if len(words) == 1 else None


def currency_pair(text: str) -> str | None:
    match = PATTERNS["currency_pair"].search(text)
    return (match[1] + match[2]).upper() if match else None


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not re.search(r"\d\d", cell)


def _is_name(cell: Cell) -> bool:
    """Whether it can head a column, as 52High does."""
    return _is_label(cell) or bool(re.fullmatch(r"\d+[ -]?[A-Za-z][A-Za-z .-]+", str(cell)))


def _facts_in_row(row: Row) -> Iterator[tuple[Meaning, str, Cell]]:
    # A line's commas also split "March 14, 2026".
    text, joins = PATTERNS["split_date"].subn(r"\g<start>, ", "\0".join(map(as_text, row)))
    cells = [*text.split("\0")] if joins else row
    for before, cell in zip(["", *cells], cells, strict=False):
        label = str(before) if _is_label(before) else ""
        labelled = list(_labelled(label, cell))
        yield from labelled
        if isinstance(cell, str) and not labelled and not is_number(cell):
            yield from _facts_in_text(cell, label)


def _labelled(label: Cell, value: Cell) -> Iterator[tuple[Meaning, str, Cell]]:
    meaning = fact_meaning(str(label))
    if meaning is None:
        return
    if meaning.role in ("valuation_date", "expiry", "maturity") and is_date(value):
        role = "expiry" if meaning.role == "maturity" else meaning.role
        yield meaning._replace(role=role), str(label), value
    elif (meaning.role in _NUMBER_ROLES and is_number(value)) or meaning.role == "exercise":
        yield meaning, str(label), value
    elif meaning.role in ("spot", "underlying") and (
        ticker := PATTERNS["ticker"].fullmatch(str(value))
    ):
        yield meaning._replace(role="underlying"), str(label), ticker[1]


def _facts_in_text(text: str, label: str) -> Iterator[tuple[Meaning, str, Cell]]:
    name, colon, value = text.partition(":")
    if colon:
        yield from _labelled(name, value.strip())
    if subject := PATTERNS["subject"].search(text):
        yield Meaning("underlying", _UNLABELLED), "", subject[1]
    rest, lead, words = text, label, ""
    while match := find_date(rest):
        lead += " " + rest[: match.start()]
        words += rest[: match.start()] + ";"
        if PATTERNS["before_expiry"].search(lead):
            yield Meaning("expiry", _UNLABELLED), lead, match[0]
        elif PATTERNS["before_date"].search(lead):
            yield Meaning("valuation_date", _UNLABELLED - 1), lead, rest[match.start() :]
        elif not PATTERNS["other_dates"].search(lead):
            yield Meaning("valuation_date", _UNLABELLED), lead, rest[match.start() :]
        rest, lead = rest[match.end() :], ""
    for phrase, number in PATTERNS["labelled_number"].findall(words + rest):
        parts = phrase.split()
        # "Index 500" and "last 30" are seldom prices, unless a colon or an equals sign says so.
        if re.search(r"spot|rate|yield|forward", phrase, re.I) or re.search("[:=@]", text):
            for start in range(len(parts)):
                if len(parts[-1]) > 1 or "=" in text:
                    yield from _labelled(" ".join(parts[start:]), number)


def _ticker_line(row: Row) -> list[tuple[Meaning, str, Cell]]:
    """A first line such as "SPX (S&P 500 INDEX),1290.59,+7.24", in either direction."""
    for name, *rest in (row, row[::-1]):
        # In small letters a ticker is a word like any other, unless more marks it out.
        has_change = len(rest) == 2 and re.match(r"[-+]\d", str(rest[1]))
        is_marked = has_change or re.search(r"^[$^]| (index|equity)\)?$", str(name), re.I)
        ticker = PATTERNS["ticker"].fullmatch(str(name).upper() if is_marked else str(name))
        if ticker and not fact_meaning(ticker[1]) and not type_mentioned(ticker[1]):
            is_quote = 1 <= len(rest) <= 2 and all(map(is_number, rest))
            spot = [(Meaning("spot", _UNLABELLED), ticker[1], rest[0])] if is_quote else []
            return [(Meaning("underlying", _UNLABELLED), "", ticker[1]), *spot]
    return []
