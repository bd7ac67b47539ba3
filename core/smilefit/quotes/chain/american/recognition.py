"""Whether a chain is American, from what the source says, its symbols and its prices.

Where the source, a known index or prices in coin do not settle it, the first sign here does:

- Nine pairs in ten lie on the line of put-call parity: European.
- It may be an index, and deep mids lie clearly under their exercise value: European.
- Several options are held up at that value, and far fewer are offered below it: American.
- Several are offered below it: European.
- It has a share's symbols, or a share's price and Friday expiries: American, with a warning.
- Calls and puts agree clearly better without the premiums: American.

All else is European, with a warning at a share's price. An index too can have such a price and
expire on Fridays, so `_allows_a_guess` then asks the prices. A thinly traded share can fail that
test, and be taken for an index.
"""

from typing import Literal, NamedTuple

import numpy as np

from smilefit.quotes.chain.american.parity import AmericanParity, american_parity
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.parity import Pairs
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import SHARE_PRICE
from smilefit.quotes.messages import AuditTrail

AskedExercise = Literal["auto", "european", "american"]

_CONVERTED = (
    "Each quote was converted to its European equivalent, by taking out Black-Scholes' premium "
    "for early exercise"
)
_VOLS_KEPT = "The volatilities were taken to be free of early exercise, and were not converted"
_FEWEST_OPTIONS = 3
# Hardly an index stands below this level, and most shares above it have narrower markets than this.
_INDEX_LEVEL, _WIDE_MARKET = 250.0, 0.002
_CLEARLY_BETTER, _SOMEWHAT, _USABLE_RATE_ERROR = 0.5, 0.15, 0.0075
_EUROPEAN_LIFT, _LIFT_NOISE = 0.75, 0.4
_DEEP = 0.002  # Of the spot: more than its being from another moment explains.
_MARGIN = 3e-4


class _Evidence(NamedTuple):
    """Counts of options or pairs, but for the last."""

    below: int  # Offered for less than exercise would pay, which an American option never is.
    held_up: int  # At or above that value, where parity puts a European option below it.
    left_below: int  # The others that parity puts below it.
    pairs: int
    off_the_line: int  # Of parity, by a good part of their spread.
    off_by_a_tick: int
    # Of the way from their European value up to that of exercise, how far the mids may have come.
    most_lift: float


def is_american(raw: RawOptions, rough: Forwards, asked: AskedExercise, trail: AuditTrail) -> bool:
    """Whether there are American prices, to convert or to give the forwards of volatilities.

    The user is told how that is known.
    """
    if asked == "european":
        return False
    styles, source = set(raw.exercise[raw.live]), raw.source.name
    if raw.quotes_vols and np.isnan(rough.by_parity).all():
        if asked == "american" or "A" in styles:
            trail.assume(f"The options are American. {_VOLS_KEPT}")
        return False
    if asked == "american":
        trail.assume(f"The options are American, as given. {_treatment(raw)}")
        return True
    if "A" in styles:
        return _converted(raw, "stated", f"The {source} says that options are American", trail)
    is_european = "E" in styles or raw.listed_as == "european"
    return not is_european and not raw.in_coin and _looks_american(raw, rough, trail)


def _treatment(raw: RawOptions) -> str:
    if raw.quotes_vols:
        return f"{_VOLS_KEPT}. The prices beside them were, to find the forwards"
    return _CONVERTED


def _converted(raw: RawOptions, evidence: str, cause: str, trail: AuditTrail) -> bool:
    message = f"{cause}. {_treatment(raw)}: if they are European, give exercise"
    trail.notice("american_converted", message, field="exercise", evidence=evidence)
    return True


