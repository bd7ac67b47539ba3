"""The notices of a fit: about its search, its parameters and its quotes."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from smilefit.base.notices import Notice, notice
from smilefit.calibration.objective.exact import Repricing
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.preparation import Prepared
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.result import Fit, RegularizationReport, Uncertainty
from smilefit.calibration.search.landscape import Landscape
from smilefit.calibration.search.state import Search
from smilefit.marks.record import Marks

_AT_BOUND = 1e-4
_CARRY_GAP = 0.005
_NEAR_THE_MONEY = 1.5
_ENOUGH_EXPIRIES = 6
# Errors below this many vols leave nothing to be uncertain about.
_EXACT_VOL = 1e-4


def about_search(search: Search, landscape: Landscape) -> Iterator[Notice]:
    converged = search.has_converged(landscape)
    if search.monitor.was_cut_short:
        message = (
            f"the time limit of {search.goal.request.time_limit:g} s ended the search: this is the "
            f"best fit so far{'' if converged else ', and not yet a minimum'}"
        )
        yield notice("time_limit_reached", message, field="time_limit", converged=converged)
    elif not converged and _is_exact(search):
        message = "the error still falls near these parameters, but is below 0.01 vol points"
        yield notice("nearly_converged", message)
    elif not converged:
        message = (
            "the descent has not converged: the error still falls near these parameters. Fit "
            "again with them as initial, try another seed, or leave out the far wings"
        )
        yield notice("not_converged", message, field="initial")


def _is_exact(search: Search) -> bool:
    return search.loss.size(search.best.objective) < search.in_own_units(_EXACT_VOL)


def about_bounds(search: Search) -> Iterator[Notice]:
    params, space, point = search.best.params, search.space, search.best.point
    is_at_bound = np.minimum(point, 1.0 - point) < _AT_BOUND
    if count := np.count_nonzero(is_at_bound[space.first_pace :]):
        message = (
            f"{count} of the paces are at a bound: check that total variance grows from each "
            "expiry to the next"
        )
        yield notice("paces_at_bound", message, field="quotes", count=count)
    sides = {}
    for column in np.flatnonzero(is_at_bound[: space.first_pace]):
        name, is_upper = space.names[column], bool(point[column] > 0.5)
        is_own = np.isclose(params[name], space.box[name][is_upper], rtol=1e-2, atol=1e-4)
        sides[name] = ("upper" if is_upper else "lower") if is_own else "rule"
    if sides:
        listed = ", ".join(f"{name} = {params[name]:.6g} ({side})" for name, side in sides.items())
        rules = " or ".join(rule.statement for rule in space.rules)
        cause = (
            f"The rule is {rules}" if "rule" in sides.values() else "Wider bounds may fit better"
        )
        message = f"at a bound of the search: {listed}. {cause}"
        yield notice(
            "parameters_at_bound", message, field="bounds", parameters=list(sides), sides=sides
        )


def about_feller(params: dict[str, float]) -> Iterator[Notice]:
    violations = {}
    for end in ("", "_2"):
        kappa, theta, sigma = (params.get(name + end, 0.0) for name in ("kappa", "theta", "sigma"))
        if 2 * kappa * theta < sigma**2:
            violations[f"sigma{end}"] = (
                f"2·kappa{end}·theta{end} = {2 * kappa * theta:.4g} is below "
                f"sigma{end}² = {sigma**2:.4g}"
            )
    if names := list(violations):
        message = (
            f"Feller condition violated: {', and '.join(violations.values())}, so the variance "
            "can reach zero. Prices remain valid"
        )
        yield notice("feller_violated", message, field=f"params.{names[0]}", parameters=names)


def about_identification(
    search: Search, uncertainty: Uncertainty, unidentified: list[str]
) -> Iterator[Notice]:
    space, surface = search.space, search.goal.grids.surface
    count, expiries = surface.size, len(surface.expiries)
    if speeds := [name for name in space.names if "kappa" in name and expiries == 1]:
        message = (
            f"{', '.join(speeds)} not identified: one expiry cannot give a mean reversion, so "
            "prices at other maturities are arbitrary; add expiries or fix it"
        )
        yield notice("single_expiry", message, field="fixed", parameters=speeds)
    if names := [name for name in unidentified if name not in speeds]:
        remedy = "the prior decides" if search.penalty else "fix some, or regularise to a prior"
        message = (
            f"{', '.join(names)} not identified: very different values fit these quotes as well; "
            + remedy
        )
        yield notice("not_identified", message, field="fixed", parameters=names)
    if count < 3 * space.size:
        yield notice(
            "underdetermined" if count < space.size else "few_quotes",
            f"too few quotes: {count} for {space.size} free parameters; aim for 3 to each",
            field="quotes",
            count=count,
            free_parameters=space.size,
        )
    has_errors = any(uncertainty.standard_errors.values()) and not _is_exact(search)
    if expiries < _ENOUGH_EXPIRIES and has_errors:
        message = (
            f"too few expiries ({expiries}) to tell how far the errors run together, so the "
            f"standard errors are rough and may be far too small; they need {_ENOUGH_EXPIRIES}"
        )
        yield notice("few_expiries", message, field="quotes", count=expiries)


def about_noise_level(search: Search, report: RegularizationReport | None) -> Iterator[Notice]:
    settings = search.goal.request.regularization
    if settings and report and report.rule == "error_multiple":
        cause = "no fit gets inside the typical bid-ask spread with room to spare"
        if not (has_spreads := np.isfinite(search.goal.grids.surface.bid).all()):
            cause = "not all quotes have a bid-ask spread"
        yield notice(
            "noise_level_assumed",
            f"{cause}, so Morozov's principle allowed {settings.error_multiple:.3g} times the "
            "unregularised error",
            field="regularization.error_multiple",
            has_spreads=has_spreads,
            error_multiple=settings.error_multiple,
        )


def about_publication(request: CalibrationRequest, figures: Fit | Marks) -> Iterator[Notice]:
    """`figures` are those of what the fit prices from."""
    if request.publish_if is None:
        return
    error, most = figures.iv_rmse, request.publish_if.max_iv_rmse
    if most is not None and error > most:
        field = "publish_if.max_iv_rmse"
        message = f"not published: iv_rmse {error:.4g} is above {field} {most:g}"
        yield notice("not_published", message, field=field, iv_rmse=error)
    share, least = figures.inside_spread, request.publish_if.min_inside_spread
    if least is not None and (share is None or share < least):
        field = "publish_if.min_inside_spread"
        cause = (
            "no quote has a spread for" if share is None else f"inside_spread {share:.4g} is below"
        )
        message = f"not published: {cause} {field} {least:g}"
        yield notice("not_published", message, field=field, inside_spread=share)


def under_marks(notices: Iterable[Notice]) -> Iterator[Notice]:
    """A doubt about the model is none about the marks, so its warnings become one note."""
    doubts = []
    for each in notices:
        if each.severity == "info" or each.code == "time_limit_reached":
            yield each
        else:
            doubts.append(each)
    if doubts:
        message = "vega, parameters and exotics come from the model, and not the marks. Of that: "
        message += "; and ".join(each.message for each in doubts)
        yield notice("model_in_doubt", message, field="model", codes=[x.code for x in doubts])


def about_quotes(prepared: Prepared, pricing: Repricing) -> Iterator[Notice]:
    yield from _about_carry(pricing.surface)
    yield from prepared.market.notices()
    if count := len(prepared.excluded):
        reasons = Counter(quote["reason"] for quote in prepared.excluded)
        listed = "; ".join(f"{times} × {reason}" for reason, times in reasons.most_common())
        is_intended = count == np.count_nonzero(prepared.quotes.numbers("weight") == 0)
        yield notice(
            "zero_weight_quotes" if is_intended else "quotes_excluded",
            f"excluded {count} of the quotes: {listed}",
            field="quotes",
            count=count,
        )


def about_vols(search: Search, pricing: Repricing) -> Iterator[Notice]:
    """Those that the quotes, or the model's prices, do not determine."""
    request = search.goal.request
    if request.objective != "price" and request.weighting == "equal":
        yield from _about_vague_quotes(search.best.pricing.surface)
    if count := int(np.isnan(pricing.iv).sum()):
        message = (
            f"for {count} of the quotes the model's price determines no volatility; "
            "each counts with the worst error that the price allows"
        )
        yield notice("model_vol_undetermined", message, count=count)


