"""`smilefit price`."""

from itertools import product
from pathlib import Path
from typing import Any, cast

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.market import Market
from smilefit.pricing.request import PriceRequest, PriceResult
from smilefit.pricing.respond import price_request
from smilefit.pricing.stored_fit import price_from_fit
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, overridden
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.book import greek_title
from smilefit_service.cli.output.screen import number


def option_grid(
    types: list[str], strikes: list[float], maturities: list[float], expiries: list[str]
) -> list[Body]:
    ends: list[Body] = [{"maturity": years} for years in maturities]
    ends += [{"expiry": day} for day in expiries]
    if (types or strikes or ends) and not (strikes and ends):
        raise InputError("an option needs a --strike, and a --maturity or an --expiry")
    return [
        {"type": kind, "strike": strike, **end}
        for end, strike, kind in product(ends, strikes, types or ["call"])
    ]


def run_pricing(path: Path | None, fields: Body, exercise: str | None, as_json: bool) -> None:
    saved = inputs.read_json_object(path) if path else {}
    request = _request(saved, fields, exercise)
    is_fit = inputs.is_saved_fit(saved)
    if is_fit:
        market = validated(Market, saved["market"]) if "market" in saved else None
        # The request has the fit's parameters, with any that --param changed.
        result = price_from_fit(
            request.model_copy(update={"paces": None}),
            saved["model"],
            request.params or {},
            market,
            paces=request.paces,
        )
    else:
        result = price_request(request)
    if as_json:
        print(result.model_dump_json())
    else:
        _show(request, result, is_fit)


def _request(saved: Body, fields: Body, exercise: str | None) -> PriceRequest:
    if "ranking" in saved:
        raise InputError("the file is a comparison: price from the output of `calibrate --json`")
    is_fit = inputs.is_saved_fit(saved)
    body = overridden(
        {name: saved.get(name) for name in ("model", "params", "paces")} if is_fit else saved,
        fields,
    )
    if not saved and not body.keys() >= {"model", "params"}:
        raise InputError(
            "give a saved fit or a request, or --model and a --param for each parameter"
        )
    if "options" not in body:
        raise InputError("there is nothing to price: give --strike, and --maturity or --expiry")
    if not body.keys() & {"market", "calibration", "underlying"} and "market" not in saved:
        raise InputError("the market is missing: give --spot, and --rate unless it is zero")
    if exercise and isinstance(body["options"], list):
        body["options"] = [
            each | {"exercise": exercise} if isinstance(each, dict) else each
            for each in body["options"]
        ]
    return validated(PriceRequest, body)


def _show(request: PriceRequest, result: PriceResult, is_fit: bool) -> None:
    rows = cast(list[dict[str, Any]], result.results)
    greeks = [greek for greek in dict.fromkeys(request.greeks) if greek != "parameters"]
    labels = [
        [
            f"American {option.type}" if option.exercise == "american" else option.type,
            number(option.strike, ".10g"),
            str(option.expiry or f"{option.maturity:g}"),
        ]
        for option in request.options
    ]
    fitted = f", fitted to the market of {result.valuation_date}"
    name = f"{result.model} with paces" if request.paces else result.model
    screen.heading(name + (fitted if is_fit and result.valuation_date else ""))
    screen.table(
        [
            "Type",
            ">Strike",
            ">Maturity",
            ">Price",
            ">Impl. vol",
            *(f">{greek_title(greek)}" for greek in greeks),
        ],
        [
            [
                *label,
                number(row["price"], ".8g"),
                *(number(row[n]) for n in ("implied_vol", *greeks)),
            ]
            for label, row in zip(labels, rows, strict=True)
        ],
    )
    if "parameters" in request.greeks:
        screen.table(
            ["Type", ">Strike", ">Maturity", "Parameter", ">Slope of the price"],
            [
                [*label, name, number(slope)]
                for label, row in zip(labels, rows, strict=True)
                for name, slope in row["parameters"].items()
            ],
        )
    doubts = [
        f"{' '.join(label)}: {warning}"
        for label, row in zip(labels, rows, strict=True)
        for warning in row.get("warnings", ())
    ]
    screen.remark(
        f"{' '.join(label)} has no implied volatility: {row['implied_vol_reason']}"
        for label, row in zip(labels, rows, strict=True)
        if "implied_vol_reason" in row
    )
    screen.warn(result.warnings + doubts)
