"""A book, priced from fits that are at hand."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from smilefit.base.errors import InputError
from smilefit.base.validation import validated
from smilefit.calibration.result import CalibrationResult
from smilefit.library.arguments import broadcast, plain
from smilefit.pricing.books import respond
from smilefit.pricing.books.fits import Found, given_fits
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.quotes.positions import PositionFileOptions, read_positions

# A file; columns by field name, as in a dict or a data frame; or a list of positions.
Positions: TypeAlias = str | PathLike[str] | Mapping[str, Any] | Sequence[Mapping[str, Any]]
# A fit, or its `model`, `params`, `market` and any `paces` by name.
GivenFit: TypeAlias = CalibrationResult | Mapping[str, Any]


def price_book(
    positions: Positions, fits: Mapping[str, GivenFit | Sequence[GivenFit]], **fields: Any
) -> BookResult:
    """Price positions from `fits`, which has one or several for each underlying.

    `fields` are the other fields of POST /v1/books, and for a file those of its reader.
    """
    fields, remarks = plain(fields), []
    if isinstance(positions, str | PathLike):
        reading = {
            name: fields.pop(name) for name in PositionFileOptions.model_fields & fields.keys()
        }
        read = read_positions(Path(positions).read_bytes(), validated(PositionFileOptions, reading))
        fields["positions"], remarks = read.positions, read.warnings
    else:
        fields["positions"] = _records(positions)
    request = validated(BookRequest, fields)
    if not isinstance(fits, Mapping):
        raise InputError('fits must be by underlying, as in {"SPX": fit}', field="fits")
    at_hand = {
        name: [
            Found.of(plain(dict(fit) if isinstance(fit, Mapping) else vars(fit)), f"fits.{name}")
            for fit in (own if isinstance(own, Sequence) else [own])
        ]
        for name, own in fits.items()
    }
    result = respond.price_book(request, given_fits(request, at_hand))
    result.warnings.extend(remarks)
    return result


def _records(positions: Any) -> Any:
    if not hasattr(positions, "keys"):
        return plain(positions)
    names = list(positions.keys())
    # As objects, so that each cell keeps its type.
    columns = broadcast({name: np.array(positions[name], object) for name in names})
    return [
        # NaN is how a column says that a row has no value.
        {name: _as_field(cell) for name, cell in zip(names, row, strict=True) if cell == cell}
        for row in zip(*(plain(column.ravel().tolist()) for column in columns), strict=True)
    ]


def _as_field(cell: Any) -> Any:
    """A data frame holds a date as its midnight."""
    is_date = isinstance(cell, datetime) and not cell.tzinfo and cell.time() == time()
    return cell.date() if is_date else cell
