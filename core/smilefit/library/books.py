"""A book, priced from fits that are at hand."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult
from smilefit.library.arguments import greek_names, is_frame, plain, records_of
from smilefit.library.display.frames import by_column, flattened, frame
from smilefit.library.display.summary import Summary, block_of, counted, notes
from smilefit.library.inputs.keywords import BookFields, spelled_out
from smilefit.library.inputs.surfaces import DataFrame
from smilefit.library.results.base import LibraryResult
from smilefit.pricing.books import request, respond
from smilefit.pricing.books.fits import Found, given_fits
from smilefit.pricing.books.request import BookRequest
from smilefit.quotes.positions import PositionFileOptions, read_positions

if TYPE_CHECKING:
    import pandas as pd

# A file; columns by field name, as in a dict or a data frame; or a list of positions.
Positions: TypeAlias = (
    str | PathLike[str] | DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]
)
# A fit, or its `model`, `params`, `market` and any `paces` and `exercise` by name.
GivenFit: TypeAlias = CalibrationResult | Mapping[str, Any]


class BookResult(LibraryResult, request.BookResult):
    """A book's positions, totals and scenarios."""

    def to_frame(self) -> "pd.DataFrame":
        """One row for each position, in the order given."""
        return frame(by_column(map(flattened, self.positions)))

    def _summary(self, whole: bool) -> Summary:
        totals = [{"underlying": name} | flattened(each) for name, each in self.totals.items()]
        scenarios = [flattened(dict(each)) for each in self.scenarios]
        errors = [
            f"positions[{place}]: {each['error']}"
            for place, each in enumerate(self.positions)
            if "error" in each
        ]
        return Summary.of(
            f"A book of {counted(len(self.positions), 'position')}",
            [],
            [block_of(by_column(rows), whole) for rows in (totals, scenarios)],
            notes("Not priced", errors, whole) + notes("Warning", self.warnings, whole),
        )


@spelled_out(BookRequest, PositionFileOptions)
def price_book(
    positions: Positions,
    fits: Mapping[str, GivenFit | Sequence[GivenFit]],
    **fields: Unpack[BookFields],
) -> BookResult:
    """Price positions from `fits`, which has one or several for each underlying.

    `fields` are the other fields of POST /v1/books, and for a file those of its reader.
    """
    body, remarks = book_body(positions, fields)
    asked = validated(BookRequest, body)
    if not isinstance(fits, Mapping):
        raise InputError('fits must be by underlying, as in {"SPX": fit}', field="fits")
    at_hand = {
        name: [
            Found.of(plain(dict(fit) if isinstance(fit, Mapping) else vars(fit)), f"fits.{name}")
            for fit in (own if isinstance(own, Sequence) else [own])
        ]
        for name, own in fits.items()
    }
    result = BookResult.of(respond.price_book(asked, given_fits(asked, at_hand)))
    result.warnings.extend(remarks)
    return result


def book_body(positions: Positions, fields: BookFields) -> tuple[dict[str, Any], list[str]]:
    """A request's fields, and the warnings about a file."""
    body = plain(fields)
    if "greeks" in body:
        body["greeks"] = greek_names(body["greeks"])
    if not isinstance(positions, str | PathLike):
        return body | {"positions": _records(positions)}, []
    reading = {name: body.pop(name) for name in PositionFileOptions.model_fields & body.keys()}
    read = read_positions(Path(positions).read_bytes(), validated(PositionFileOptions, reading))
    return body | {"positions": read.positions}, read.warnings


def _records(positions: Any) -> Any:
    if not (hasattr(positions, "keys") or is_frame(positions)):
        return plain(positions)
    return records_of(positions)
