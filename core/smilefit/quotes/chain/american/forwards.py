"""The spot, the forwards and the rate of an American chain, and what to tell the user of them."""

from dataclasses import replace

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.quotes.chain.american.parity import american_parity
from smilefit.quotes.chain.forwards import Forwards, Implied, doubt_spot, find_forwards
from smilefit.quotes.chain.parity import refutes
from smilefit.quotes.chain.rates import GivenCarry, known_rates, overrules, stated_rates
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail

_SURE_RATE_ERROR = 0.0075
_LOWEST_RATE, _HIGHEST_RATE = -0.015, 0.25
# How far the spot may be from the one that the forwards imply: at once, and by the year.
_SPOT_STRAY, _SPOT_STRAY_A_YEAR = 0.002, 0.03
# A drop of the forward that is more than noise, and a yield that is more than a usual borrow.
_LEAST_DIVIDEND, _USUAL_BORROW = 0.0006, 0.003
_MAX_DIVIDENDS_TOLD = 8


def american_forwards(
    raw: RawOptions, rough: Forwards, given: GivenCarry, trail: AuditTrail
) -> tuple[Forwards, float, Mask]:
    """The forwards, the spot at the time of the options, and which expiries are pinned.

    `rough` takes the options as European. Early exercise turns on when the spot drops, so the
    expiries around a dividend are pinned: their forwards count even if no quote of theirs is kept.
    """
    t = rough.maturity
    if raw.spot and np.allclose(raw.forward[raw.live], raw.spot, rtol=1e-7):
        trail.assume(f"The {raw.source.name}'s forwards only repeat the spot, and were left out")
        raw.forward[:] = np.nan
        rough = find_forwards(raw, given, AuditTrail())
    noise = _noise(raw, rough)
    is_stale = raw.spot is not None and _is_from_another_time(rough, noise[0], given)
    spot = None if is_stale else raw.spot
    rates = known_rates(raw, t, given, trail)
    parity = american_parity(raw, rough, spot, None)
    if rates is not None:
        # The one implied rate is mostly that of the last expiries.
        at = np.flatnonzero(np.isfinite(parity.forward))[-1:]
        is_refuted = refutes(np.array(parity.rate), parity.rate_error, rates[at], t[at]).any()
        if is_refuted and overrules(raw, given, rates[at[0]], parity.rate, trail):
            rates = None
        else:
            parity = american_parity(raw, rough, spot, rates)
    if rates is None:
        rates = np.full(t.size, parity.rate)
        if parity.rate_error < _SURE_RATE_ERROR and _LOWEST_RATE < parity.rate < _HIGHEST_RATE:
            trail.assume(
                f"The rate, {parity.rate:.2%} ± {parity.rate_error:.2%} for all expiries, is the "
                "one at which calls and puts agree once early exercise is taken out"
            )
        elif np.isfinite(stated := stated_rates(raw, t, trail)).all():
            trail.assume(f"The rate is the {raw.source.name}'s own")
            rates, parity = stated, american_parity(raw, rough, spot, stated)
        else:
            message = (
                "These American prices do not tell the rate, on which the premium for early "
                f"exercise depends, so {parity.rate:.2%} was assumed: give rate"
            )
            trail.notice("rate_assumed", message, field="rate", rate=parity.rate)
    found = find_forwards(raw, given, trail, Implied(rates, parity.forward))
    quoted_at = found.implied_spot() if is_stale else found.spot
    if is_stale:
        cause = "seems to be from another time: the options were converted at their forwards' spot,"
        doubt_spot(found.spot, cause, quoted_at, trail)
    shows = np.zeros(t.size, bool)
    has_no_income = given.dividends is None and given.dividend_yield is None
    if has_no_income and np.isfinite(parity.forward).any():
        shows = _implied_dividends(raw, replace(found, spot=quoted_at), noise, trail)
    return found, quoted_at, shows | np.append(shows[1:], False)


def _noise(raw: RawOptions, forwards: Forwards) -> Floats:
    """Half the usual spread near the money, as a share of each expiry's forward."""
    spread, found = np.nan_to_num(raw.ask - raw.bid), []
    for rows, forward in zip(raw.by_expiry(), forwards.forward, strict=True):
        near = rows[np.argsort(np.abs(raw.strike[rows] - forward))[:10]]
        found.append(np.median(spread[near]) / (2 * forward))
    return np.array(found)


def _is_from_another_time(rough: Forwards, noise: float, given: GivenCarry) -> bool:
    """A spot above the forwards' may be a dividend, unless those are known."""
    gap = np.log(rough.implied_spot() / rough.spot)
    if abs(gap) < _SPOT_STRAY + noise + _SPOT_STRAY_A_YEAR * rough.maturity[0]:
        return False
    # No carry is above the rate.
    return bool(rough.income()[0] < -_SPOT_STRAY if gap > 0 else given.dividends is not None)


def _implied_dividends(
    raw: RawOptions, forwards: Forwards, noise: Floats, trail: AuditTrail
) -> Mask:
    """Which of the periods, each up to an expiry, show a dividend. The user is told of them."""
    t, income = forwards.maturity, forwards.income()
    length = np.diff(t, prepend=0.0)
    # A steady yield is no dividend, and nor is noise that a neighbouring period takes back.
    steady = max(float(np.quantile(income / length, 0.25)), 0.0) if t.size > 2 else 0.0
    drop = income - steady * length
    rise = np.pad(np.minimum(income, 0.0), 1)
    least = np.maximum(np.hypot(noise, np.append(0.0, noise[:-1])), _LEAST_DIVIDEND)
    shows: Mask = drop + rise[:-2] + rise[2:] > least + _USUAL_BORROW * length
    ends = ["today", *(raw.when(rows[0]) for rows in raw.by_expiry())]
    found = [
        f"{income[n] * forwards.forward[n]:.3g} between {ends[n]} and {ends[n + 1]}"
        for n in np.flatnonzero(shows)[:_MAX_DIVIDENDS_TOLD]
    ]
    dated = f". It shows dividends of about {', '.join(found)}: give dividends to date them"
    told = dated if found else ", and shows no single dividend"
    trail.assume(f"No dividends were given, so the carry is implied by the forwards{told}")
    return shows
