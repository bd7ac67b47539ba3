"""The products. Each is its fields and what it pays, and knows no model."""

from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from smilefit.base.errors import InputError, suggestion
from smilefit.pricing.exotics.products.american import American
from smilefit.pricing.exotics.products.asian import Asian
from smilefit.pricing.exotics.products.autocallable import Autocallable
from smilefit.pricing.exotics.products.barrier import Barrier
from smilefit.pricing.exotics.products.cliquet import Cliquet
from smilefit.pricing.exotics.products.forward_start import ForwardStart
from smilefit.pricing.exotics.products.lookback import Lookback
from smilefit.pricing.exotics.products.product import Product
from smilefit.pricing.exotics.products.variance_swap import VarianceSwap

__all__ = ["KINDS", "AnyProduct", "Product"]

_Products = (
    VarianceSwap | ForwardStart | Barrier | Asian | Lookback | Cliquet | American | Autocallable
)
KINDS = [get_args(each.model_fields["kind"].annotation)[0] for each in get_args(_Products)]


def _of_a_known_kind(given: Any) -> Any:
    if isinstance(given, dict) and (kind := given.get("kind")) not in KINDS:
        said = "kind is missing" if kind is None else f"unknown kind '{str(kind)[:80]}'"
        message = f"{said}: {suggestion(str(kind or ''), KINDS)}"
        raise InputError(message, code="missing_field" if kind is None else "unknown_name")
    return given


AnyProduct = Annotated[_Products, Field(discriminator="kind"), BeforeValidator(_of_a_known_kind)]
