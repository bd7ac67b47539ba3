"""Early exercise under the dynamics themselves."""

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.exotics import AMERICAN as REFERENCES
from benchmarks.exotics import priced
from benchmarks.quantlib_peer import TODAY
from smilefit.models import find_model
from smilefit.pricing.exotics.dynamics.model import ModelDynamics
from smilefit.pricing.exotics.simulation.sampling import Sampler
from tests.draws import BATES
from tests.exotics.pricing import AMERICAN, exotic, vanilla
from tests.exotics.test_models import WITH_STATES
from tests.exotics.test_reference import peer

BLACK = {"model": "black_scholes", "params": {"vol": 0.25}}


@pytest.mark.parametrize("case", [REFERENCES[at] for at in (2, 6)], ids=lambda case: case["name"])
def test_published_prices(case):
    result = priced(case)
    assert abs(result.price - case["expected"][0]) < case["tolerance"] + 3 * result.standard_error
    assert result.warnings == []


@pytest.mark.parametrize("days", [[146, 219, 292], range(5, 366, 4)], ids=["few", "thinned"])
def test_a_bermudan_and_its_delta_are_quantlibs(days):
    exercise = ql.BermudanExercise([TODAY + day for day in sorted({*days, 365})])
    put = ql.PlainVanillaPayoff(ql.Option.Put, 115)
    price, delta = peer(
        lambda *_: ql.VanillaOption(put, exercise),
        lambda process: ql.FdBlackScholesVanillaEngine(process, 365, 400),
    )
    product = AMERICAN | {"strike": 115, "observations": [day / 365 for day in days]}
    result = exotic(product, **BLACK, tolerance=2e-4)
    assert result.price == pytest.approx(price, abs=0.005 + 3 * result.standard_error)
    assert result.delta == pytest.approx(delta, abs=4 * result.delta_standard_error + 1e-3)
    assert result.price > vanilla("put", 115, **BLACK)[0] + 0.2


def test_a_call_is_exercised_just_before_a_dividend():
    market = {"spot": 100, "rate": 0.02, "dividends": [{"maturity": 0.41, "amount": 60}]}
    call = AMERICAN | {"type": "call"}
    result = exotic(call, **BLACK, market=market)
    expected, _ = vanilla("call", 100, 0.41 - 1e-8, **BLACK, market=market)
    assert result.price == pytest.approx(expected, abs=3 * result.standard_error + 1e-3)
    still = exotic(call, "black_scholes", {"vol": 0}, market)
    assert still.price == pytest.approx(100 * -np.expm1(-0.02 * 0.41))


def test_what_is_never_exercised_early_is_european_and_what_is_at_once_is_intrinsic():
    market = {"spot": 100, "rate": 0.05}
    call = exotic(AMERICAN | {"type": "call"}, market=market)
    assert (call.price, call.delta) == pytest.approx(vanilla("call", 100, market=market), abs=1e-6)
    assert call.standard_error is None
    deep = exotic(AMERICAN | {"strike": 200}, **BLACK, market=market)
    assert (deep.price, deep.delta) == pytest.approx((100, -1), abs=5e-3)


@pytest.mark.parametrize("name", [*WITH_STATES, "bates"])
def test_the_hedge_gains_nothing_on_average(name):
    model = find_model(name)
    dynamics = ModelDynamics(model, model.checked(WITH_STATES.get(name, BATES)))
    chunk = Sampler(dynamics, np.linspace(0, 1, 3), False, 0).draw(1024)
    first, second = chunk.moves.surprise
    for gains in (first + second, second * (first < 0)):
        assert abs(gains.mean()) < 4 * gains.std() / 256
    assert np.corrcoef(first, chunk.log_moves[1])[0, 1] > 0.8
