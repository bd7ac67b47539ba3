"""What a caller may say about a quote file. Whatever is given overrides the file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from smilefit.base.errors import InputError, suggestion
from smilefit.base.schema import Moment, Name, Positive, Request
from smilefit.market import Dividends, Yield
from smilefit.quotes.chain.american.recognition import AskedExercise
from smilefit.quotes.chain.filters import QuoteFilters

DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]
DeltaConvention = Literal["spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted"]
AtTheMoney = Literal["forward", "delta_neutral"]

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


def _known_role(role: object) -> object:
    if role not in COLUMN_ROLES:
        name = str(role)[:80]
        raise InputError(
            f"columns maps a meaning to a header, and '{name}' is not a meaning: "
            f"{suggestion(name, COLUMN_ROLES)}",
            field="columns",
            code="unknown_name",
        )
    return role


class QuoteFileOptions(Request):
    """The facts that a file lacks, and the answers to what it leaves ambiguous."""

    underlying: Name | None = Field(None, description="Its name; picks one if there are several")
    valuation_date: Moment | None = Field(
        None, description="When the quotes were taken; picks one date if there are several"
    )
    spot: Positive | None = None
    rate: Yield | None = Field(None, description="A flat rate or a zero curve")
    dividend_yield: Yield | None = Field(None, description="A flat yield or a zero curve")
    dividends: Dividends | None = Field(
        None, description="Cash dividends; dividend_yield is then the borrow"
    )
    exercise: AskedExercise = Field(
        "auto", description="American prices are converted to their European equivalents"
    )
    expiry: Moment | None = Field(
        None, description="For a file without expiries; picks one if there are several"
    )
    type: Literal["call", "put"] | None = Field(
        None, description="For a file without types; picks one if there are both"
    )
    maturity_unit: Literal["years", "months", "days"] | None = None
    strike_unit: Literal["price", "moneyness"] | None = Field(
        None, description="Whether the strikes are prices, or shares of the spot"
    )
    volatility_unit: Literal["decimal", "percent"] | None = None
    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024")
    decimal_mark: DecimalMark | None = Field(None, description="How to read 1,234 and 1.234")
    sheet: Name | None = Field(None, description="Which sheet of a workbook")
    columns: dict[
        Annotated[str, BeforeValidator(_known_role)],
        Name | Annotated[int, Field(strict=True, ge=1)] | None,
    ] = Field(
        {},
        description='A header, or a position from 1, for each meaning: {"strike": "K"}. '
        "null ignores what the file has for that meaning",
    )
    filters: QuoteFilters = QuoteFilters()
    delta_convention: DeltaConvention | None = Field(
        None,
        description="For quotes by delta. rate is then the domestic rate, and dividend_yield the "
        "foreign one",
    )
    atm: AtTheMoney | None = Field(None, description="Which strike ATM is, among quotes by delta")
    strangle: Literal["smile", "market"] | None = Field(
        None, description="Whether butterflies are those of the smile, or brokers' strangles"
    )


class QuoteRecords(QuoteFileOptions):
    """Raw quotes without a file."""

    quotes: list[dict[str, Any]] = Field(
        min_length=1, fail_fast=True, description="Records with the columns that a file would have"
    )
