"""`smilefit exotics`."""

import re
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.base.progress import OnProgress
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.library import price_exotics
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticPrice, ExoticsRequest, ExoticsResult
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, overridden, pairs, parsed
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.screen import number

# Commas and spaces part the fields, except inside a list of dates.
_FIELD = re.compile(r"(?:\[[^\]]*\]|[^,\s])+")
_COLUMNS = [">Price", ">Std. error", ">Delta"]


def read_products(texts: list[str]) -> list[Body]:
    """Each text is a kind and its NAME=VALUE fields, or JSON for one product or for several."""
    products: list[Body] = []
    for text in texts:
        if isinstance(given := parsed(text), dict | list):
            products += given if isinstance(given, list) else [given]
            continue
        fields = _FIELD.findall(text)
        if fields and "=" not in fields[0]:
            fields[0] = f"kind={fields[0]}"
        product = pairs(fields, "--product")
        if isinstance(dates := product.get("observations"), str) and dates.startswith("["):
            product["observations"] = [parsed(each) for each in re.findall(r"[^][,\s]+", dates)]
        products.append(product)
    return products


def run_exotics(path: Path | None, fields: Body, as_json: bool) -> None:
    saved = inputs.read_json_object(path) if path else {}
    if "products" not in saved | fields:
        raise InputError(
            "there is nothing to price: give a --product, such as 'variance_swap maturity=1'"
        )
    with screen.progress_bar() as on_progress:
        result = _priced(saved, fields, on_progress)
    if as_json:
        print(result.model_dump_json())
    else:
        _show((saved | fields)["products"], result)


def _priced(saved: Body, fields: Body, on_progress: OnProgress) -> ExoticsResult:
    if "ranking" in saved or (inputs.is_saved_fit(saved) and "market" in saved):
        fit = (
            validated(ComparisonResult, saved)
            if "ranking" in saved
            else validated(CalibrationResult, saved)
        )
        changes = overridden({}, fields)
        if changes.keys() & {"model", "params"}:
            raise InputError("the file has its own models and parameters: leave those flags out")
        return price_exotics(fit, progress=on_progress, **changes)
    if inputs.is_saved_fit(saved):
        # An estimate, which has no market.
        saved = {name: saved[name] for name in ("model", "params")}
    body = overridden(saved, fields)
    if not saved and not body.keys() >= {"model", "params"}:
        raise InputError(
            "give a saved fit, comparison or request, or --model and a --param for each parameter"
        )
    if "params" in body and "market" not in body:
        raise InputError("the market is missing: give --spot, and --rate unless it is zero")
    return respond.price_exotics(validated(ExoticsRequest, body), (), on_progress)


def _cells(price: ExoticPrice) -> list[str]:
    cells = [number(price.price, ".8g"), number(price.standard_error, ".2g"), number(price.delta)]
    return cells + ([] if price.fair_variance is None else [number(price.fair_variance)])


def _show(products: list[Body], answer: ExoticsResult) -> None:
    for place, (product, result) in enumerate(zip(products, answer.results, strict=True)):
        if place:
            print()
        terms = ", ".join(f"{name} {value}" for name, value in product.items() if name != "kind")
        columns = _COLUMNS + ([] if result.fair_variance is None else [">Fair variance"])
        screen.heading(f"{product['kind']}: {terms}")
        if result.by_model and result.range:
            rows = [
                [
                    model,
                    number(100 * each.iv_rmse, ".3f"),
                    *_cells(each),
                    "yes" if each.fits_well else "no",
                ]
                for model, each in result.by_model.items()
            ]
            screen.table(["Model", ">RMSE", *columns, "Fits well"], rows)
            print("\nRange over the models that fit well: {:.8g} to {:.8g}".format(*result.range))
        else:
            screen.table(
                ["Model", *columns, "Method"], [[result.model, *_cells(result), result.method]]
            )
        screen.warn(result.warnings)
    screen.warn([said for said in answer.warnings if "of the results carry warnings" not in said])
