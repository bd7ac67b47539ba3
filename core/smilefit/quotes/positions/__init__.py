"""Reads a desk's positions, as brokers export them and people type them."""

from pydantic import Field

from smilefit.base.notices import WithNotices
from smilefit.base.schema import Name, Positive, Request
from smilefit.pricing.books.request import MAX_POSITIONS, Position
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.request import Exercise
from smilefit.quotes.files import read_sheets
from smilefit.quotes.files.sheet import too_large
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.positions.columns import find_columns, role_of
from smilefit.quotes.positions.rows import RowReader
from smilefit.quotes.request import DateOrder, DecimalMark


class PositionFileOptions(Request):
    """What the file does not say."""

    model: Name | None = Field(None, description="For the rows that name none")
    term_structure: TermStructure | None = Field(None, description="For the rows that name none")
    exercise: Exercise | None = Field(None, description="For the rows that name none")
    multiplier: Positive | None = Field(None, description="Units of the underlying in a contract")
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    sheet: Name | None = None


class PositionFile(WithNotices):
    positions: list[Position]
    assumptions: list[str]


def read_positions(data: bytes, options: PositionFileOptions) -> PositionFile:
    """A row that holds something and cannot be read is an error: no total may lack it unseen."""
    trail = AuditTrail()
    columns = find_columns(read_sheets(data, options.sheet, role_of, trail))
    if len(columns.lines) > MAX_POSITIONS:
        raise too_large(f"{len(columns.lines):,} positions, and the limit is {MAX_POSITIONS:,}")
    positions = RowReader(columns, options.model_dump(), trail).positions()
    return PositionFile(positions=positions, **trail.told())
