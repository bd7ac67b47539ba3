"""The forwards that the quotes are sure of, to hold any other source of a forward against.

An expiry gives one by enough pairs or, if it has only options out of the money, by the forward that
joins its calls and puts in one smile. A chain of one type gives none.
"""

from typing import NamedTuple, Self

import numpy as np

from smilefit.base.arrays import Floats, Indices, Mask
from smilefit.pricing.black import implied_deviation, intrinsic, vega
from smilefit.quotes.chain.neighbours import IN_LINE, Expected
from smilefit.quotes.chain.parity import Pairs, tolerance
from smilefit.quotes.chain.rates import filled
from smilefit.quotes.chain.raw_options import RawOptions
from smilefit.quotes.contracts import CALL, PUT, SHARE_PRICE
from smilefit.quotes.messages import AuditTrail

_FEWEST_PAIRS, _UNSOUND_SHARE = 3, 0.25
# A join is of unconverted prices. Early exercise moves it by up to this share of the interest.
_PREMIUM_SHARE = 0.2
_FEWEST_A_SIDE, _MOST_A_SIDE = 4, 8
_ROUNDS, _NUDGE, _SETTLED = 8, 1e-6, 1e-6
# A smile is not quite a cubic, and that error is not random.
_ERROR_MULTIPLE = 10.0


class Quoted(NamedTuple):
    t: Floats
    forward: Floats  # NaN where the quotes do not tell.
    slack: Floats  # How far a sound forward may be from it, as a share.

    @classmethod
    def of(
        cls,
        raw: RawOptions,
        pairs: list[Pairs],
        by_parity: Floats,
        errors: Floats,
        discount: Floats,
        is_american: bool,
    ) -> Self:
        expiries = list(raw.by_expiry())
        t = np.array([raw.maturity[rows[0]] for rows in expiries])
        # Volatilities give their prices back only at the forwards from which they were found.
        if raw.quotes_vols:
            return cls(t, np.full(t.size, np.nan), errors)
        is_enough = [expiry.strike.size >= _FEWEST_PAIRS for expiry in pairs]
        forward, errors = np.where(is_enough, by_parity, np.nan), errors.copy()
        if np.isnan(raw.bid).all() and any(is_enough):
            # The scatter of a few prices says little, and trades may all be late together.
            errors = 2 * np.maximum(errors, np.mean(errors[is_enough]))
        for at in np.flatnonzero(np.isnan(by_parity) & (not raw.in_coin)):
            forward[at], errors[at] = joining_forward(raw, raw.sound(expiries[at]), discount[at])
            if is_american or forward[at] < SHARE_PRICE:
                errors[at] += _PREMIUM_SHARE * abs(1 - discount[at])
        return cls(t, forward, errors + tolerance(t, is_american))

    def refutes(self, forwards: Floats) -> Mask:
        is_refuted: Mask = np.abs(np.log(self.forward / forwards)) > self.slack
        return is_refuted

    def corrected(
        self, raw: RawOptions, stated: Floats, discount: Floats, trail: AuditTrail
    ) -> Floats:
        """The stated forwards, with these in place of those that they refute."""
        t, gaps, is_off = self.t, np.log(self.forward / stated), self.refutes(stated)
        ends, is_checked = [raw.when(rows[0]) for rows in raw.by_expiry()], np.isfinite(gaps)
        # So many are no slips: all were made with a wrong carry, and a mix would leave steps.
        is_unsound = is_off.sum() > max(_UNSOUND_SHARE * is_checked.sum(), 1)
        for at in np.flatnonzero(is_off & ~is_unsound).tolist():
            # In a single expiry the quotes may be what is wrong, so the other expiries decide.
            usual = Expected.of(t, stated, -np.log(discount[at]) / t[at], at, ~is_off)
            if usual.excess(self.forward[at]) > max(2 * usual.excess(stated[at]), IN_LINE):
                is_off[at] = False
                message = (
                    f"The quotes of {ends[at]} give a forward of {self.forward[at]:.6g}, and may "
                    f"be stale: the stated {stated[at]:.6g} suits the other expiries, and was kept"
                )
                trail.notice("stale_pairs", message, field=None, expiries=[ends[at]])
        if not is_off.any():
            return stated
        at = int(np.argmax(np.where(is_off, np.abs(gaps), 0.0)))
        count, expiry = int(is_off.sum()), ends[at]
        message = (
            f"The quotes contradict {count} of the {raw.source.name}'s forwards: that of {expiry} "
            f"is {stated[at]:.6g}, and they give {self.forward[at]:.6g}. The quotes' forwards were "
            f"used {'throughout' if is_unsound else 'there'}"
        )
        values = {"count": count, "expiry": expiry, "gap": abs(np.expm1(-gaps[at]))}
        trail.notice("forwards_replaced", message, field=raw.source.columns, **values)
        if not is_unsound:
            return np.where(is_off, self.forward, stated)
        moved = stated * np.exp(t * filled(t, gaps / t, np.zeros(t.size)))
        return np.where(is_checked, self.forward, moved)


def joining_forward(raw: RawOptions, rows: Indices, discount: float) -> tuple[float, float]:
    """The forward of calls and puts that share no strike, and its error as a share of it.

    At a wrong one their smile has a step at the money. NaN if none closes the step.
    """
    puts = rows[raw.sign[rows] == PUT][-_MOST_A_SIDE:]
    calls = rows[raw.sign[rows] == CALL][:_MOST_A_SIDE]
    if min(puts.size, calls.size) < _FEWEST_A_SIDE or raw.strike[puts[-1]] > raw.strike[calls[0]]:
        return np.nan, np.nan
    rows = np.append(puts, calls)
    strike, price, is_call = raw.strike[rows], raw.price[rows] / discount, raw.sign[rows] == CALL
    smile = np.vander((strike - strike.mean()) / strike.std(), 4)
    # The two options beside the money give a start as if they were a pair.
    forward = strike[puts.size - 1 : puts.size + 1].mean()
    forward += price[puts.size] - price[puts.size - 1]
    for _ in range(_ROUNDS):
        moved = forward * np.array([[1], [1 + _NUDGE]])
        k = np.log(strike / moved)
        now, nudged = implied_deviation(k, price / moved - intrinsic(k, is_call))
        # In units of price, so that the far options' rounding counts for little.
        weight = vega(k[0], now)
        design = np.column_stack([(now - nudged) / _NUDGE, smile]) * weight[:, None]
        if not np.isfinite(design).all():
            break
        solver = np.linalg.pinv(design)
        solution = solver @ (now * weight)
        forward *= 1 + solution[0]
        if abs(solution[0]) < _SETTLED:
            misses = now * weight - design @ solution
            scatter = np.sqrt(misses @ misses / (rows.size - solution.size))
            spread = np.nan_to_num(np.median(raw.ask[rows] - raw.bid[rows])) / forward
            error = np.linalg.norm(solver[0]) * _ERROR_MULTIPLE * scatter
            return float(forward), float(max(error, spread))
    return np.nan, np.nan
