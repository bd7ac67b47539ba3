"""Plain warnings about a fit."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from smilefit.calibration.objective.exact import Repricing
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.result import CalibrationResult, Uncertainty
from smilefit.calibration.search.landscape import Landscape
from smilefit.calibration.search.state import Search

_AT_BOUND = 1e-4
_CARRY_GAP = 0.005
_NEAR_THE_MONEY = 1.5
_DELTA_GAP = 0.01
_ENOUGH_EXPIRIES = 6
# Errors below this many vols leave nothing to be uncertain about.
_EXACT_VOL = 1e-4


def about_parameters(search: Search, unidentified: list[str]) -> Iterator[str]:
    params, space = search.best.params, search.space
    rules = " or ".join(rule.statement for rule in space.rules)
    own, of_paces = np.split(search.best.point, [space.first_pace])
    if pinned := np.count_nonzero(np.minimum(of_paces, 1.0 - of_paces) < _AT_BOUND):
        yield (
            f"{pinned} of the paces are at a bound: check that total variance grows from each "
            "expiry to the next"
        )
    for name, share in zip(space.names, own.tolist(), strict=False):
        if min(share, 1.0 - share) < _AT_BOUND:
            side = "lower" if share < 0.5 else "upper"
            limit = space.box[name][share > 0.5]
            is_own = np.isclose(params[name], limit, rtol=1e-2, atol=1e-4)
            cause = "widen its bounds or fix it" if is_own else f"{rules} binds"
            yield f"{name} = {params[name]:.6g} is at its {side} bound: {cause}"
    surface = search.best.pricing.surface
    speeds = [name for name in space.names if "kappa" in name]
    if speeds and len(surface.expiries) == 1:
        yield (
            f"{', '.join(speeds)} not identified: one expiry cannot give a mean reversion; "
            "add expiries or fix it"
        )
        unidentified = [name for name in unidentified if name not in speeds]
    if unidentified:
        remedy = "the prior decides" if search.penalty else "fix some, or regularise to a prior"
        yield (
            f"{', '.join(unidentified)} not identified: very different values fit these quotes "
            f"as well; {remedy}"
        )
    for end in ("", "_2"):
        if f"sigma{end}" in params:
            kappa, theta, sigma = (params[name + end] for name in ("kappa", "theta", "sigma"))
            if 2 * kappa * theta < sigma**2:
                yield (
                    f"Feller condition violated: 2·kappa{end}·theta{end} = {2 * kappa * theta:.4g} "
                    f"is below sigma{end}² = {sigma**2:.4g}, so the variance can reach zero. "
                    "Prices remain valid"
                )
    if (count := surface.size) < 3 * space.size:
        yield f"too few quotes: {count} for {space.size} free parameters; aim for 3 to each"


def about_convergence(search: Search, landscape: Landscape) -> Iterator[str]:
    if not search.has_converged(landscape):
        remedy = (
            "allow more time"
            if search.monitor.was_cut_short
            else "fit again with them as initial, try another seed, or leave out the far wings"
        )
        yield (
            "the descent has not converged: the error still falls near these parameters, so they "
            f"are not a minimum; {remedy}"
        )


def about_standard_errors(search: Search, uncertainty: Uncertainty) -> Iterator[str]:
    count = len(search.goal.grids.surface.expiries)
    is_exact = search.norm.size(search.best.objective) < search.in_own_units(_EXACT_VOL)
    if count < _ENOUGH_EXPIRIES and not is_exact and any(uncertainty.standard_errors.values()):
        yield (
            f"too few expiries ({count}) to tell how far the errors run together, so the standard "
            f"errors are rough and may be far too small; they need {_ENOUGH_EXPIRIES} or more"
        )


def about_result(result: CalibrationResult, pricing: Repricing) -> Iterator[str]:
    if result.excluded:
        reasons = Counter(quote["reason"] for quote in result.excluded)
        listed = "; ".join(f"{count} × {reason}" for reason, count in reasons.most_common())
        yield f"excluded {len(result.excluded)} of the quotes: {listed}"
    if failed := np.count_nonzero(np.isnan(pricing.iv)):
        yield (
            f"for {failed} of the quotes the model's price determines no volatility; "
            "each counts with the worst error that the price allows"
        )
    gap = max((other.max_delta_difference for other in result.alternatives), default=0.0)
    if gap > _DELTA_GAP:
        yield (
            f"other parameters fit nearly as well, with deltas up to {gap:.3f} apart: "
            "see alternatives"
        )
    report = result.regularization
    if (
        report
        and report.rule == "error_multiple"
        and report.noise_level
        and report.unregularized_error
    ):
        cause = (
            "no fit gets inside the typical bid-ask spread with room to spare"
            if np.isfinite(pricing.surface.bid).all()
            else "not all quotes have a bid-ask spread"
        )
        multiple = report.noise_level / report.unregularized_error
        yield (
            f"{cause}, so Morozov's principle allowed {multiple:.3g} times the unregularised error"
        )


def about_vague_quotes(surface: Surface) -> Iterator[str]:
    """Prices whose time value is lost in their spread or rounding still imply some volatility."""
    is_priced = ~surface.by_vol & np.isnan(surface.bid)
    prices = ((surface.otm + surface.intrinsic) * surface.unit)[is_priced]
    ticks = 10.0 ** -np.arange(11.0)
    is_multiple = (
        np.abs(prices - np.round(prices / ticks[:, None]) * ticks[:, None]) < 1e-13 * prices
    )
    # A few whole prices say nothing about rounding, so the tick is at most a cent.
    tick = min(ticks[is_multiple.all(axis=1)].max(initial=0.0), 0.01)
    is_vague = ~surface.by_vol & (
        (surface.bid <= surface.intrinsic) | (is_priced & (surface.otm * surface.unit < 2 * tick))
    )
    if places := np.sort(surface.index[is_vague]).tolist():
        listed = ", ".join(f"quotes[{place}]" for place in places[:5])
        yield (
            f"{len(places)} of the quotes barely determine a volatility, and may distort the fit: "
            f"their time value is within the spread or the rounding ({listed}). Leave them out, or "
            "use objective 'price' or weighting 'vega'"
        )


def about_carry(surface: Surface) -> Iterator[str]:
    """With the right forward, calls and puts lie on one smile."""
    if surface.by_vol.all():
        return
    gaps = [(_call_put_gap(surface.take(rows)), surface.t[rows.start]) for rows in surface.expiries]
    wrong = [(gap, t) for gap, t in gaps if gap]
    if wrong:
        gap, t = max(wrong, key=lambda pair: abs(pair[0]))
        yield (
            f"the quotes contradict the given carry in {len(wrong)} of {len(gaps)} expiries: at "
            f"maturity {t:.4g} calls imply {100 * abs(gap):.1f} vol points "
            f"{'more' if gap > 0 else 'less'} than puts, so put-call parity puts the forward "
            f"{'higher' if gap > 0 else 'lower'}. Check spot, rate and dividend_yield"
        )


def _call_put_gap(smile: Surface) -> float:
    """The step from the puts' smile to the calls' near the money; zero if noise explains it."""
    if smile.by_vol.all():
        return 0.0
    smile = smile.take(np.abs(smile.k) < _NEAR_THE_MONEY * smile.s)
    if smile.is_call.all() or not smile.is_call.any():
        return 0.0
    spread = np.nan_to_num(np.subtract(*smile.quoted_vols()[::-1]))
    paired = np.flatnonzero((np.diff(smile.strike) == 0) & np.diff(smile.is_call))
    if paired.size:
        steps = np.diff(smile.iv)[paired] * np.where(smile.is_call[paired], -1.0, 1.0)
        gap, noise = float(np.median(steps)), 0.0
    elif smile.size >= 7:
        x = smile.k / smile.s.mean()
        design = np.stack([smile.is_call * 1.0, np.ones_like(x), x, x**2, x**3], axis=1)
        solution = np.linalg.lstsq(design, smile.iv)[0]
        gap, noise = float(solution[0]), 10.0 * float((smile.iv - design @ solution).std())
    else:
        return 0.0
    return gap if abs(gap) > max(_CARRY_GAP, noise, float(np.median(spread))) else 0.0
