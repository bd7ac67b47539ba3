"""What a caller may say about a file. Whatever is given overrides the file and its profile."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from smilefit.base.errors import InputError, suggestion
from smilefit.base.schema import Moment, Name, Positive
from smilefit.market import Dividends, Yield
from smilefit.market.clock import ClockFields
from smilefit.pricing.paces import TermStructure
from smilefit.pricing.request import Exercise
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.profiles import Conventions, Header, ProfileField, Spelling

# What a column can say about one option. Side by side, these take `call_` or `put_` in front.
OPTION_COLUMNS = (
    *("symbol", "bid", "ask", "price", "implied_vol", "bid_vol", "ask_vol"),
    *("last", "delta", "volume", "open_interest"),
)
SHARED_COLUMNS = (
    *("strike", "moneyness", "type", "expiry", "maturity", "valuation_date", "underlying"),
    *("spot", "forward", "discount", "rate", "dividend_yield", "root", "settlement", "exercise"),
    *("underlying_price", "spot_bid", "spot_ask", "last_trade"),
)
COLUMN_ROLES = (
    *SHARED_COLUMNS,
    *(side + role for side in ("", "call_", "put_") for role in OPTION_COLUMNS),
)
POSITION_ROLES = (
    *("quantity", "short_quantity", "side", "multiplier", "asset_class", "symbol", "underlying"),
    *("root", "type", "strike", "expiry", "maturity", "exercise"),
    *("id", "model", "term_structure", "calibration"),
)


def known_role(role: object, roles: Sequence[str] = COLUMN_ROLES) -> object:
    if role not in roles:
        name = str(role)[:80]
        message = f"columns maps a meaning to a header, and '{name}' is not a meaning"
        message += f": {suggestion(name, roles)}"
        raise InputError(message, field="columns", code="unknown_name")
    return role


class QuoteFileOptions(Conventions, ClockFields):
    """The facts that a file lacks, and the answers to what it leaves ambiguous."""

    READS: ClassVar = "quotes"
    ROLES: ClassVar = COLUMN_ROLES

    profile: ProfileField = None
    valuation_date: Moment | None = Field(
        None, description="When the quotes were taken; picks one date if there are several"
    )
    spot: Positive | None = Field(
        None,
        description="Needed if the file has no spot, forwards or put-call pairs, or has only "
        "moneyness",
    )
    rate: Yield | None = Field(None, description="A number or a zero curve")
    dividend_yield: Yield | None = Field(None, description="A number or a zero curve")
    dividends: Dividends | None = Field(None, description="Cash dividends, as in a market")
    expiry: Moment | None = Field(
        None, description="For a file without expiries; picks one if there are several"
    )
    columns: dict[Annotated[str, BeforeValidator(known_role)], Header] = Field(
        {},
        description='A header, or a position from 1, for each meaning: `{"strike": "K"}`. `null` '
        "ignores what the file has for it",
    )
    filters: QuoteFilters = QuoteFilters()


class QuoteRecords(QuoteFileOptions):
    """Raw quotes without a file."""

    quotes: list[dict[str, Any]] = Field(
        min_length=1, fail_fast=True, description="Records with the columns that a file would have"
    )


_PositionRole = Annotated[str, BeforeValidator(partial(known_role, roles=POSITION_ROLES))]


class PositionFileOptions(Spelling):
    """What a file of positions does not say."""

    READS: ClassVar = "positions"
    ROLES: ClassVar = POSITION_ROLES

    profile: ProfileField = None
    model: Name | None = Field(None, description="For the rows that name none")
    term_structure: TermStructure | None = Field(None, description="For the rows that name none")
    exercise: Exercise | None = Field(None, description="For the rows that name none")
    multiplier: Positive | None = Field(
        None,
        description="Units of the underlying in a contract, where neither a column nor the symbol "
        "tells",
    )
    columns: dict[_PositionRole, Header] = Field({}, description="As for quotes")
