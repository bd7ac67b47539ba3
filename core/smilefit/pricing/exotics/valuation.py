"""One product under one model, by the best method that applies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import notice, noticed, with_notices
from smilefit.market import ReadyMarket
from smilefit.pricing.european.integrand import typical_deviation
from smilefit.pricing.exotics.claims import Claims
from smilefit.pricing.exotics.dynamics import Dynamics
from smilefit.pricing.exotics.paths import Bridges
from smilefit.pricing.exotics.products import Product, VarianceSwap
from smilefit.pricing.exotics.request import ExoticPrice
from smilefit.pricing.exotics.simulation.run import Effort, check_jumps, simulate
from smilefit.pricing.exotics.simulation.sampling import Chunk
from smilefit.pricing.exotics.terms import Terms
from smilefit.pricing.quoted_strikes import QuotedStrikes
from smilefit.pricing.sources.seam import Contracts
from smilefit.pricing.valuation import own_carry, own_rate, value

# The share of the spot by which exact prices are moved for a delta.
_NUDGE = 1e-5
_CERTAIN = 1e-7
_CERTAIN_TIMES = np.linspace(0.0, 1.0, 2049)


@dataclass(frozen=True)
class Exotic:
    """A product that has passed all checks. `field` names it in errors."""

    product: Product
    terms: Terms
    dynamics: Dynamics
    field: str
    quoted: QuotedStrikes | None = None

    @classmethod
    @np.errstate(all="ignore")
    def checked(
        cls, product: Product, dynamics: Dynamics, market: ReadyMarket, field: str
    ) -> "Exotic":
        model, params = dynamics.model, dynamics.params
        maturity, dates = product.schedule(market, field)
        # What has no vanilla at the maturity is refused as that vanilla is.
        vanilla = Contracts(*(np.array([each]) for each in (market.spot, maturity, True, False)))
        value(model, params, market, vanilla)

        def own_discount(t: Floats) -> Floats:
            return own_carry(model, params, market, t).discount

        terms = Terms(
            market.forward_curve(),
            own_discount if own_rate(model, market) else None,
            maturity,
            dates,
            float(typical_deviation(model, params, vanilla.maturity)[0]),
        )
        exotic = cls(product, terms, dynamics, field)
        if exotic.is_simulated:
            check_jumps(dynamics, maturity, field)
        return exotic

    @property
    def is_simulated(self) -> bool:
        return self._exact_method() is None

    def _exact_method(self) -> Callable[[list[Terms]], Floats] | None:
        if isinstance(self.product, VarianceSwap):
            return self._fair_variances
        if self.product.replica(self.terms):
            return self._replicated
        return self._certain if self.terms.deviation < _CERTAIN else None

    @np.errstate(all="ignore")
    def price(self, effort: Effort) -> ExoticPrice:
        method = self._exact_method()
        found = self._exact(method) if method else self._simulated(effort)
        if not np.isfinite([found.price, found.delta]).all():
            raise InputError(
                f"{self.field} has no finite price under {self.dynamics.model.name} with these "
                "params: parameters are decimals and in years",
                field=self.field,
            )
        caveats = [said for each in self.dynamics.parts for said in each.process.warnings]
        notices = [notice("model_caveat", said, field="model") for said in caveats]
        if self.quoted and isinstance(self.product, VarianceSwap):
            notices += self.product.about_tails(self.terms, self.dynamics, self.quoted, self.field)
        return with_notices(found, self.product.notices(self.terms, self.field) + notices)

    def _exact(self, method: Callable[[list[Terms]], Floats]) -> ExoticPrice:
        """On a barrier, the delta is that of the side where it has knocked."""
        terms, discount = self.terms, self.terms.discount
        down, up = self.product.room(terms)
        down, up = min(_NUDGE, 0.5 * down), min(_NUDGE, 0.5 * up)
        mean, below, above = method([terms, terms.moved(-down), terms.moved(up)])
        return ExoticPrice(
            price=discount * np.clip(mean, *self.product.bounds(terms)),
            fair_variance=mean if isinstance(self.product, VarianceSwap) else None,
            standard_error=None,
            delta=discount * (above - below) / ((up + down) * terms.spot) + 0.0,
            method="closed_form" if method == self._certain else "transform",
        )

    def _fair_variances(self, markets: list[Terms]) -> Floats:
        t, dates = self.terms.maturity, self.terms.dates
        if dates is None:
            variation = self.dynamics.quadratic_variation(np.array([t])).sum()
            return np.array([(variation + (terms.drops() ** 2).sum()) / t for terms in markets])
        mean, variance = self.dynamics.return_moments(dates, t)
        carries = np.diff(np.log([terms.forward(np.append(0.0, dates)) for terms in markets]))
        fair: Floats = (variance + (mean + carries) ** 2).sum(axis=1) / t
        return fair

    def _replicated(self, markets: list[Terms]) -> Floats:
        replicas = [replica for terms in markets if (replica := self.product.replica(terms))]
        claims = Claims.joined([each.claims for each in replicas])
        means, _ = claims.means(self.dynamics, self.terms.maturity)
        totals: Floats = means.reshape(len(markets), -1).sum(axis=1)
        return totals + [each.cash for each in replicas]

    def _certain(self, markets: list[Terms]) -> Floats:
        """With no volatility, the one path is the forward's."""
        own = self.terms
        times = np.unique(np.concatenate([own.maturity * _CERTAIN_TIMES, own.knots()]))
        nothing = np.zeros((times.size, 1))
        bridges = Bridges(nothing[1:], nothing[1:], nothing[1:]) if own.dates is None else None
        chunk = Chunk(times, nothing, bridges, 1.0)
        return np.array([self.product.payoff(terms, chunk.paths(terms))[0] for terms in markets])

    def _simulated(self, effort: Effort) -> ExoticPrice:
        product, terms = self.product, self.terms
        found = simulate(product, terms, self.dynamics, effort)
        (least, most), size = product.bounds(terms), product.size(terms)
        unit, notices = terms.discount * size, []
        is_met = terms.discount * max(found.error, found.bias) <= effort.tolerance
        if terms.discount * found.error > effort.tolerance:
            message = (
                f"missed its tolerance: the limit on work came at {found.paths:,} paths of "
                f"{found.steps:,} steps, with a standard error of {unit * found.error:.2g} where "
                f"{size * effort.tolerance:.2g} was asked for"
            )
            errors = {"price": unit * found.error}
            notices.append(notice("tolerance_missed", message, field="tolerance", errors=errors))
        if found.bias > found.error:
            message = (
                f"the limit on work allowed only {found.steps:,} steps, whose bias may be "
                f"{unit * found.bias:.2g} or more, beside the standard error"
            )
            notices.append(notice("step_bias", message, bias=unit * found.bias, steps=found.steps))
        if most == np.inf and not self.dynamics.has_moment(2.0, terms.maturity):
            message = (
                "with these params the spot has no finite variance at the maturity, and the payoff "
                "has no cap, so the standard errors may be too low"
            )
            notices.append(notice("infinite_variance", message))
        return ExoticPrice(
            price=terms.discount * np.clip(size * found.mean, least, most),
            standard_error=unit * found.error,
            delta=unit * found.slope / terms.spot + 0.0,
            delta_standard_error=unit * found.slope_error / terms.spot,
            method="simulation",
            paths=found.paths,
            steps=found.steps,
            tolerance_met=is_met,
            **noticed(notices),
        )
