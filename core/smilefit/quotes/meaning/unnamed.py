"""Gives a role to a column whose name says nothing, where its contents leave little doubt."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.base.errors import InputError
from smilefit.market import day_of
from smilefit.quotes.cells.dates import DateReader
from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.numbers import is_number
from smilefit.quotes.cells.symbols import parse_symbol
from smilefit.quotes.chain.parity import Pairs
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files.sheet import Cell, is_missing, mostly, sample
from smilefit.quotes.layouts.columns import PRICE_ROLES, Column, Columns, Context
from smilefit.quotes.layouts.contents import CLEAR_TREND, trend
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.timing.quote_time import looks_dated
from smilefit.quotes.messages import AuditTrail, shown
from smilefit.quotes.profiles.words import PATTERNS

# How far a spot may lie from the nearest forward: at once, and by the year.
_STRAY_AT_ONCE, _STRAY_A_YEAR = 0.005, 0.06


def find_expiry(columns: Columns, context: Context) -> None:
    """The one column of dates that all lie after those of another."""
    request, _, trail, profile = context
    symbols = columns.cells("symbol")
    is_known = "expiry" in columns.by_role or mostly(symbols, lambda x: parse_symbol(x, profile))
    if is_known or "maturity" in columns.by_role or request.expiry or "expiry" in request.columns:
        return
    dated = [
        c for c in columns.spare if looks_dated(c) and not PATTERNS["other_dates"].search(c.header)
    ]
    stamps = [columns.by_role[r] for r in ("valuation_date", "last_trade") if r in columns.by_role]
    cells = {cell for column in (*dated, *stamps) for cell in sample(column.cells)}
    dates = DateReader(cells, request.date_order, AuditTrail())

    def middle(column: Column) -> float:
        days = [day_of(at).toordinal() for at in dates.column(sample(column.cells)) if at]
        return float(np.median(days)) if days else np.nan

    given = [day_of(request.valuation_date).toordinal()] if request.valuation_date else []
    today = min([*given, *map(middle, (*dated, *stamps))], default=0) if dated else 0
    later = [column for column in dated if middle(column) > today]
    if len(later) == 1:
        columns.assign("expiry", later[0])
        trail.assume(f"The expiries are in {later[0]}, whose dates lie after the others")


def find_types(draft: Draft) -> None:
    """Codes such as 0 and 1: the prices of calls fall with the strike, and those of puts rise."""
    by_role = draft.columns.by_role
    price = next((role for role in PRICE_ROLES if draft.has(role)), None)
    is_coded = "call_flag" in by_role
    if not (price and draft.has("strike")) or (draft.sign.any() and not is_coded):
        return
    named = by_role.get("call_flag") or by_role.get("type")
    spare = [] if "type" in draft.request.columns else draft.columns.spare
    candidates = [named] if named else spare
    if not named and draft.has("delta"):
        signs = np.sign(draft.values("delta")).tolist()
        cells = [{1: "positive", -1: "negative"}.get(sign, "") for sign in signs]
        candidates = [*candidates, Column("", cells, "the signs of the deltas")]
    times = map(draft.columns.cells, ("maturity", "valuation_date"))
    smiles = distinct(zip(draft.expiry, *times, strict=True)).places
    strikes = np.where(draft.live, draft.values("strike"), np.nan)
    for column in candidates:
        codes = _types_of(column.cells, strikes, draft.values(price), smiles)
        if codes:
            signs = [codes.get(cell, 0) for cell in column.cells]
            if not np.array_equal(signs, draft.sign):
                call, put = map(shown, sorted(codes, key=codes.__getitem__, reverse=True))
                draft.trail.assume(
                    f"In {column}, the prices show that {call} is a call and {put} a put"
                )
                draft.sign[:] = signs
                draft.columns.assign("type", column)
            return


def _types_of(
    cells: Sequence[Cell], strikes: Floats, prices: Floats, smiles: Indices
) -> dict[Cell, int] | None:
    if len(set(sample(cells))) > 2:
        return None
    codes = [code for code in set(cells) if not is_missing(code)]
    if len(codes) != 2:
        return None
    values = np.array(cells, dtype=object)
    trends = {
        code: trend(np.where(values == code, strikes, np.nan), prices, smiles) for code in codes
    }
    call, put = sorted(codes, key=trends.__getitem__)
    return {call: CALL, put: PUT} if min(-trends[call], trends[put]) > CLEAR_TREND else None


def find_spot(draft: Draft) -> float | None:
    """A constant near the strikes, and near the forward that the prices show."""
    if "spot" in draft.request.columns:
        return None
    rows = np.flatnonzero(draft.live)
    constants = {}
    for column in draft.columns.spare:
        values = set(sample([column.cells[row] for row in rows[:: 1 + rows.size // 200].tolist()]))
        is_free = not (meaning_of(column.header) or PATTERNS["not_a_spot"].search(column.header))
        if len(values) == 1 and is_free and is_number(value := values.pop()):
            with suppress(InputError):
                constants[draft.numbers.one(value)] = column
    low, high = draft.strike[rows].min(), draft.strike[rows].max()
    near = [value for value in constants if 0.9 * low < value < 1.1 * high]
    forward, years = _nearest_forward(draft) if near else (np.nan, np.nan)
    if forward > 0:
        near = sorted(near, key=lambda value: abs(value - forward))[:1]
        near = [v for v in near if abs(v / forward - 1) < _STRAY_AT_ONCE + _STRAY_A_YEAR * years]
    if len(near) != 1:
        return None
    spot, column = near[0], constants[near[0]]
    draft.columns.assign("spot", column)
    found = f"The spot, {spot:.10g}, is from {column}, a constant near the strikes"
    if forward > 0:
        draft.trail.assume(found)
    else:
        message = f"{found}. Nothing else in the file confirms it: if it is wrong, give spot"
        draft.trail.notice("spot_guessed", message, field="spot", spot=spot)
    return spot


def _nearest_forward(draft: Draft) -> tuple[float, float]:
    """Roughly, with its maturity. NaN if the file does not show one."""
    for rows in draft.by_expiry():
        pairs = Pairs.of(draft, rows, 0.0)
        stated = float(np.median(draft.values("forward")[rows]))
        forward = pairs.coin_forward() if draft.in_coin else pairs.forward(1.0)
        if stated > 0 or forward > 0:
            return stated if stated > 0 else forward, float(draft.maturity[rows[0]])
    return np.nan, np.nan
