"""Strikes and volatilities from quotes by delta."""

import re

import numpy as np

from smilefit.base.arrays import Floats, Indices
from smilefit.quotes.cells.numbers import is_number, is_percentage
from smilefit.quotes.cells.pillars import parse_pillar
from smilefit.quotes.cells.symbols import option_sign
from smilefit.quotes.chain.forwards import find_forwards
from smilefit.quotes.chain.raw_options import Objects
from smilefit.quotes.contracts import CALL, PUT, SIGNS
from smilefit.quotes.files.sheet import Cell, mostly
from smilefit.quotes.fx.strikes import Convention, smile_butterflies
from smilefit.quotes.layouts.deltas import looks_like_deltas
from smilefit.quotes.layouts.titles import currency_pair
from smilefit.quotes.meaning import units
from smilefit.quotes.meaning.draft import Draft
from smilefit.quotes.meaning.market_facts import read_carry
from smilefit.quotes.messages import AuditTrail, MissingFieldError, bad_table, listed

_SIGNS = SIGNS | {"risk_reversal": CALL, "butterfly": PUT}
_SPREADS = ("risk_reversal", "butterfly")


def is_by_delta(draft: Draft) -> bool:
    """A matrix with deltas for labels gets them under the role "delta"."""
    by_role = draft.columns.by_role
    if not draft.has("level"):
        return draft.has("delta") and not draft.has_strikes
    levels = np.unique(draft.values("level"))
    levels = levels[np.isfinite(levels)]
    if draft.request.strike_unit:
        return False
    is_asked = bool(draft.request.delta_convention or draft.request.columns.get("delta"))
    found = (
        mostly(by_role["level"].cells, parse_pillar)
        or "delta" in by_role["level"].header.lower()
        or (levels.size > 0 and looks_like_deltas(levels))
        or (levels.size > 0 and is_asked and np.abs(levels).max() < 100)
    )
    if found:
        by_role["delta"] = by_role.pop("level")
        meanings = draft.columns.preview.meanings
        meanings |= {index: "delta" for index, role in meanings.items() if role == "strike"}
    return bool(found)


def settle_deltas(draft: Draft) -> None:
    """Fill in the strikes, the types, the volatilities and the carry."""
    kinds, deltas = _pillars(draft)
    draft.drop(kinds == "", "unreadable")
    convention = _convention(draft, set(kinds[draft.live]))
    stated = np.flatnonzero(draft.live & (draft.values("forward") > 0))
    if draft.spot is None and "forward" in convention.delta and stated.size:
        draft.spot = float(draft.values("forward")[stated[draft.maturity[stated].argmin()]])
        draft.on_futures = True
        draft.trail.assume(f"The file has no spot, so the nearest forward is taken: {draft.spot:g}")
    if draft.spot is None:
        raise MissingFieldError(
            "the volatilities are by delta, and the file has no spot to find their strikes from: "
            "give spot, with rate and dividend_yield, which for currencies is the foreign rate",
            field="spot",
        )
    draft.sign[:] = [_SIGNS.get(kind, 0) for kind in kinds]
    draft.quotes_vols, draft.price[:] = True, np.nan
    is_spread = np.isin(kinds, _SPREADS)
    units.read_vols(draft, is_spread)
    _drop_repeats(draft, kinds, deltas)
    read_carry(draft)
    forwards = find_forwards(draft, draft.given_carry, AuditTrail())
    forward, discount = forwards.at(draft.maturity)
    foreign_discount = forward * discount / forwards.spot
    root_t = np.sqrt(draft.maturity)
    s = draft.vol * root_t
    for rows in list(draft.by_expiry()) if is_spread.any() else ():
        _to_calls_and_puts(draft, rows, kinds, deltas, s, convention, foreign_discount[rows[0]])
    draft.drop(~(s > 0), "no_quote")
    if is_spread.any():
        draft.vol = np.where(is_spread, s / root_t, draft.vol)
    k, winged = np.full(s.size, np.nan), np.flatnonzero(draft.live & (kinds != "atm"))
    k[kinds == "atm"] = convention.at_the_money(s[kinds == "atm"])
    signed = draft.sign * deltas
    k[winged] = convention.log_strike(signed[winged], s[winged], foreign_discount[winged])
    draft.strike = forward * np.exp(k)
    draft.drop(~np.isfinite(draft.strike), "no_strike")
    if lost := np.count_nonzero(np.isin(draft.reason, ("no_strike", "no_smile"))):
        message = (
            f"{lost} quotes were dropped, since no strike has their delta or no smile gives their "
            "strangle: check delta_convention"
        )
        draft.trail.notice("deltas_without_strikes", message, field="delta_convention", count=lost)
    draft.trail.assume(f"Strikes follow from {convention.delta.replace('_', ' ')} deltas")


