"""Marks from end to end: from a model's fit and the quotes, to their record and their notices."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats, Mask
from smilefit.base.notices import Notice, notice
from smilefit.calibration.marking.bands import Bands
from smilefit.calibration.marking.prior import Prior
from smilefit.calibration.marking.programme import fit_smiles
from smilefit.calibration.objective.exact import Repricing
from smilefit.calibration.objective.surface import Surface
from smilefit.calibration.preparation import Prepared
from smilefit.market import day_of
from smilefit.market.clock import Event
from smilefit.marks.events import unnamed_events
from smilefit.marks.record import MarkedEvent, MarkedSmile, Marks
from smilefit.marks.smiles import Smiles
from smilefit.marks.surface import MarkedSurface
from smilefit.marks.timing import Timing
from smilefit.pricing import black

# A quote with no spread is outvoted if it is missed by so many times its noise, and so many vols.
_MISSED_NOISES, _MISSED_VOLS = 3.0, 1e-3
# The share of outvoted quotes at which the chain itself is in doubt.
_MANY_OUTVOTED = 0.1
# A density is rough if its rises add up to so many times its peak; and many are, at this share.
_ROUGH_RISES, _MANY_ROUGH = 1.1, 0.25


class Marking(NamedTuple):
    """`otm` and `vols` are at every quote, those held out too."""

    marks: Marks
    otm: Floats
    vols: Floats
    notices: list[Notice]


def mark(prepared: Prepared, model: Repricing) -> Marking:
    search, whole, used = prepared.search, model.surface, ~prepared.is_held_out
    quotes, initial = whole.take(used), search.goal.request.initial_marks
    prior = Prior.of(quotes, search.model, search.best.params, model.iv[used])
    bands = Bands.of(quotes, prior.at_quotes)
    start = _resampled(initial, prior.smiles, quotes.maturities) if initial else None
    smiles, is_sound = fit_smiles(
        quotes, bands, prior, start, lambda: search.monitor.enter("marks", 0.97)
    )

    dates = prepared.quotes.cells("expiry")
    expiries = [dates[quotes.index[rows.start]] for rows in quotes.expiries]
    market = prepared.market
    if initial and initial.events and market.events is None and market.valuation_date:
        # A re-mark keeps the events, and implies the open moves anew.
        kept = [Event(time=x.time, move=None if x.implied else x.move) for x in initial.events]
        market = market.model_copy(update={"events": kept})
    today = market.valuation_date if any(expiries) or market.needing_dates() else None
    timing = Timing.of(smiles, quotes.maturities, today, expiries, market)
    s = np.sqrt(MarkedSurface.on(smiles, timing).variance(whole.k, whole.t).level)
    otm, vols = black.otm_price(whole.k, s), s / np.sqrt(whole.t)

    errors, price = vols[used] - quotes.iv, otm[used] + quotes.intrinsic
    is_inside = (quotes.bid <= price) & (price <= quotes.ask)
    is_far = (bands.misses(2 * np.log(s[used])) > _MISSED_NOISES) & (np.abs(errors) > _MISSED_VOLS)
    is_outvoted = np.where(quotes.bid < quotes.ask, ~is_inside, is_far)
    marks = Marks.model_construct(
        inside_spread=_share_inside(quotes, is_inside, slice(None)),
        iv_rmse=float(np.mean(errors**2)) ** 0.5,
        iv_max_error=float(np.abs(errors).max()),
        quotes_used=quotes.size,
        outvoted=np.sort(quotes.index[is_outvoted]).tolist(),
        valuation_date=today,
        calendar=timing.calendar,
        closed_day_weight=timing.closed_day_weight,
        events=[
            MarkedEvent(time=each.time, move=move, implied=each.move is None)
            for each, move in zip(timing.events, timing.sizes.moves.tolist(), strict=True)
        ],
        unnamed_events=list(unnamed_events(timing.terms, timing.clock.event_times)),
        first_knot=smiles.knots.first,
        knot_step=smiles.knots.step,
        smiles=list(_smile_records(smiles, quotes, expiries, is_inside)),
    )
    notices = [
        *_about_quotes(marks, is_sound),
        *_about_densities(smiles),
        *timing.notices(),
        *_about_unnamed(marks),
    ]
    return Marking(marks, otm, vols, notices)


def _resampled(marks: Marks, like: Smiles, t: Floats) -> Smiles:
    """The earlier smile nearest to each maturity, by deviations from the money, on new knots."""
    earlier = marks.splines()
    nearest = np.abs(np.log(t[:, None] / marks.maturities())).argmin(axis=1)[:, None]
    k = earlier.scales[nearest] * np.sinh(like.knots.centres())
    values = np.log(
        earlier.at(nearest, k).level * (like.scales[:, None] / earlier.scales[nearest]) ** 2
    )
    return Smiles.through(like.knots, like.scales, values)


def _share_inside(quotes: Surface, is_inside: Mask, rows: slice) -> float | None:
    quoted = np.count_nonzero(~np.isnan(quotes.bid[rows]))
    return float(np.count_nonzero(is_inside[rows]) / quoted) if quoted else None


def _smile_records(
    smiles: Smiles, quotes: Surface, expiries: list[date | None], is_inside: Mask
) -> Iterator[MarkedSmile]:
    t = quotes.maturities
    w, slope, *_ = smiles.at(np.arange(t.size), np.zeros(t.size))
    for place, rows in enumerate(quotes.expiries):
        yield MarkedSmile.model_construct(
            maturity=float(t[place]),
            expiry=expiries[place],
            atm_vol=float(np.sqrt(w[place] / t[place])),
            skew=float(slope[place] / (2 * np.sqrt(w[place] * t[place]))),
            inside_spread=_share_inside(quotes, is_inside, rows),
            scale=float(smiles.scales[place]),
            coefficients=smiles.coefficients[place].tolist(),
        )


def _about_quotes(marks: Marks, is_sound: bool) -> Iterator[Notice]:
    if not is_sound:
        message = (
            "the marks could not be freed of arbitrage: check the quotes' units and expiries, and "
            "the forwards"
        )
        yield notice("marks_have_arbitrage", message, field="quotes")
    if count := len(marks.outvoted):
        listed = ", ".join(f"quotes[{place}]" for place in marks.outvoted[:5])
        yield notice(
            "many_quotes_outvoted"
            if count > _MANY_OUTVOTED * marks.quotes_used
            else "quotes_outvoted",
            f"the marks miss {count:,} of the {marks.quotes_used:,} quotes, which the others "
            f"contradict: marks.outvoted lists them, from {listed}",
            field="quotes",
            count=count,
        )


def _about_densities(smiles: Smiles) -> Iterator[Notice]:
    """A density with one peak rises once and falls once."""
    k = smiles.scales[:, None] * np.sinh(smiles.knots.points(2))
    variance = smiles.at(np.arange(len(k))[:, None], k)
    s = np.sqrt(variance.level)
    density = variance.density_factor(k) * black.vega(-k, s) / s
    rises = np.maximum(np.diff(density, prepend=0.0), 0.0).sum(axis=1) / density.max(axis=1)
    if (count := np.count_nonzero(rises > _ROUGH_RISES)) > _MANY_ROUGH * rises.size:
        message = (
            f"to meet the quotes, the densities of {count} of the {rises.size} expiries have "
            "several peaks, as when tight quotes are stale. gamma and digitals follow those bends: "
            "use black_gamma"
        )
        yield notice("rough_densities", message, field="quotes", count=count)


def _about_unnamed(marks: Marks) -> Iterator[Notice]:
    names = {0.0: "today"} | {
        each.maturity: str(day_of(each.expiry)) if each.expiry else f"day {365 * each.maturity:.0f}"
        for each in marks.smiles
    }
    if found := marks.unnamed_events:
        listed = "; ".join(
            f"a move of {each.move:.1%} between {names[each.after]} and {names[each.by]}"
            for each in found
        )
        message = (
            f"the term structure shows what looks like an event: {listed}. Give its time in "
            "events, or theta and rolled prices spread it over the days around it. One after the "
            "close needs its hour, since a bare date is before that day's close"
        )
        yield notice("unnamed_event", message, field="market.events", events=found)