def _about_vague_quotes(surface: Surface) -> Iterator[Notice]:
    """Prices whose time value is lost in their spread or rounding still imply some volatility."""
    is_priced = ~surface.by_vol & np.isnan(surface.bid)
    tick = surface.tick()
    is_vague = ~surface.by_vol & (
        (surface.bid <= surface.intrinsic) | (is_priced & (surface.otm * surface.unit < 2 * tick))
    )
    if places := np.sort(surface.index[is_vague]).tolist():
        listed = ", ".join(f"quotes[{place}]" for place in places[:5])
        message = (
            f"{len(places)} of the quotes barely determine a volatility, and may distort the fit: "
            f"their time value is within the spread or the rounding ({listed}). Leave them out, or "
            "use objective 'price' or weighting 'vega'"
        )
        yield notice("vague_quotes", message, field=f"quotes[{places[0]}]", count=len(places))


def _about_carry(surface: Surface) -> Iterator[Notice]:
    """With the right forward, calls and puts lie on one smile."""
    if surface.by_vol.all():
        return
    gaps = [(_call_put_gap(surface.take(rows)), surface.t[rows.start]) for rows in surface.expiries]
    if wrong := [(gap, t) for gap, t in gaps if gap]:
        gap, t = max(wrong, key=lambda pair: abs(pair[0]))
        message = (
            f"the quotes contradict the given carry in {len(wrong)} of {len(gaps)} expiries: at "
            f"maturity {t:.4g} calls imply {100 * abs(gap):.1f} vol points "
            f"{'more' if gap > 0 else 'less'} than puts, so put-call parity puts the forward "
            f"{'higher' if gap > 0 else 'lower'}. Check spot, rate and dividend_yield"
        )
        yield notice("carry_contradicted", message, field="market", maturity=t, call_less_put=gap)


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
    elif smile.size >= 7 and 1 < np.count_nonzero(smile.is_call) < smile.size - 1:
        x = smile.k / smile.s.mean()
        design = np.stack([smile.is_call * 1.0, np.ones_like(x), x, x**2, x**3], axis=1)
        solution = np.linalg.lstsq(design, smile.iv)[0]
        gap, noise = float(solution[0]), 10.0 * float((smile.iv - design @ solution).std())
    else:
        return 0.0
    return gap if abs(gap) > max(_CARRY_GAP, noise, float(np.median(spread))) else 0.0