def _looks_american(raw: RawOptions, rough: Forwards, trail: AuditTrail) -> bool:
    found, is_listed_share = _evidence(raw, rough), raw.listed_as == "american"
    # One stale pair does not make a small chain American.
    allowed = max(0.1 * found.pairs, 1 if found.pairs >= 4 else 0)
    obeys_parity = (found.off_by_a_tick if is_listed_share else found.off_the_line) <= allowed
    if obeys_parity and (found.pairs or not is_listed_share):
        return False
    is_cheap = rough.spot < SHARE_PRICE
    may_be_index = rough.spot > _INDEX_LEVEL and not is_listed_share
    # In a wide market no ask is below the exercise value, but the mids of an index still are.
    if may_be_index and found.most_lift < _EUROPEAN_LIFT:
        return False
    if found.held_up >= _FEWEST_OPTIONS and found.held_up > max(3 * found.below, found.left_below):
        cause = f"{found.held_up} options are held up at their exercise value, as American ones are"
        return _converted(raw, "exercise_value", cause, trail)
    if found.below >= _FEWEST_OPTIONS:
        return False
    is_share = is_listed_share or (is_cheap and _expire_on_fridays(raw))
    if not is_share or may_be_index:
        parity = american_parity(raw, rough, raw.spot, None)
        if not is_share and parity.misfit_ratio < _CLEARLY_BETTER:
            return _converted(raw, "parity", "Calls and puts agree only as American options", trail)
        is_share = is_share and _allows_a_guess(raw, rough, parity)
    if is_share or (is_cheap and not raw.quotes_vols):
        taken = "american" if is_share else "european"
        message = (
            "The prices do not show whether the options are American, as those on shares and funds "
            f"are, or European. They were taken as {taken.title()}: if they are not, give exercise"
        )
        trail.notice("exercise_assumed", message, field="exercise", exercise=taken)
    return is_share


def _allows_a_guess(raw: RawOptions, rough: Forwards, parity: AmericanParity) -> bool:
    """Whether a chain that may be an index's is better taken as a share's."""
    if abs(np.log(parity.misfit_ratio)) > _SOMEWHAT:
        return parity.misfit_ratio < 1
    # Wide markets put any pair off the line, and a premium at a guessed rate would only do harm.
    errors = rough.error[np.isfinite(rough.by_parity)]
    is_wide = np.isfinite(raw.bid).any() and errors.size and np.median(errors) > _WIDE_MARKET
    return bool(not is_wide or parity.rate_error < _USABLE_RATE_ERROR)


def _expire_on_fridays(raw: RawOptions) -> bool:
    """As those on shares mostly do. Old listings name the Saturday after."""
    expiries = [raw.expiry[rows[0]] for rows in raw.by_expiry()]
    return 2 * sum(bool(day) and day.weekday() in (4, 5) for day in expiries) > len(expiries)


def _evidence(raw: RawOptions, rough: Forwards) -> _Evidence:
    forward, discount = rough.at(raw.maturity)
    margin, tick = _MARGIN * rough.spot, raw.price_tick()
    # The stated spot may be from another time than the options, so each gets the benefit of doubt.
    payoff = np.minimum(
        *(raw.sign * (spot - raw.strike) for spot in (rough.spot, rough.implied_spot()))
    )
    ask = np.where(np.isnan(raw.ask), raw.price, raw.ask)
    is_below = raw.live & ~raw.is_stale & (ask < payoff - margin)
    # A European option lies below only if its forward value does. Any other is a stale quote.
    could_be_below = raw.sign * discount * (forward - raw.strike) < payoff - margin
    is_below &= could_be_below & (ask > raw.sign * discount * (forward - raw.strike) - 10 * margin)

    expiries = [raw.sound(rows) for rows in raw.by_expiry()]
    calls, puts = (np.concatenate(side) for side in zip(*map(raw.pairs, expiries), strict=True))
    own, other = np.append(calls, puts), np.append(puts, calls)
    european = raw.price[other] + (raw.sign * discount * (forward - raw.strike))[own]
    is_telling = european < payoff[own] - margin
    is_held_up = is_telling & (raw.price[own] > european + margin) & ~is_below[own]

    misses = np.abs(np.concatenate([Pairs.of(raw, rows, tick).misses() for rows in expiries]))
    # An expiry with too few pairs for a line of its own is held to the chain's.
    misses = np.where(np.isnan(misses), np.abs(raw.price[own] - european)[: calls.size], misses)
    spread = np.fmin((raw.ask - raw.bid)[calls], (raw.ask - raw.bid)[puts])
    # Here each option counts by how far it should lie below, in its own spreads.
    lacking, lifted = payoff[own] - european, raw.price[own] - european
    noise = np.fmax((raw.ask - raw.bid)[own], _DEEP * rough.spot)
    weights = np.where(lacking > _DEEP * rough.spot, lacking / noise**2, 0.0)
    leverage = weights @ lacking
    return _Evidence(
        int(is_below.sum()),
        int(is_held_up.sum()),
        int((is_telling & ~is_held_up).sum()),
        calls.size,
        int((misses > np.fmax(0.1 * spread, max(margin / 2, 1.01 * tick))).sum()),
        int((misses > max(1.01 * tick, margin / 20)).sum()),
        float((weights @ lifted + _LIFT_NOISE * np.sqrt(leverage)) / leverage),
    )
