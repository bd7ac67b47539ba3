"""Warns where the quotes or the other expiries contradict a given carry or a forward.

It corrects nothing. A seasonal curve of futures that is not known as one can draw a false warning.
"""

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.quotes.chain.forwards import Forwards
from smilefit.quotes.chain.neighbours import IN_LINE, Expected
from smilefit.quotes.chain.parity import tolerance
from smilefit.quotes.chain.rates import GivenCarry
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.messages import AuditTrail

# A flat yield misses dividends that come by the quarter by about this much.
_LUMPY_YIELD = 0.002
# Of a dividend: taxes and estimates explain this much. And by the year, a change of the borrow.
_DIVIDEND_DOUBT, _BORROW_DOUBT = 0.4, 0.005
_FEWEST_FOR_A_LINE, _STEEP_RISE = 4, 0.03


def check_carry(
    raw: RawOptions, forwards: Forwards, given: GivenCarry, is_american: bool, trail: AuditTrail
) -> None:
    ends = [raw.when(rows[0]) for rows in raw.by_expiry()]
    slack = np.nan_to_num(forwards.error) + tolerance(forwards.maturity, is_american)
    if given.dividend_yield is not None:
        _check_curves(forwards, slack + _LUMPY_YIELD, ends, given, trail)
        return
    # The drops are measured against the rate, so not against an assumed one.
    if given.dividends and (given.rate is not None or (forwards.discount != 1).any()):
        _check_dividends(forwards, ends, trail)
    # A curve of futures may have any shape.
    if not raw.on_futures and not np.any(raw.future > 0):
        _check_line(forwards, slack, ends, is_american, trail)


def _check_curves(
    forwards: Forwards, slack: Floats, ends: list[str], given: GivenCarry, trail: AuditTrail
) -> None:
    gaps = np.log(forwards.forward / forwards.observed)
    if not (is_off := np.abs(gaps) > slack).any():
        return
    at = int(np.argmax(np.where(is_off, np.abs(gaps), 0.0)))
    known = np.flatnonzero(np.isfinite(gaps))
    # A wrong spot moves all forwards alike, and a wrong dividend all those after it.
    is_shift = known.size > 1 and np.ptp(gaps[known]) < abs(gaps[at]) / 2
    field = "dividend_yield"
    if is_shift and is_off[known[0]]:
        field = "spot"
    elif given.dividends and not given.dividend_yield:
        field = "dividends"
    message = (
        f"The spot and the given carry put the forward of {ends[at]} at "
        f"{forwards.forward[at]:.6g}, and the quotes at {forwards.observed[at]:.6g}: check {field}"
        ", or leave dividend_yield out, so that the quotes give the forwards"
    )
    gap = abs(np.expm1(gaps[at]))
    trail.notice("forwards_contradicted", message, field=field, gap=gap, expiry=ends[at])


def _check_dividends(forwards: Forwards, ends: list[str], trail: AuditTrail) -> None:
    """Whether the forward drops by each given dividend, in the period that has its date."""
    known = np.flatnonzero(np.isfinite(forwards.observed))
    if not known.size:
        return
    seen = forwards.take(np.isfinite(forwards.observed))
    t, income = seen.maturity, seen.income()
    length = np.diff(t, prepend=0.0)
    paid = np.diff(seen.dividends.paid_by(t), prepend=0.0) / seen.spot
    steady = max(float(np.median(income / length)), 0.0)
    # A forward that drops by more may have a borrow, which it takes three periods to tell.
    beyond = np.maximum(income - steady * length, 0.0) * (t.size > 2)
    miss = np.where(income < 0, income, beyond)
    error = np.nan_to_num(seen.error)
    slack = np.hypot(error, np.append(_LUMPY_YIELD, error[:-1])) + _BORROW_DOUBT * length
    is_off = (paid > 0) & (np.abs(miss) > slack + _DIVIDEND_DOUBT * paid)
    if is_off.any():
        at = int(is_off.argmax())
        given, shown = paid[at] * seen.spot, max(paid[at] + miss[at], 0.0) * seen.spot
        message = (
            f"The dividends between {ends[known[at - 1]] if at else 'today'} and "
            f"{ends[known[at]]} are given as {given:.3g}, and the forwards show about {shown:.3g}: "
            "check the amounts and the dates in dividends"
        )
        trail.notice("forwards_contradicted", message, field="dividends", given=given, shown=shown)


def _check_line(
    forwards: Forwards, slack: Floats, ends: list[str], is_american: bool, trail: AuditTrail
) -> None:
    """Whether one forward is far from a carry that all the others share."""
    t, observed, paid = forwards.maturity, forwards.observed, forwards.paid()
    gross, rates, known = observed + paid, -np.log(forwards.discount) / t, np.isfinite(observed)
    if known.sum() < _FEWEST_FOR_A_LINE:
        return

    def excesses(among: Mask) -> Floats:
        each = [
            Expected.of(t, gross, rates[at], at, among).excess(gross[at]) for at in range(t.size)
        ]
        return np.nan_to_num(np.where(among, each, 0.0))

    # A wrong forward also puts its neighbours out of line. Without the true cause, the rest agree.
    first = excesses(known)
    suspects = [at for at in np.argsort(-first)[:3].tolist() if first[at] > 1]
    rests = {at: excesses(known & (t != t[at])).max() for at in suspects}
    at = min(rests, key=rests.__getitem__, default=0)
    if not rests or rests[at] > max(IN_LINE, first[at] / 3):
        # Wrong premiums spread a fault to the later forwards. But no share's outgrows the rate.
        rises = -forwards.income()[1:] - _STEEP_RISE * (1 + np.diff(t)) - slack[1:] - slack[:-1]
        if not is_american or not rises.max() > 0:
            return
        at = int(rises.argmax())
        at += int(first[at + 1] > first[at])
    usual = Expected.of(t, gross, rates[at], at, known).forward - paid[at]
    if abs(np.log(observed[at] / usual)) > 2 * slack[at]:
        message = (
            f"The forward of {ends[at]} is {observed[at]:.6g}, and the other expiries' carry gives "
            f"{usual:.6g}. Unless a dividend explains that, check this expiry, or give "
            "dividend_yield"
        )
        values = {"expiry": ends[at], "forward": observed[at], "expected": usual}
        trail.notice("forward_out_of_line", message, field="dividend_yield", **values)