def _pillars(draft: Draft) -> tuple[Objects, Floats]:
    """Each option's kind, or "", and the size of its delta."""
    cells = draft.columns.cells("delta")
    plain = {cell: draft.numbers.one(cell) for cell in dict.fromkeys(cells) if is_number(cell)}
    scale = 100 if any(abs(v) > 1 for cell, v in plain.items() if not is_percentage(cell)) else 1

    def pillar_of(cell: Cell) -> tuple[str, float]:
        if cell not in plain:
            return parse_pillar(cell) or ("", np.nan)
        delta = plain[cell] / (1 if is_percentage(cell) else scale)
        return "" if not 0 < abs(delta) < 1 else "put" if delta < 0 else "delta", abs(delta)

    pillars = {cell: pillar_of(cell) for cell in dict.fromkeys(cells)}
    kinds = np.array([pillars[cell][0] for cell in cells], dtype=object)
    deltas = np.array([pillars[cell][1] for cell in cells])
    has_plain_50 = np.unique(kinds[deltas == 0.5]).tolist() == ["delta"]
    if draft.request.atm and "atm" not in kinds and has_plain_50:
        draft.trail.assume("A delta of 50 is taken as ATM")
        kinds[deltas == 0.5] = "atm"
    is_open = kinds == "delta"
    sign = draft.sign.copy()
    if (is_open & (sign == 0)).any():
        sign[sign == 0] = _side_of_plain_deltas(draft, kinds, deltas[is_open])
    kinds[is_open] = np.where(sign[is_open] == CALL, "call", "put")
    return kinds, deltas


def _side_of_plain_deltas(draft: Draft, kinds: Objects, deltas: Floats) -> int:
    if "put" in kinds:
        return CALL
    if draft.request.type:
        return option_sign(draft.request.type)
    # A matrix is written from low strikes to high, along which a put's delta grows.
    is_put = bool(draft.columns.by_role["delta"].origin) and deltas[0] < deltas[-1]
    taken, other = ("put", "call") if is_put else ("call", "put")
    message = (
        f"The file does not say whose deltas it has, and they were taken as those of {taken}s. If "
        f"they are those of {other}s, the smile is mirrored: give type '{other}'"
    )
    draft.trail.notice("delta_side_assumed", message, field="type", type=taken)
    return PUT if is_put else CALL


def _drop_repeats(draft: Draft, kinds: Objects, deltas: Floats) -> None:
    """Two volatilities for one delta would get two strikes, and pass for one smile."""
    firsts: dict[tuple[float, str, float], int] = {}
    for row in np.flatnonzero(draft.live & np.isfinite(draft.vol)).tolist():
        first = firsts.setdefault((draft.maturity[row], kinds[row], deltas[row]), row)
        if draft.vol[row] != draft.vol[first]:
            raise bad_table(
                f"{draft.place(row)} of the file quotes the delta and maturity of "
                f"{draft.place(first)} again: send one surface at a time, or give columns, to name "
                "the one with the underlyings or dates"
            )
        if row != first:
            draft.drop(np.array([row]), "duplicate")


def _convention(draft: Draft, kinds: set[str]) -> Convention:
    """Raises for the conventions that are needed and not given, naming the usual ones."""
    pair = currency_pair(draft.underlying or "")
    # The premium is paid in dollars if the pair has them, and otherwise in its first currency.
    usual = "'spot'" if pair is None or re.search("USD$", pair) else "'spot_premium_adjusted'"
    where = f"for {pair}" if pair else "for EURUSD, 'spot_premium_adjusted' for USDJPY and crosses"
    questions = {
        "delta_convention": f"{usual} {where}, and the forward kind beyond a year",
        "atm": "atm" in kinds and "'delta_neutral'",
        "strangle": "butterfly" in kinds and "'market' from brokers, and 'smile' from vendors",
    }
    missing = {
        name: text for name, text in questions.items() if text and not getattr(draft.request, name)
    }
    if draft.request.delta_convention and not missing:
        return Convention(draft.request.delta_convention, draft.request.atm)
    labels = dict.fromkeys(draft.columns.cells("delta"))
    asked = "; ".join(f"give {name}, usually {text}" for name, text in missing.items())
    is_plain = draft.columns.layout == "matrix"
    raise MissingFieldError(
        f"the volatilities are by delta ({listed(labels)}), under conventions that the file does "
        f"not state: {asked}" + (". If these are strikes, give strike_unit" if is_plain else ""),
        field=next(iter(missing)),
    )


def _to_calls_and_puts(
    draft: Draft,
    rows: Indices,
    kinds: Objects,
    deltas: Floats,
    s: Floats,
    convention: Convention,
    foreign: float,
) -> None:
    """In `s`, turn one expiry's risk reversals into calls, and its butterflies into puts.

    `foreign` is the foreign currency's discount factor.
    """
    reversals, flies = (rows[(kinds[rows] == kind) & np.isfinite(s[rows])] for kind in _SPREADS)
    sizes, *found = np.intersect1d(deltas[reversals], deltas[flies], return_indices=True)
    calls, puts = reversals[found[0]], flies[found[1]]
    skews, butterflies = s[calls], s[puts]
    s[reversals] = s[flies] = np.nan
    middles = s[rows[(kinds[rows] == "atm") & (s[rows] > 0)]]
    if not (middles.size and sizes.size):
        return
    atm = float(middles[0])
    if draft.request.strangle == "market":
        butterflies = smile_butterflies(convention, atm, sizes, skews, butterflies, foreign)
        draft.drop(np.append(calls, puts)[np.tile(np.isnan(butterflies), 2)], "no_smile")
    s[calls], s[puts] = atm + butterflies + skews / 2, atm + butterflies - skews / 2
