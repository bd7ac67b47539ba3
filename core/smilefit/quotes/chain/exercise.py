"""Warns of American options, which are worth more than the European ones that the models price."""

import numpy as np

from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import INDEX_OF_ROOT
from smilefit.quotes.messages import AuditTrail

_CONSEQUENCE = (
    "The models price European exercise, so any premium for early exercise overstates "
    "volatilities and distorts put-call parity: give rate and dividend_yield to limit the harm"
)
_MIN_WITNESSES = 3
# Shares and funds, whose options are mostly American, mostly cost less than this; indices more.
_SHARE_PRICE = 1000.0


def warn_if_american(raw: RawOptions, forwards: Forwards, trail: AuditTrail) -> None:
    styles = set(raw.exercise[raw.live])
    if "A" in styles:
        trail.warn(f"The {raw.source.name} says that options are American. {_CONSEQUENCE}")
        return
    classes = set(raw.root[raw.live]) | {raw.underlying}
    if "E" in styles or raw.venue == "crypto" or not classes.isdisjoint(INDEX_OF_ROOT):
        return
    if raw.quotes_vols:
        return
    forward, discount = forwards.at(raw.maturity)
    payoff = raw.sign * (forwards.spot - raw.strike)
    margin = 3e-4 * forwards.spot
    ask = np.where(np.isnan(raw.ask), raw.price, raw.ask)
    # An American option is never offered for less than exercise would pay.
    below = np.count_nonzero(raw.live & (ask < payoff - margin))

    twins = [raw.twins(rows) for rows in raw.by_expiry()]
    calls, puts = (np.concatenate(side) for side in zip(*twins, strict=True))
    own, twin = np.append(calls, puts), np.append(puts, calls)
    european = raw.price[twin] + (raw.sign * discount * (forward - raw.strike))[own]
    premium = raw.price[own] - european
    held_up = np.count_nonzero((european < payoff[own] - margin) & (premium > margin))
    tolerance = np.fmax(0.1 * (raw.ask - raw.bid)[own], margin / 2)
    # One stale pair, which counts twice here, does not make a small chain American.
    allowed = max(0.1 * own.size, 2 if own.size >= 8 else 0)
    obeys_parity = bool(np.count_nonzero(np.abs(premium) > tolerance) <= allowed)
    # Without pairs only the symbols can raise a suspicion.
    obeys_parity = obeys_parity and (own.size > 0 or raw.venue != "us")
    could_be_a_share = raw.venue == "us" or forwards.spot < _SHARE_PRICE

    if held_up >= _MIN_WITNESSES and held_up > 3 * below and not obeys_parity:
        trail.warn(
            f"The options look American: {held_up} in the money are held up at their exercise "
            f"value, where European ones would lie below it. {_CONSEQUENCE}"
        )
    elif below < _MIN_WITNESSES and could_be_a_share and not obeys_parity:
        trail.warn(
            "The options look American: they seem to be on a share or a fund, and their prices "
            f"show no sign of European exercise. {_CONSEQUENCE}"
        )
