"""`smilefit book` and `smilefit explain`: from a file and flags to a result."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any

from smilefit import ComparisonResult
from smilefit.base.errors import InputError, SmilefitError
from smilefit.base.notices import Notice, with_notices
from smilefit.base.validation import validated
from smilefit.pricing.basis import Fitted
from smilefit.pricing.books.explain import Fits, explain_book
from smilefit.pricing.books.explanation import Explained, ExplainRequest, Explanation
from smilefit.pricing.books.fits import given_fits
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.pricing.books.respond import price_book
from smilefit.quotes.positions import PositionFileOptions, read_positions
from smilefit_service.cli import inputs
from smilefit_service.cli.flags import Body, given, pairs
from smilefit_service.cli.output import Output, remark
from smilefit_service.settings import Settings
from smilefit_service.stored_fits import fits_of_book, fits_to_explain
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
    if saved:
        result = price_book(request, _saved_fits(request, saved, "--fit"))
    else:
        result = fits_of_book(_database(settings, "--fit"), request).price(request)
    _show(with_notices(result, notices), output)


def run_explanation(
    settings: Settings,
    path: Path,
    fields: Body,
    reading: Body,
    before: list[str],
    after: list[str],
    output: Output,
) -> None:
    body, notices = _body(path, reading)
    if bool(before) != bool(after) or (before and fields.keys() & {"from", "to"}):
        raise InputError("give --before and --after, or else --from and --to")
    if before:
        asked = validated(Explained, {x: body[x] for x in body if x not in ("from", "to")} | fields)
        book = asked.as_book()
        fits = _saved_fits(book, before, "--before"), _saved_fits(book, after, "--after")
        result = explain_book(asked, *fits)
    else:
        request = validated(ExplainRequest, body | fields)
        result = fits_to_explain(_database(settings, "--before and --after"), request).explain()
    _show(with_notices(result, notices), output)


def _show(result: BookResult | Explanation, output: Output) -> None:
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


def _saved_fits(request: BookRequest, saved: list[str], flag: str) -> Fits:
    at_hand = defaultdict(list)
    for text in saved:
        name, _, file = text.partition("=")
        if not (name and file):
            raise InputError(f"{flag} has {text!r}: write it as UNDERLYING=FILE")
        fit = inputs.saved_fits(Path(file), inputs.read_json_object(Path(file)))
        at_hand[name].append(
            Fitted.of(vars(fit.best if isinstance(fit, ComparisonResult) else fit))
        )
    return given_fits(request, at_hand)


def _database(settings: Settings, flags: str) -> Database:
    database = Database(settings)
    try:
        check_schema(database)
    except SmilefitError as error:
        raise InputError(
            f"{error}. Without a service's stored fits, give {flags} UNDERLYING=FILE"
        ) from None
    return database
