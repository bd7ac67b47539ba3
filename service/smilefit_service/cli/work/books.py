"""`smilefit book`: from a file and flags to a priced book."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any

from smilefit import ComparisonResult
from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice, with_notices
from smilefit.base.validation import validated
from smilefit.pricing.basis import Fitted
from smilefit.pricing.books.fits import given_fits
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.pricing.books.respond import price_book
from smilefit.quotes.positions import PositionFileOptions, read_positions
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, given, pairs
from smilefit_service.cli.output import Output, remark
from smilefit_service.settings import Settings
from smilefit_service.stored_fits import fits_of_book
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import check_schema


def scenario_grid(shifts: dict[str, list[Any]]) -> list[Body]:
    axes = given(shifts)
    return [dict(zip(axes, point, strict=True)) for point in product(*axes.values()) if point]


def run_book(
    settings: Settings,
    path: Path,
    fields: Body,
    reading: Body,
    spots: list[str],
    saved: list[str],
    output: Output,
) -> None:
    body, notices = _body(path, reading)
    request = validated(BookRequest, _with_spots(body | fields, pairs(spots, "--spot")))
    result = _from_saved(request, saved) if saved else _from_store(request, settings)
    result = with_notices(result, notices)
    output.show(result, result)
    if failed := sum("error" in position for position in result.positions):
        raise SmilefitError(f"{failed:,} of the {len(result.positions):,} positions have no price")


def _body(path: Path, reading: Body) -> tuple[Body, list[Notice]]:
    data = inputs.read_file(path)
    body = inputs.json_object(path, data)
    # A broker's answer may have an object under that name.
    is_request = not isinstance(body.get("positions", {}), dict) and (
        not reading or (body.keys() & BookRequest.model_fields.keys()) != {"positions"}
    )
    if is_request:
        inputs.refuse_reading_flags(path, reading)
        return body, []
    read = read_positions(data, validated(PositionFileOptions, reading))
    remark(read.assumptions)
    return {"positions": read.positions}, read.notices


def _with_spots(body: Body, spots: Body) -> Body:
    """An underlying's name may hold a point, so it is no dotted path."""
    markets = body.get("markets", {})
    if not (isinstance(markets, dict) and all(isinstance(own, dict) for own in markets.values())):
        return body
    moved = {name: markets.get(name, {}) | {"spot": spot} for name, spot in spots.items()}
    return body | {"markets": markets | moved}


def _from_saved(request: BookRequest, saved: list[str]) -> BookResult:
    at_hand = defaultdict(list)
    for text in saved:
        name, _, file = text.partition("=")
        if not (name and file):
            raise InputError(f"--fit has {text!r}: write it as UNDERLYING=FILE")
        fit = inputs.saved_fits(Path(file), inputs.read_json_object(Path(file)))
        at_hand[name].append(
            Fitted.of(vars(fit.best if isinstance(fit, ComparisonResult) else fit))
        )
    return price_book(request, given_fits(request, at_hand))


def _from_store(request: BookRequest, settings: Settings) -> BookResult:
    database = Database(settings)
    try:
        check_schema(database)
    except SmilefitError as error:
        raise InputError(
            f"{error}. Without a service's stored fits, give --fit UNDERLYING=FILE"
        ) from None
    return fits_of_book(database, request).price(request)
