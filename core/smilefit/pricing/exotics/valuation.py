"""One product under one dynamics, by the best method that applies."""

from dataclasses import dataclass, replace

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.base.notices import notice, noticed, with_notices
from smilefit.models.process import Moves
from smilefit.pricing.basis import Basis
from smilefit.pricing.exotics.dynamics import SHIFT, Dynamics
from smilefit.pricing.exotics.paths import Bridges
from smilefit.pricing.exotics.products import Product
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
    quoted: QuotedStrikes | None

    @classmethod
    @np.errstate(all="ignore")
    def checked(cls, product: Product, dynamics: Dynamics, basis: Basis, field: str) -> "Exotic":
        model, params, market = basis.model, basis.params, basis.market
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
            dynamics.deviation(maturity),
            product.begins(market, field),
        )
        exotic = cls(product, terms, dynamics, field, basis.fit.quoted)
        if exotic.is_simulated:
            check_jumps(dynamics, maturity, field)
        return exotic

    @property
    def is_simulated(self) -> bool:
        is_known = self.product.is_known(self.terms, self.dynamics)
        return not (is_known or self.terms.deviation < _CERTAIN)

    @np.errstate(all="ignore")
    def price(self, effort: Effort) -> ExoticPrice:
        product, terms, dynamics = self.product, self.terms, self.dynamics
        found = self._simulated(effort) if self.is_simulated else self._exact()
        if not np.isfinite([found.price, found.delta, found.vega or 0.0]).all():
            raise InputError(
                f"{self.field} has no finite price under {dynamics.name} with these "
                "params: parameters are decimals and in years",
                field=self.field,
            )
        caveats = [notice("model_caveat", said, field="model") for said in dynamics.caveats]
        mean = found.price / terms.discount
        figures, notices = product.remarks(mean, terms, dynamics, self.quoted, self.field)
        notices = product.notices(terms, self.field) + caveats + notices
        return with_notices(found.model_copy(update=figures), notices)

    def _exact(self) -> ExoticPrice:
        """On a barrier, the delta is that of the side where it has knocked."""
        product, terms, discount = self.product, self.terms, self.terms.discount
        down, up = (min(_NUDGE, 0.5 * each) for each in product.room(terms))
        markets, shifted = [terms, terms.moved(-down), terms.moved(up)], self.dynamics.shifted
        is_known = product.is_known(terms, self.dynamics)
        means = product.means(markets, self.dynamics) if is_known else map(self._certain, markets)
        (mean, below, above), vega = means, None
        if shifted and is_known:
            vega = discount * (product.means([terms], shifted)[0] - mean) / SHIFT + 0.0
        return ExoticPrice(
            price=discount * np.clip(mean, *product.bounds(terms)) + 0.0,
            standard_error=None,
            delta=discount * (above - below) / ((up + down) * terms.spot) + 0.0,
            vega=vega,
            method=("replication" if shifted else "transform") if is_known else "closed_form",
        )

    def _certain(self, terms: Terms) -> float:
        """With no volatility, the one path is the forward's."""
        times = np.unique(np.concatenate([terms.maturity * _CERTAIN_TIMES, terms.knots()]))
        nothing = np.zeros((times.size, 1))
        bridges = Bridges(nothing[1:], nothing[1:], nothing[1:]) if terms.dates is None else None
        path = Chunk(times, nothing, bridges, Moves()).paths(terms)
        return float(self.product.learnt(terms, iter([path]), 1)(terms, path)[0])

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
        if not product.has_cap(terms) and not self.dynamics.has_moment(2.0, terms.maturity):
            message = (
                "with these params the spot has no finite variance at the maturity, and the payoff "
                "has no cap, so the standard errors may be too low"
            )
            notices.append(notice("infinite_variance", message))
        if product.starts_later and self.dynamics.has_leverage:
            message = "the leverage has noise too, which can be as large as the standard error"
            notices.append(notice("leverage_noise", message, field="tolerance"))
        has_vega = self.dynamics.shifted is not None
        slope = (product.bounds(terms.moved(_NUDGE))[0] - least) / (_NUDGE * size)
        if slope and size * found.mean <= least:
            # It is exercised at once.
            found = replace(found, slope=slope, slope_error=0.0, vega=0.0, vega_error=0.0)
        return ExoticPrice(
            price=terms.discount * np.clip(size * found.mean, least, most),
            standard_error=unit * found.error,
            delta=unit * found.slope / terms.spot + 0.0,
            delta_standard_error=unit * found.slope_error / terms.spot,
            vega=unit * found.vega + 0.0 if has_vega else None,
            vega_standard_error=unit * found.vega_error if has_vega else None,
            method="simulation",
            paths=found.paths,
            steps=found.steps,
            tolerance_met=is_met,
            **noticed(notices),
        )
