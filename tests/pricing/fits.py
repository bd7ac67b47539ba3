"""A short way to price from a fit."""

from smilefit.market import Market
from smilefit.pricing.basis import price_from_fit
from smilefit.pricing.request import PriceRequest
from tests.draws import HESTON


def from_fit(
    fitted, options, *, model="heston", params=HESTON, paces=None, submitted_at=None, **fields
):
    request = PriceRequest(calibration="a", options=options, **fields)
    market = fitted and Market.model_validate(fitted)
    return price_from_fit(request, model, params, market, paces=paces, submitted_at=submitted_at)
