"""`smilefit exotics`."""

import re
from pathlib import Path

from smilefit import EstimationResult, InputError, price_exotics
from smilefit.base.validation import validated
from smilefit.display.progress import watching
from smilefit.pricing.exotics import respond
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, overridden, pairs, parsed
from smilefit_service.cli.output import Output, is_watched
from smilefit_service.cli.work.pricing import given_parameters

# Commas and spaces part the fields, except inside a list.
_FIELD = re.compile(r"(?:\[[^\]]*\]|[^,\s])+")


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
        for name in ("observations", "past_fixings"):
            if isinstance(listed := product.get(name), str) and listed.startswith("["):
                product[name] = [parsed(each) for each in re.findall(r"[^][,\s]+", listed)]
        products.append(product)
    return products


def run_exotics(path: Path | None, fields: Body, output: Output) -> None:
    body = inputs.read_json_object(path) if path else {}
    if "products" not in body | fields:
        raise InputError(
            "there is nothing to price: give a --product, such as 'variance_swap maturity=1'"
        )
    saved = inputs.saved_fits(path, body) if path and inputs.is_result(body) else None
    if isinstance(saved, EstimationResult):
        body = {"model": saved.model, "params": saved.params}
    if saved and not isinstance(saved, EstimationResult):
        changes = overridden({}, fields)
        if changes.keys() & {"model", "params"}:
            raise InputError("the file has its own models and parameters: leave those flags out")
        result = price_exotics(saved, progress=is_watched(), **changes)
    else:
        request = validated(ExoticsRequest, given_parameters(body, fields))
        with watching(is_watched()) as on_progress:
            result = respond.price_exotics(request, (), on_progress)
    output.show(result, result)
