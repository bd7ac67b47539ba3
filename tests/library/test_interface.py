"""Keywords, scalars and progress."""

import inspect
import pickle

import pytest

import smilefit
from smilefit.calibration.request import CalibrationRequest, ComparisonRequest
from smilefit.quotes import QuoteFileOptions
from tests.draws import HESTON, MARKET

pytestmark = pytest.mark.xdist_group("library")


@pytest.mark.parametrize("owner", [smilefit, smilefit.Client])
@pytest.mark.parametrize(
    ("name", "schema"),
    [
        ("calibrate", CalibrationRequest),
        ("compare", ComparisonRequest),
        ("read_quotes", QuoteFileOptions),
    ],
)
def test_each_field_of_a_request_is_a_keyword(owner, name, schema):
    keywords = inspect.signature(getattr(owner, name)).parameters
    assert schema.model_fields.keys() - keywords.keys() <= {"quote_set"}


def test_a_misspelt_keyword_gets_a_suggestion(chain):
    with pytest.raises(smilefit.InputError, match="did you mean 'objective'"):
        smilefit.calibrate("heston", chain, objectve="price")


def test_one_option_gives_numbers():
    option = {"strike": 100, "maturity": 1}
    priced = smilefit.price("heston", HESTON, MARKET, **option, greeks=["delta", "parameters"])
    vol = smilefit.implied_vol(priced.price, MARKET, **option)
    for number in (priced.price, priced.delta, priced.parameters["rho"], vol):
        assert isinstance(number, float)
        assert round(number, 3) == pytest.approx(number.item(), abs=5e-4)
    assert priced.implied_vol_reason == ""


def test_one_greek_needs_no_list(fit):
    option = {"type": "put", "strike": 100, "maturity": 1}
    gamma = fit.price(**option, greeks=["gamma"]).gamma
    assert fit.price(**option, greeks="gamma").gamma == gamma
    held = [option | {"underlying": "X", "quantity": 1, "term_structure": "shared"}]
    assert smilefit.price_book(held, {"X": fit}, greeks="gamma").totals["X"]["gamma"] == gamma


def test_a_maturity_may_be_a_tenor(fit):
    for tenors, years in (("3M", 0.25), ([["1w"], [0.5]], [[7 / 365], [0.5]])):
        prices = [fit.price(strike=100, maturity=each).price.tolist() for each in (tenors, years)]
        assert prices[0] == prices[1]
    for wrong in ("2025-06-20", ["3M", "soon"], ["3M", None], ["3M", True], "999Y"):
        with pytest.raises(smilefit.InputError, match="maturity"):
            fit.price(strike=100, maturity=wrong)


def test_quotes_print_short_and_stay_lists(chain, fit, ranking):
    for owner in (chain, fit, ranking.best):
        owner = owner.model_copy()
        before = owner.model_dump_json()
        assert f"{len(owner.quotes) - 6} more" in repr(owner.quotes)
        assert len(repr(owner.quotes)) < 2500
        assert isinstance(owner.quotes, list)
        assert owner.quotes is owner.quotes
        assert pickle.loads(pickle.dumps(owner)).quotes == list(owner.quotes)
        assert owner.model_dump_json() == before


def test_the_models_are_listed():
    models = smilefit.list_models()
    heston = next(model for model in models if model.name == "heston")
    assert [parameter.name for parameter in heston.parameters] == list(HESTON)
    assert "v0 kappa theta sigma rho" in repr(models)


def test_progress_is_shown_only_when_asked(chain, capsys):
    quiet = smilefit.calibrate("merton", chain)
    assert capsys.readouterr() == ("", "")
    assert smilefit.calibrate("merton", chain, progress=True).params == quiet.params
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err.split("\r")[-1]


def test_a_function_follows_the_work_and_may_end_it(chain):
    steps = []
    smilefit.compare(["black_scholes", "merton"], chain, method="local", progress=steps.append)
    assert list(dict.fromkeys(step.stage for step in steps)) == ["black_scholes", "merton"]

    def stop(progress):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        smilefit.estimate("merton", returns=[0.01, -0.02, 0.015, 0.002] * 30, progress=stop)


def test_a_path_in_place_of_data_is_told_where_to_go(chain_file):
    with pytest.raises(smilefit.InputError, match=r"give read_quotes\(path\)"):
        smilefit.calibrate("heston", chain_file)
    with pytest.raises(smilefit.InputError, match="`smilefit estimate` reads a file"):
        smilefit.estimate("kou", prices="closes.csv")


def test_a_tenor_holds_an_expiry_out(chain):
    fit = smilefit.calibrate("black_scholes", chain, holdout_maturities=["91D"])
    assert [round(365 * each.maturity) for each in fit.expiries if each.held_out] == [91]
