"""Simulates one product until its standard error meets the tolerance, or the work is spent.

Two checks watch the bias of the time step, and either one has the steps halved. The paths must
reprice the dynamics' vanillas. And where the path counts between the steps, the payoff is
extrapolated from ever coarser views of the same paths, whose disagreement must not show.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smilefit.base.arrays import Floats
from smilefit.base.errors import InputError
from smilefit.pricing.exotics.claims import Controls
from smilefit.pricing.exotics.dynamics import SHIFT, Dynamics
from smilefit.pricing.exotics.paths import Paths
from smilefit.pricing.exotics.products.product import Payoff, Product
from smilefit.pricing.exotics.simulation.averaging import Averages
from smilefit.pricing.exotics.simulation.sampling import PILOT, REPLICATES, Chunk, Sampler
from smilefit.pricing.exotics.simulation.steps import USUAL_TOLERANCE, first_count, step_times
from smilefit.pricing.exotics.terms import Terms

_CHUNK_CELLS, _CHUNK_PATHS = 2**18, 2048
_FEWEST_PATHS, _FIRST_PATHS, _USUAL_PATHS = 1024, 16_384, 65_536
_MOST_STEPS, _MOST_JUMPS, _FEW_JUMPS = 8192, 20_000, 50
# In deviations from the forward: the puts that are controls, and which of those are checked.
_STRIKES = np.array([-0.5, 0.0, 0.5, -1.0, 1.0, -1.75, 1.75])
_CHECKED = slice(3)
_CONTROL_ERROR = 1e-7
# Marks know few of a product's own controls, so they get puts at so many earlier times.
_EARLIER_TIMES = 4


class Effort(NamedTuple):
    """`work` is the most draws to make: one for each path, step and part, and each jump."""

    tolerance: float
    seed: int
    work: float


@dataclass(frozen=True)
class Simulated:
    """Undiscounted, and as shares of the product's size. `slope` is to the spot's logarithm.

    `bias` is what the checks see of it beyond their own noise, if that is half the error or more.
    """

    mean: float
    error: float
    slope: float
    slope_error: float
    vega: float
    vega_error: float
    bias: float
    paths: int
    steps: int


def simulate(product: Product, terms: Terms, dynamics: Dynamics, effort: Effort) -> Simulated:
    count = first_count(product, terms, dynamics, effort.tolerance)
    while True:
        trial = _Trial(product, terms, dynamics, count)
        found, is_final = trial.run(effort)
        if is_final:
            return found
        effort = effort._replace(work=effort.work - found.paths * trial.cost)
        count = 2.0 * found.steps


def check_jumps(dynamics: Dynamics, maturity: float, field: str) -> None:
    if not (jumps := dynamics.jumps(maturity).sum()) <= _MOST_JUMPS:
        raise InputError(
            f"{field} would have {jumps:.3g} jumps on each path, and at most {_MOST_JUMPS:,} are "
            "simulated: lower the intensity, or shorten the maturity",
            field=field,
            code="limit_exceeded",
        )


class _Trial:
    """A simulation on one set of steps."""

    def __init__(self, product: Product, terms: Terms, dynamics: Dynamics, count: float) -> None:
        self._product, self._terms, self._dynamics = product, terms, dynamics
        has_bridges = product.bridge_care > 0 and terms.dates is None
        self._has_bridges, self._size = has_bridges, product.size(terms)
        # Weights on the payoffs at 1, 2, 4, … times the step. They cancel an error in proportion
        # to the step, and on a rough path one in proportion to step·log(step) too.
        self._extrapolation, self._remainder = np.ones(1), np.zeros(1)
        if has_bridges:
            is_rough = dynamics.has_small_jumps or dynamics.unrest(terms.maturity) > 0
            weights = [4.0, -4.0, 1.0] if is_rough else [2.0, -1.0]
            self._extrapolation = np.append(weights, 0.0)
            self._remainder = np.convolve(weights, [1.0, -1.0])
        self._times = step_times(dynamics, terms, count, 2 ** (self._extrapolation.size - 1))
        self._steps = self._times.size - 1
        self._cells = self._steps + dynamics.jumps(terms.maturity).sum()
        self.cost = self._cells + self._steps * (dynamics.cost - 1 + has_bridges) + 4.0
        chunk = np.clip(2 ** int(np.log2(_CHUNK_CELLS / self._cells)), REPLICATES, _CHUNK_PATHS)
        self._each = int(chunk) // REPLICATES
        if dynamics.shifted:
            # These paths are stepped one row at a time, which is slow in a narrow chunk.
            self.cost *= 1.0 + 8.0 / self._each
        # The delta is from the same paths, with the spot moved up and down by this share.
        self._bump = min(0.05 * terms.deviation, 0.01, 0.5 * min(product.room(terms)))

    def run(self, effort: Effort) -> tuple[Simulated, bool]:
        """The result, and whether it stands or else needs shorter steps."""
        controls = _KnownMeans(self._product, self._terms, self._dynamics, self._times)
        most = max(effort.work / self.cost, _FEWEST_PATHS)
        pilot = PILOT * np.clip((USUAL_TOLERANCE / effort.tolerance) ** 2, 0.125, 4.0)
        pilot = int(min(pilot, max(most / 4, 2 * _FEWEST_PATHS)))
        sampler = Sampler(self._dynamics, self._times, self._has_bridges, effort.seed, pilot)
        payoff = self._product.learnt(self._terms, self._paths(sampler), pilot)
        averages = Averages(4, controls.count)
        tolerance = effort.tolerance / self._terms.discount
        goal = needed = min(_FIRST_PATHS * max(self._product.surprise, 0.25), most)
        while True:
            while averages.paths < goal:
                self._dynamics.report(averages.paths / max(needed, _USUAL_PATHS))
                chunk = sampler.draw(self._each)
                averages.add(self._targets(payoff, chunk), controls.excess(chunk))
            found = self._summary(averages)
            may_refine = self._steps <= _MOST_STEPS / 2 and most - found.paths > _USUAL_PATHS
            # With the work running out, shorter steps would cost more in noise than they mend.
            error_then = found.error * np.sqrt(2.0 * found.paths / max(most - found.paths, 1.0))
            if found.bias > error_then and may_refine:
                return found, False
            if not found.error > tolerance or found.paths >= most:
                return found, True
            needed = min(found.paths * (found.error / (0.95 * tolerance)) ** 2, most)
            goal = min(needed, 4 * found.paths)

    def _paths(self, sampler: Sampler) -> Iterator[Paths]:
        while True:
            yield sampler.draw(self._each).paths(self._terms)

    def _targets(self, payoff: Payoff, chunk: Chunk) -> Floats:
        """For each path: the payoff, its delta and vega, and what extrapolation leaves."""
        middle, up, down = (self._payoffs(payoff, chunk, self._bump * way) for way in (0, 1, -1))
        higher = self._payoffs(payoff, chunk.shifted, 0.0) if chunk.shifted else middle
        views = middle, (up - down) / (2.0 * self._bump), (higher - middle) / SHIFT
        rows = *(self._extrapolation @ each for each in views), self._remainder @ middle
        targets: Floats = np.array(rows) * (chunk.discount / self._size)
        return targets

    def _payoffs(self, payoff: Payoff, chunk: Chunk, share: float) -> Floats:
        self._dynamics.report(0.0)
        terms = self._terms.moved(share)
        views = [chunk.paths(terms)]
        while len(views) < self._extrapolation.size:
            views.append(views[-1].coarser())
        return np.array([payoff(terms, paths) for paths in views])

    def _summary(self, averages: Averages) -> Simulated:
        (mean, slope, vega, remainder), errors = averages.targets()
        error, slope_error, vega_error, remainder_error = errors
        rare = self._terms.deviation / averages.paths
        unseen = self._error_of_rare_jumps(averages.paths)
        # Good controls leave a residual on rare paths only, and the sample may lack one of those.
        error = float(np.linalg.norm([error, self._product.surprise * rare, unseen]))
        misses, miss_errors = (each[_CHECKED] for each in averages.controls())
        # No put has more vega than this, and the controls take out most of such a miss.
        slack = 0.4 * np.sqrt(self._terms.maturity) * self._dynamics.slack
        bias = max(
            abs(remainder) - 2.5 * remainder_error,
            (np.abs(misses) - 4.0 * miss_errors - 4.0 * (rare + unseen)).max() - slack,
        )
        bias = bias if bias > 0.5 * error else 0.0
        slopes = slope, slope_error, vega, vega_error
        return Simulated(mean, error, *slopes, bias, averages.paths, self._steps)

    def _error_of_rare_jumps(self, paths: int) -> float:
        """Of the parts whose jumps are too few in all the paths to show their own spread."""
        t = self._terms.maturity
        jumps = self._dynamics.jumps(t)
        variances = np.minimum(self._dynamics.quadratic_variation(np.array([t]))[:, 0], jumps)
        return float(np.sqrt(variances[jumps * paths < _FEW_JUMPS].sum() / paths))


class _KnownMeans:
    """The control variates: puts at the maturity, the product's own, and a random discount.

    For a vega, they are also what each of those gains under the shifted marks.
    """

    def __init__(self, product: Product, terms: Terms, dynamics: Dynamics, times: Floats) -> None:
        t, size = terms.maturity, product.size(terms)
        strikes = terms.forward(t) * np.exp(min(terms.deviation, 1.0) * _STRIKES)
        self._groups = [Controls(terms.vanillas(t, strikes, -1.0, size / terms.forward(t)))]
        self._groups += product.controls(terms, times)
        self._size, every = size, [dynamics]
        if dynamics.shifted:
            every.append(dynamics.shifted)
            for date in terms.some_of(times, _EARLIER_TIMES):
                strikes = terms.forward(date) * np.exp(dynamics.deviation(date) * _STRIKES[:3] * 2)
                self._groups.append(
                    Controls(terms.vanillas(date, strikes, -1.0, size / terms.spot))
                )
        self._means = []
        for own in every:
            found = [own.means(each.claims, t) for each in self._groups]
            means, errors = (self._rows(list(column)) for column in zip(*found, strict=True))
            self._means.append(np.where(errors < _CONTROL_ERROR, means, np.nan))
        self._is_known = np.isfinite(np.sum(self._means, axis=0))
        self.count = len(every) * self._is_known.size + 1

    def _rows(self, by_group: list[Floats]) -> Floats:
        pairs = zip(self._groups, by_group, strict=True)
        rows = [each.sum(axis=0, keepdims=True) if group.is_sum else each for group, each in pairs]
        return np.concatenate(rows) / self._size

    def excess(self, chunk: Chunk) -> Floats:
        """What each pays on each path, less its mean."""
        rows = [self._excess(chunk, self._means[0])]
        if chunk.shifted:
            rows.append((self._excess(chunk.shifted, self._means[1]) - rows[0]) / SHIFT)
        return np.vstack([*rows, np.broadcast_to(chunk.discount - 1.0, rows[0].shape[1])])

    def _excess(self, chunk: Chunk, means: Floats) -> Floats:
        paid = self._rows([each.claims.paid(chunk.times, chunk.log_moves) for each in self._groups])
        return np.where(self._is_known[:, None], paid * chunk.discount - means[:, None], 0.0)
