"""`smilefit price`."""

import re
from itertools import product
from pathlib import Path
from typing import Any

from smilefit import CalibrationResult, ComparisonResult, EstimationResult, InputError, Prices
from smilefit.base.validation import validated
from smilefit.pricing.basis import Fitted, for_fit_at_hand
from smilefit.pricing.options import listed_options
from smilefit.pricing.request import PriceRequest
from smilefit.pricing.respond import price_request
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, listed, overridden, parsed
from smilefit_service.cli.output import Output, remark

# 0,5 and 97,5 and 1,050 and 1,200 are each more likely one number than two.
_ONE_NUMBER = re.compile(r"0,\d+|\d{2,},\d|\d+,0\d+(\.\d*)?|[1-9],\d{3}(\.\d*)?|[1-4]\d,\d00")


def _values(texts: list[str], flag: str) -> list[Any]:
    for text in filter(_ONE_NUMBER.fullmatch, map(str.strip, texts)):
        raise InputError(
            f"{flag} is {text!r}, which may be one number or two: write a number as 1200.5, "
            f"and give two with a {flag} each"
        )
    return list(map(parsed, listed(texts)))


def option_grid(
    types: list[str], strike_lists: list[str], maturity_lists: list[str], expiries: list[str]
) -> list[Body]:
    strikes = _values(strike_lists, "--strike")
    ends: list[Body] = [{"maturity": each} for each in _values(maturity_lists, "--maturity")]
    ends += [{"expiry": day} for day in expiries]
    if (types or strikes or ends) and not (strikes and ends):
        raise InputError("an option needs a --strike, and a --maturity or an --expiry")
    return [
        {"type": kind, "strike": strike, **end}
        for end, strike, kind in product(ends, strikes, types or ["call"])
    ]


def run_pricing(path: Path | None, fields: Body, exercise: str | None, output: Output) -> None:
    body, fit = inputs.read_json_object(path) if path else {}, None
    if path and inputs.is_result(body):
        saved = _one_fit(inputs.saved_fits(path, body), fields.get("model"))
        body = overridden({}, fields)
        fit = Fitted.of(vars(saved) | {"params": saved.params | body.pop("params", {})})
    else:
        body = given_parameters(body, fields)
    if "options" not in body:
        raise InputError("there is nothing to price: give --strike, and --maturity or --expiry")
    if exercise and isinstance(body["options"], list):
        body["options"] = [
            each | {"exercise": exercise} if isinstance(each, dict) else each
            for each in body["options"]
        ]
    request = for_fit_at_hand(PriceRequest, body) if fit else validated(PriceRequest, body)
    result = price_request(request, fit)
    output.show(result, Prices.of(result, listed_options(request.options)))


def given_parameters(request: Body, fields: Body) -> Body:
    """A request's file, if there is one, with the flags over it."""
    body = overridden(request, fields)
    if not request and not body.keys() >= {"model", "params"}:
        raise InputError(
            "give a saved fit or a request, or --model and a --param for each parameter"
        )
    return body


def _one_fit(saved: inputs.Saved, model: str | None) -> CalibrationResult | EstimationResult:
    if not isinstance(saved, ComparisonResult):
        return saved
    if model is None:
        remark(
            [f"Pricing with {saved.best.model}, the best of the comparison; --model picks another"]
        )
    return saved[model or 0]
