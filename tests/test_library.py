"""`import smilefit`, on arrays."""

import numpy as np
import pytest

import smilefit
from tests.draws import HESTON, MARKET, answer, column
from tests.notices import codes_of

STRIKE, MATURITY = np.arange(80, 125, 5), np.array([[0.25], [1.0], [2.0]])


def test_prices_broadcast_and_equal_the_service_s():
    result = smilefit.price(
        "Heston",
        HESTON,
        MARKET,
        strike=STRIKE,
        maturity=MATURITY,
        type="put",
        greeks=["vega", "parameters"],
    )
    expected = answer("heston", HESTON, STRIKE, 1.0, "put", greeks=["vega", "parameters"])
    assert result.price.shape == (3, 9)
    assert result.price[1] == pytest.approx(column(expected, "price"), abs=1e-11)
    assert result.vega[1] == pytest.approx(column(expected, "vega"))
    assert result.parameters["rho"][1, 0] == pytest.approx(expected.results[0]["parameters"]["rho"])
    assert (result.delta, result.rho, result.warnings) == (None, None, [])


def test_implied_vol_inverts_prices_and_invents_nothing():
    options = {"strike": STRIKE, "maturity": MATURITY, "type": np.where(STRIKE % 2, "call", "put")}
    prices = smilefit.price("black_scholes", {"vol": 0.3}, MARKET, **options).price
    assert smilefit.implied_vol(prices, MARKET, **options) == pytest.approx(0.3, abs=1e-11)
    unknown = smilefit.implied_vol([50 + 1e-14, 49, 101], {"spot": 100}, strike=50, maturity=0.01)
    assert np.isnan(unknown).all()


@pytest.mark.parametrize(
    ("price", "changes", "reason"),
    [
        (49, {}, "the price, 49, is below the intrinsic value, 50"),
        (50, {}, "too near its intrinsic value, 50"),
        (100, {}, "too near its upper bound, the discounted forward, 100"),
        (101, {}, "above the discounted forward, 100"),
        (51, {"type": "put"}, "above the discounted strike, 50"),
        (0, {"type": "put"}, "too near its intrinsic value, 0"),
        (-1, {"type": "put"}, "negative"),
        (np.nan, {}, "the price is nan"),
        (55, {"maturity": 0}, "at expiry"),
    ],
)
def test_implied_vol_says_why_it_has_no_answer(price, changes, reason):
    option = {"strike": 50, "maturity": 1} | changes
    vol, found = smilefit.implied_vol(price, {"spot": 100}, **option, explain=True)
    assert np.isnan(vol)
    assert reason in found.item()


def test_reasons_have_the_shape_of_the_options_and_are_empty_beside_a_volatility():
    options = {"strike": [100, 90], "maturity": [[1], [0]]}
    priced = smilefit.price("heston", HESTON, MARKET, **options)
    vols, reasons = smilefit.implied_vol(priced.price, MARKET, **options, explain=True)
    assert vols == pytest.approx(priced.implied_vol, nan_ok=True)
    assert (reasons == priced.implied_vol_reason).all()
    assert reasons.astype(bool).tolist() == [[False, False], [True, True]]


def test_a_spot_edited_beside_its_forwards_draws_a_warning():
    forwards = [{"maturity": 0.02, "forward": 100.02, "discount": 0.999}]
    market = {"spot": 102, "forwards": forwards}
    priced = smilefit.price("heston", HESTON, market, strike=100, maturity=0.02)
    assert codes_of(priced, "warning") == ["spot_off_forwards"]


def test_calibrate_and_compare_take_columns():
    vols = smilefit.price("heston", HESTON, MARKET, strike=STRIKE, maturity=MATURITY).implied_vol
    quotes = {"strike": STRIKE, "maturity": MATURITY, "implied_vol": vols}
    fit = smilefit.calibrate("heston", quotes, MARKET, seed=np.int64(3), bounds={"rho": (-1, 0)})
    assert fit.params == pytest.approx(HESTON, rel=1e-6)
    ranking = smilefit.compare(["merton", "heston"], quotes, MARKET).ranking
    assert [entry.model for entry in ranking] == ["heston", "merton"]


def test_a_file_goes_straight_into_a_calibration(tmp_path):
    path = tmp_path / "vols.csv"
    rows = (f"{strike},{t},0.25" for strike in STRIKE for t in (0.5, 0.75))
    path.write_text("\n".join(["strike,maturity,implied_vol", *rows]))
    quotes = smilefit.read_quotes(path, spot=100, rate=0.01)
    assert smilefit.calibrate("black_scholes", quotes).params == pytest.approx({"vol": 0.25})


def test_a_files_warnings_reach_each_fit(tmp_path):
    path = tmp_path / "vols.csv"
    path.write_text("\n".join(["strike,maturity,implied_vol", *(f"{k},0.5,0.25" for k in STRIKE)]))
    quotes = smilefit.read_quotes(path, spot=100)
    (warning,) = quotes.warnings
    fits = smilefit.compare(["black_scholes", "merton"], quotes).ranking
    for fit in (*fits, smilefit.calibrate("black_scholes", quotes)):
        assert fit.warnings.count(warning) == 1


def test_estimate_takes_an_array():
    returns = np.random.default_rng(0).normal(0, 0.01, 500)
    found = smilefit.estimate("black_scholes", returns=returns).params["vol"]
    assert found == pytest.approx(returns.std() * 252**0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": [100, -1]}, "strike has -1.0: use a positive number"),
        ({"strike": "100"}, "strike must hold one or more numbers"),
        ({"maturity": np.nan}, "maturity has nan"),
        ({"maturity": [1, 2]}, "do not broadcast"),
        ({"type": "X"}, "type has X: use call or put"),
        ({"greeks": ["vanna"]}, r"greeks\[0\] is 'vanna'"),
        ({"market": {"rate": 0.01}}, "market.spot is missing"),
        ({"model": "hestn"}, "did you mean 'heston'"),
    ],
)
def test_bad_input_is_an_input_error(changes, message):
    fields = {
        "model": "heston",
        "params": HESTON,
        "market": MARKET,
        "strike": STRIKE,
        "maturity": 1,
    }
    with pytest.raises(smilefit.InputError, match=message):
        smilefit.price(**fields | changes)
