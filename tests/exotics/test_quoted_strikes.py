"""A variance swap says when much of it comes from beyond its fit's strikes."""

import json

import numpy as np
import pytest
from scipy.integrate import quad
from sqlalchemy import update

import smilefit
from smilefit.pricing import black
from smilefit_worker.store.tables import job_results
from tests.exotics.pricing import CLIQUET, SWAP
from tests.exotics.test_jobs import finished, on_embedded
from tests.notices import codes_of, notice_of

CODE = "beyond_quoted_strikes"
NARROW, WIDE = (90, 100, 115), (40, 100, 250)


def flat(*smiles):
    """A request for 30% at these strikes, for one year, two, and so on."""
    quotes = [
        {"strike": strike, "maturity": t, "implied_vol": 0.3}
        for t, strikes in enumerate(smiles, 1)
        for strike in strikes
    ]
    return {"market": {"spot": 100, "rate": 0.05}, "quotes": quotes}


def swap(fit, maturity=1, **fields):
    return smilefit.price_exotics(fit, products=[SWAP | {"maturity": maturity}], **fields)


@pytest.mark.parametrize("strikes", [NARROW, (110, 130, 150)])
def test_the_share_is_what_the_quoted_strikes_do_not_replicate(strikes):
    fit = smilefit.calibrate("black_scholes", **flat(strikes))
    ends = np.log(np.array(strikes)[[0, -1]] / 100) - 0.05
    strip = quad(lambda k: black.otm_price(np.array([k]), np.array([0.3]))[0] / np.exp(k), *ends)
    found = notice_of(swap(fit), CODE)
    assert (found["severity"], found["field"]) == ("warning", "products[0]")
    assert found["values"]["share"] == pytest.approx(1 - 2 * strip[0] / 0.09, abs=1e-6)
    assert found["values"]["strikes"] == pytest.approx(strikes[::2])
    moved = notice_of(swap(fit, market={"spot": 200}), CODE)
    assert moved["values"]["share"] == pytest.approx(found["values"]["share"])


def test_only_a_swap_that_outruns_the_fitted_strikes_warns():
    wide, narrow = (smilefit.calibrate("black_scholes", **flat(each)) for each in (WIDE, NARROW))
    assert codes_of(swap(wide)) == codes_of(swap(narrow, 1 / 365)) == []
    assert codes_of(swap(wide, 30)) == [CODE]
    assert codes_of(smilefit.price_exotics(narrow, products=[CLIQUET], tolerance=0.01)) == []
    thin_later = smilefit.calibrate("black_scholes", **flat(WIDE, NARROW))
    assert codes_of(swap(thin_later, 2)) == []
    held_out = smilefit.calibrate("black_scholes", **flat(WIDE, NARROW), holdout_maturities=[1])
    assert codes_of(swap(held_out)) == [CODE]


def test_a_saved_fit_and_a_saved_ranking_warn_alike(tmp_path):
    surface, path = flat(NARROW), tmp_path / "saved.json"
    for result in (
        smilefit.calibrate("black_scholes", **surface),
        smilefit.compare(["cvnj"], **surface),
    ):
        result.save(path)
        assert notice_of(swap(smilefit.load(path)), CODE) == notice_of(swap(result), CODE)


@on_embedded
def test_a_stored_fit_warns_while_it_has_its_quotes(embedded):
    client, body = embedded.client, flat(NARROW) | {"model": "black_scholes"}
    job = finished(client, "calibrations", body)
    ranking = finished(client, "comparisons", flat(NARROW) | {"models": ["black_scholes"]})
    expected = notice_of(swap(smilefit.calibrate(**body)), CODE)["values"]["share"]

    def priced(**source):
        return finished(client, "exotics", source | {"products": [SWAP]})["result"]

    def stored_as(result):
        plain = {"body": json.dumps(result), "packed": None, "quotes": None, "own_columns": None}
        with embedded.database.write() as connection:
            connection.execute(update(job_results).filter_by(job_id=job["id"]).values(plain))
        return priced(calibration=job["id"])

    today = [priced(calibration=job["id"]), priced(comparison=ranking["id"])]
    first_release, pruned = stored_as(job["result"]), stored_as(job["result"] | {"quotes": []})
    for each in [*today, first_release]:
        assert notice_of(each, CODE)["values"]["share"] == pytest.approx(expected)
    assert codes_of(pruned) == []
