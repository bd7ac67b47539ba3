"""Every Greek against repricing of the fit, at every expiry of vendors' chains."""

from datetime import timedelta

import numpy as np
import pytest

import smilefit
from smilefit.base.schema import instant
from smilefit.market import day_of
from tests.draws import ALL_GREEKS, column
from tests.notices import codes_of
from tests.pricing.fits import from_fit
from tests.shared_data import shared_file

CHAINS = {
    "datashop_spx_2019-05-14.csv": {},
    "cboe_spx_2011-01-24_oldlayout.csv": {},
    "cboe_spx_2020-03-20_quotedata.dat": {},
    "cboe_spx_2026-03-13_quotedata.csv": {},
    "optionmetrics_spx_2020-12-01.csv": {},
    "deribit_btc_2020-05-21.csv": {},
    "optionsdx_nvda_2016-01_american.csv": {"valuation_date": "2016-01-07"},
}


class Book:
    """Three options at each expiry of a fitted chain, by bare dates where those tell them apart."""

    def __init__(self, name):
        quotes = smilefit.read_quotes(shared_file(f"market-data/{name}"), **CHAINS[name])
        fit = smilefit.calibrate("heston", quotes, method="local")
        self.market, self.params = fit.market, fit.params
        last_of_day = {day_of(point.expiry): point for point in fit.market.forwards}
        self.options = [
            {
                "type": kind,
                "strike": share * fit.market.spot,
                "expiry": day
                if last_of_day[day := day_of(point.expiry)] is point
                else point.expiry,
            }
            for point in fit.market.forwards
            for kind, share in (("call", 1.0), ("put", 0.95), ("digital_call", 1.02))
        ]
        self.now = from_fit(self.market, self.options, params=self.params, greeks=ALL_GREEKS)

    def repriced(self, params=None, name="price", **changes):
        params = self.params | (params or {})
        return column(from_fit(self.market, self.options, params=params, market=changes), name)

    def check(self, found, price_at, step):
        slope = (price_at(step) - price_at(-step)) / (2 * step)
        assert found == pytest.approx(slope, rel=1e-4, abs=1e-6 * np.abs(slope).max())


@pytest.fixture(scope="module", params=CHAINS)
def book(request):
    return Book(request.param)


def test_delta_and_gamma(book):
    spot = book.market.spot
    book.check(column(book.now, "delta"), lambda h: book.repriced(spot=spot + h), 1e-6 * spot)
    book.check(
        column(book.now, "gamma"), lambda h: book.repriced(name="delta", spot=spot + h), 1e-6 * spot
    )


def test_theta(book):
    def after(years):
        today = instant(book.market.valuation_date) + timedelta(days=365 * years)
        return book.repriced(valuation_date=today)

    book.check(column(book.now, "theta"), after, 1e-6)


def test_rho(book):
    def shifted(by):
        curve = [
            {"expiry": point.expiry, "value": by - np.log(point.discount) / point.maturity}
            for point in book.market.forwards
        ]
        return book.repriced(rate=curve)

    assert shifted(0.0) == pytest.approx(column(book.now, "price"), rel=1e-9)
    book.check(column(book.now, "rho"), shifted, 1e-5)


def test_vega_and_parameters(book):
    vol = book.params["v0"] ** 0.5
    book.check(column(book.now, "vega"), lambda h: book.repriced({"v0": (vol + h) ** 2}), 1e-5)
    for name, x in book.params.items():
        found = [row["parameters"][name] for row in book.now.results]
        book.check(found, lambda h, name=name, x=x: book.repriced({name: x + h}), 1e-4 * abs(x))


def test_a_days_theta_is_the_loss_by_tomorrow(book):
    today, price = day_of(book.market.valuation_date), column(book.now, "price")
    assert book.repriced(valuation_date=today) == pytest.approx(price, rel=1e-9)
    tomorrow = {"valuation_date": today + timedelta(days=1)}
    later = from_fit(
        book.market, book.options, params=book.params, market=tomorrow, greeks=["theta"]
    )
    # Decay speeds up within the day, so its two ends are averaged. The calls are at the money.
    theta = (column(book.now, "theta") + column(later, "theta")) / 2
    assert theta[::3] / 365 == pytest.approx((column(later, "price") - price)[::3], rel=0.01)


def test_a_real_market_is_sound_until_its_spot_alone_is_edited(book):
    assert book.market.notices() == []
    for share in (0.98, 1.02):
        edited = book.market.model_copy(update={"spot": share * book.market.spot})
        assert codes_of(edited.notices()) == ["spot_off_forwards"]
