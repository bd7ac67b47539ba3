"""Reads a desk's positions, as brokers export them and people type them."""

from pydantic import Field

from smilefit.pricing.books.request import MAX_POSITIONS, Position
from smilefit.quotes.account import account
from smilefit.quotes.files.sheet import too_large
from smilefit.quotes.layouts.steering import steered
from smilefit.quotes.positions.columns import find_columns, role_of
from smilefit.quotes.positions.rows import RowReader, SkippedRow
from smilefit.quotes.request import PositionFileOptions as PositionFileOptions
from smilefit.quotes.results import Profiled


class PositionFile(Profiled):
    positions: list[Position]
    skipped: list[SkippedRow] = Field([], description="The rows that are no stock or option")


def read_positions(data: bytes, options: PositionFileOptions) -> PositionFile:
    """A row that holds something is read, skipped with a warning, or an error. None goes unseen."""
    sheets, context = steered(data, options, role_of)
    columns = find_columns(sheets, context.request, context.profile)
    if len(columns.lines) > MAX_POSITIONS:
        raise too_large(f"{len(columns.lines):,} positions, and the limit is {MAX_POSITIONS:,}")
    positions, skipped = RowReader(columns, context).read()
    return PositionFile(positions=positions, skipped=skipped, **account(context, columns.preview))
