"""A book, priced and explained from fits that are at hand."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from smilefit.arguments import greek_names, is_frame, plain, records_of
from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, with_notices
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult
from smilefit.library.inputs.files import with_profile
from smilefit.library.inputs.keywords import BookFields, ExplainFields, spelled_out
from smilefit.library.inputs.surfaces import DataFrame
from smilefit.pricing.basis import Fitted
from smilefit.pricing.books import explain, respond
from smilefit.pricing.books.explanation import Explained, Explanation
from smilefit.pricing.books.fits import given_fits
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.quotes.positions import PositionFileOptions, read_positions

# A file; columns by field name, as in a dict or a data frame; or a list of positions.
Positions: TypeAlias = (
    str | PathLike[str] | DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]
)
# A fit, or its `model`, `params`, `market` and any `paces` and `exercise` by name.
GivenFit: TypeAlias = CalibrationResult | Mapping[str, Any]
Fits: TypeAlias = Mapping[str, GivenFit | Sequence[GivenFit]] | CalibrationResult


@spelled_out(BookRequest, PositionFileOptions)
def price_book(
    positions: Positions,
    fits: Fits,
    **fields: Unpack[BookFields],
) -> BookResult:
    """Price positions from `fits`, which has one or several for each underlying.

    `fields` are the other fields of POST /v1/books, and for a file those of its reader.
    """
    body, remarks = book_body(positions, fields)
    asked = validated(BookRequest, body)
    return with_notices(respond.price_book(asked, _at_hand(asked, fits, "fits")), remarks)


@spelled_out(Explained, PositionFileOptions)
def explain_book(
    positions: Positions, before: Fits, after: Fits, **fields: Unpack[ExplainFields]
) -> Explanation:
    """Profit and loss from the fits `before` to those `after`, by its causes.

    Each is by underlying, or the one fit of a book on one underlying. `fields` are the other
    fields of POST /v1/books/explain, and for a file those of its reader.
    """
    body, remarks = book_body(positions, fields)
    asked = validated(Explained, body)
    book = asked.as_book()
    fits = _at_hand(book, before, "before"), _at_hand(book, after, "after")
    return with_notices(explain.explain_book(asked, *fits), remarks)


def _at_hand(book: BookRequest, fits: Fits, field: str) -> explain.Fits:
    names = {position.underlying for position in book.positions}
    if isinstance(fits, CalibrationResult) and len(names) == 1:
        fits = dict.fromkeys(names, fits)
    if not isinstance(fits, Mapping):
        raise InputError(f'{field} must be by underlying, as in {{"SPX": fit}}', field=field)
    given = {
        name: [
            Fitted.of(plain(fit), f"{field}.{name}") if isinstance(fit, Mapping) else fit._fitted()
            for fit in (own if isinstance(own, Sequence) else [own])
        ]
        for name, own in fits.items()
    }
    return given_fits(book, given)


def book_body(
    positions: Positions, fields: Mapping[str, Any]
) -> tuple[dict[str, Any], list[Notice]]:
    """A request's fields, and the notices about a file."""
    body = with_profile(plain(fields))
    if "greeks" in body:
        body["greeks"] = greek_names(body["greeks"])
    if not isinstance(positions, str | PathLike):
        return body | {"positions": _records(positions)}, []
    reading = {name: body.pop(name) for name in PositionFileOptions.model_fields & body.keys()}
    read = read_positions(Path(positions).read_bytes(), validated(PositionFileOptions, reading))
    return body | {"positions": read.positions}, read.notices


def _records(positions: Any) -> Any:
    if not (hasattr(positions, "keys") or is_frame(positions)):
        return plain(positions)
    return records_of(positions)
