"""Gives each column a role, from its name, its values and the caller's `columns`."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from smilefit.base.errors import InputError
from smilefit.market.dates import tenor_years
from smilefit.quotes.cells.dates import is_date, is_expiry
from smilefit.quotes.cells.headers import meaning_of, original_name, squashed
from smilefit.quotes.cells.numbers import is_number, is_percentage, rough_value
from smilefit.quotes.cells.pillars import parse_pillar
from smilefit.quotes.cells.symbols import option_sign, parse_symbol, typed_strike
from smilefit.quotes.contracts import CALL, PUT, SIGNS
from smilefit.quotes.files.sheet import Cell, Row, mostly, sample
from smilefit.quotes.layouts.columns import PRICE_ROLES
from smilefit.quotes.messages import listed, shown
from smilefit.quotes.profiles.words import Meaning

# The positions of the columns for each role and side: several if their name is repeated.
Roles: TypeAlias = dict[tuple[str, int], list[int]]
Overrides: TypeAlias = Mapping[str, str | int | None]

_Candidates: TypeAlias = dict[tuple[str, int], list[tuple[int, int]]]  # Ranks and positions.

_GIVEN, _BY_CONTENT = -1, 100_000
_FEWEST_CODES, _NEIGHBOURS = 4, 500
_STAND_INS = {"price": "last", "spot": "underlying_price"}
_LABELS: dict[str, Callable[[Cell], object]] = {"strike": typed_strike, "delta": parse_pillar}
_TEXT_ROLES = ("root", "underlying", "settlement", "exercise")


def named_meanings(header: Row, overrides: Overrides) -> list[Meaning | None]:
    """What each name means. A name or position that the caller gives comes before all others."""
    given = {key: _meaning_of_key(key) for key in overrides}
    replaced = {(meaning.role, meaning.sign) for meaning in given.values()}
    replaced |= {(_STAND_INS[role], sign) for role, sign in replaced if role in _STAND_INS}
    meanings = [meaning_of(name) for name in header]
    meanings = [None if m and (m.role, m.sign) in replaced else m for m in meanings]
    for key, wanted in overrides.items():
        for index in positions_of(header, wanted):
            meanings[index] = given[key]
    return meanings


def check_overrides(header: Row, overrides: Overrides) -> None:
    for key, wanted in overrides.items():
        if wanted is not None and not positions_of(header, wanted):
            raise InputError(
                f"columns.{key} is {shown(wanted)}, and the file has no such column: use one of "
                f"{listed((name for name in header if name != ''), 30)}",
                field=f"columns.{key}",
                code="unknown_name",
            )


def assign_roles(header: Row, columns: Sequence[Sequence[Cell]], overrides: Overrides) -> Roles:
    meanings = named_meanings(header, overrides)
    has_prices = any(meaning and meaning.role in PRICE_ROLES for meaning in meanings)
    candidates: _Candidates = defaultdict(list)
    for index, (name, meaning, cells) in enumerate(zip(header, meanings, columns, strict=True)):
        values = sample(cells)
        if meaning and meaning.rank == _GIVEN and meaning.role not in ("expiry", "maturity"):
            role: str | None = meaning.role
        elif meaning:
            role = _confirmed(meaning.role, squashed(name), values, has_prices)
        else:
            role, meaning = _unnamed(values), Meaning("", _BY_CONTENT)
        if role and (meaning.rank == _GIVEN or role not in overrides):
            candidates[role, meaning.sign].append((meaning.rank, index))
    _sift_underlyings(candidates, columns)
    _sift_prices(candidates, columns)

    def repeats(index: int, other: int) -> bool:
        names = (squashed(original_name(str(header[n]))) for n in (index, other))
        return len(set(names)) == 1

    return {
        key: [index for _, index in found if repeats(index, min(found)[1])]
        for key, found in candidates.items()
        if found
    }


def _sift_underlyings(candidates: _Candidates, columns: Sequence[Sequence[Cell]]) -> None:
    """A code that goes with one strike each names a contract, unless the spot changes with it."""
    strikes = candidates.get(("strike", 0))
    spots = candidates.get(("spot", 0)) or candidates.get(("underlying_price", 0))

    def is_code(cells: Sequence[Cell]) -> bool:
        count = len(set(cells))
        if not strikes or count < _FEWEST_CODES:
            return False
        has_own_spot = bool(spots and 2 * len(set(columns[min(spots)[1]])) > count)
        pairs = len(set(zip(cells, columns[min(strikes)[1]], strict=True)))
        return pairs < 1.5 * count and not has_own_spot

    found = candidates.get(("underlying", 0), [])
    found[:] = [(rank, n) for rank, n in found if rank == _GIVEN or not is_code(columns[n])]


def _sift_prices(candidates: _Candidates, columns: Sequence[Sequence[Cell]]) -> None:
    """A price that stays the same from strike to strike, where another moves, is the spot."""
    strikes = candidates.get(("strike", 0))
    quoted = [found for (role, _), found in candidates.items() if role in PRICE_ROLES and found]
    if not strikes or sum(map(len, quoted)) < 2:
        return
    ladder = columns[min(strikes)[1]][:_NEIGHBOURS]
    steps = [n for n in range(1, len(ladder)) if ladder[n] != ladder[n - 1]]

    def stands_still(index: int) -> bool:
        cells = columns[index]
        still = sum(
            cells[n] == cells[n - 1] and bool(re.search("[1-9]", str(cells[n]))) for n in steps
        )
        return len(steps) >= _FEWEST_CODES and still > 0.8 * len(steps)

    for role in ("price", "last"):
        found = candidates.get((role, 0), [])
        for rank, index in list(found):
            moves = (not stands_still(n) for others in quoted for _, n in others)
            is_constant = rank != _GIVEN and stands_still(index)
            if is_constant and _is_near(columns[index], ladder) and any(moves):
                found.remove((rank, index))
                candidates["underlying_price", 0].append((_BY_CONTENT, index))


def _is_near(prices: Sequence[Cell], strikes: Sequence[Cell]) -> bool:
    """Whether the first price lies among the strikes, give or take a half."""
    price, *levels = (rough_value(cell) for cell in (*sample(prices)[:1], *sample(strikes)))
    levels = [level for level in levels if level > 0]
    return bool(levels) and min(levels) / 1.5 < price < 1.5 * max(levels)


def _meaning_of_key(key: str) -> Meaning:
    side, _, role = key.partition("_")
    sign = SIGNS.get(side, 0)
    return Meaning(role if sign else key, _GIVEN, sign)


def positions_of(header: Row, wanted: str | int | None) -> list[int]:
    if isinstance(wanted, int):
        return [wanted - 1] if wanted <= len(header) else []
    if wanted is None:
        return []
    exact = [index for index, name in enumerate(header) if name == wanted.strip()]
    loose = squashed(wanted)
    return exact or [n for n, name in enumerate(header) if loose and squashed(name) == loose]


def _confirmed(role: str, name: str, values: list[Cell], has_prices: bool) -> str | None:
    """The role that the values bear out: many names are used for more than one thing."""
    if mostly(values, parse_symbol):
        return "symbol"
    if role in _TEXT_ROLES:
        return role if values else None
    if role == "type":
        if mostly(values, lambda cell: re.match("(amer|euro)[a-z]*$", str(cell), re.IGNORECASE)):
            return "exercise"
        is_flag = name == "iscall" or {str(v).removesuffix(".0") for v in values} == {"1", "-1"}
        return "call_flag" if is_flag else "type" if any(map(option_sign, values)) else None
    if role == "symbol":
        is_name = name in ("symbol", "ticker") and not mostly(values, _has_digits)
        return "underlying" if is_name and values else None
    if role in ("expiry", "maturity"):
        if mostly(values, is_expiry):
            return "last_trade" if name == "time" else "expiry"
        is_span = mostly(values, lambda cell: is_number(cell) or tenor_years(cell))
        return "maturity" if is_span and name != "month" else None
    if role in ("valuation_date", "last_trade"):
        return role if mostly(values, is_date) else None
    if role in _LABELS and mostly(values, _LABELS[role]):
        return role
    if not mostly(values, is_number):
        return "underlying" if role in ("spot", "underlying_price") and values else None
    return _numeric_role(role, name, values, has_prices)


def _numeric_role(role: str, name: str, values: list[Cell], has_prices: bool) -> str | None:
    if role == "vol":
        is_count = all(re.fullmatch(r"\d+([,. ]\d{3})*([.,]0+)?", str(cell)) for cell in values)
        return "volume" if has_prices and is_count else "implied_vol"
    if role == "dividend":
        # It may as well be a cash amount, so only percentages and numbers under 0.1 count.
        is_yield = all(is_percentage(v) or re.fullmatch(r"0([.,]0\d*)?", str(v)) for v in values)
        return "dividend_yield" if is_yield else None
    if role in ("bid", "ask", "price") and mostly(values, is_percentage):
        return "implied_vol" if role == "price" else f"{role}_vol"
    if name == "index" and len(set(values)) == len(values):
        return None  # Row numbers.
    return role


def _unnamed(values: list[Cell]) -> str | None:
    if mostly(values, parse_symbol):
        return "symbol"
    is_type = mostly(values, option_sign) and {CALL, PUT} <= set(map(option_sign, values))
    return "type" if is_type else None


def _has_digits(cell: Cell) -> bool:
    return bool(re.search(r"\d\d.*\d\d\d", str(cell)))
