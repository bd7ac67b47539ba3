"""A short way to price from a fit."""

from smilefit.market import Market
from smilefit.pricing.basis import Fitted
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from tests.draws import HESTON


def from_fit(
    fitted, options, *, model="heston", params=HESTON, paces=None, submitted_at=None, **fields
):
    request = PriceRequest(calibration="a", options=options, **fields)
    market = fitted and Market.model_validate(fitted)
    return price_request(request, Fitted(model, params, market, paces, submitted_at=submitted_at))
