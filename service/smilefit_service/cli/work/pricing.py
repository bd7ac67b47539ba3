"""`smilefit price`."""

import re
from itertools import product
from pathlib import Path
from typing import Any, cast

from smilefit.base.errors import InputError, suggestion
from smilefit.base.validation import validated
from smilefit.calibration.result import ComparisonResult
from smilefit.market import Market
from smilefit.models import find_model
from smilefit.pricing.request import PriceRequest, PriceResult
from smilefit.pricing.respond import price_request
from smilefit.pricing.stored_fit import price_from_fit
from smilefit.quotes.cells.dates import tenor_years
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, overridden
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.book import greek_title
from smilefit_service.cli.output.screen import number

# 0,5 and 97,5 and 1,050 and 1,200 are each more likely one number than two.
_ONE_NUMBER = re.compile(r"0,\d+|\d{2,},\d|\d+,0\d+(\.\d*)?|[1-9],\d{3}(\.\d*)?|[1-4]\d,\d00")


def _numbers(texts: list[str], name: str, form: str, has_tenors: bool = False) -> list[float]:
    found = []
    for text in texts:
        if _ONE_NUMBER.fullmatch(text.strip()):
            raise InputError(
                f"{name} is {text!r}, which may be one number or two: write a number as 1200.5, "
                f"and give two with a {name} each"
            )
        for word in map(str.strip, text.split(",")):
            years = tenor_years(word) if has_tenors else None
            try:
                found.append(float(word) if years is None else years)
            except ValueError:
                raise InputError(f"{name} has {word!r}: give {form}") from None
    return found


def option_grid(
    types: list[str], strike_lists: list[str], maturity_lists: list[str], expiries: list[str]
) -> list[Body]:
    strikes = _numbers(strike_lists, "--strike", "prices, such as 1200,1300")
    maturities = _numbers(
        maturity_lists,
        "--maturity",
        "years or a tenor, such as 0.25 or 3M; a date is an --expiry",
        True,
    )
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
    if "ranking" in saved:
        saved = _entry_of(saved, fields.get("model"))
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
            exercise="american" if saved.get("exercise") == "american" else "european",
        )
    else:
        result = price_request(request)
    if as_json:
        print(result.model_dump_json())
    else:
        _show(request, result, is_fit)


def _entry_of(comparison: Body, model: str | None) -> Body:
    """That model's fit, or else the best, as a saved fit."""
    ranked = validated(ComparisonResult, comparison)
    if not ranked.ranking:
        raise InputError("the comparison's ranking is empty: compare again")
    names = [entry.model for entry in ranked.ranking]
    name = find_model(model).name if model else names[0]
    for failure in ranked.failed:
        if failure.model == name:
            raise InputError(f"{name} could not be fitted: {failure.error}")
    if name not in names:
        raise InputError(f"{name} is not in this comparison: {suggestion(name, names)}")
    if model is None:
        screen.remark([f"Pricing with {name}, the best of the comparison; --model picks another"])
    entry = comparison["ranking"][names.index(name)]
    # A ranking from the API or from release 0.1.0 may have no market.
    market = entry.get("market") or comparison.get("market")
    fit = {field: entry.get(field) for field in ("model", "params", "paces", "exercise")}
    return fit | {"uncertainty": None} | ({"market": market} if market else {})


def _request(saved: Body, fields: Body, exercise: str | None) -> PriceRequest:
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
    # Said aloud, since a fit to American quotes prices European options too unless asked.
    is_european = all(option.exercise == "european" for option in request.options)
    style = "; European exercise" if is_european else ""
    screen.heading(name + (fitted if is_fit and result.valuation_date else "") + style)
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
