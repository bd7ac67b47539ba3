"""What each vendor and each venue does, as data. It steers the stages, and reads nothing itself.

In: the files in `data/profiles/`, or a caller's own. Out: a `Profile`, and the usual `words`.
"""

import json
import tomllib
from importlib.resources import files
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from smilefit.base.errors import InputError, suggestion
from smilefit.base.schema import Name, Positive, Request
from smilefit.quotes.profiles.templates import checked, checked_symbol
from smilefit.quotes.profiles.venues import NOWHERE, ExpiryRule, Venue

DOCUMENTS = {
    file.name[:-5]: {"name": file.name[:-5]} | tomllib.loads(file.read_text("utf-8"))
    for file in sorted(files("smilefit").joinpath("data/profiles").iterdir(), key=str)
    if file.name.endswith(".toml")
}

DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]
DeltaConvention = Literal["spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted"]
AtTheMoney = Literal["forward", "delta_neutral"]
Header = Name | Annotated[int, Field(strict=True, ge=1)] | None
_Cells = Annotated[list[Annotated[str, AfterValidator(checked)]], Field(max_length=10)]
_MAX_TEXT = 20_000


def _parsed(given: Any) -> Any:
    """A form's fields and a terminal's flags are text, even where they hold JSON or TOML."""
    text = given.lstrip("\ufeff \r\n") if isinstance(given, str) else ""
    if len(text) > _MAX_TEXT:
        raise InputError(f"it has over {_MAX_TEXT:,} characters", code="limit_exceeded")
    try:
        if text.startswith(("{", '["')):
            return json.loads(text)
        return tomllib.loads(text) if "\n" in text or " = " in text else given
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is neither a name, nor valid JSON or TOML: {error}") from None


def _document(given: Any) -> Any:
    if isinstance(given := _parsed(given), str) and given not in DOCUMENTS:
        remedy = suggestion(given, DOCUMENTS)
        raise InputError(f"there is no profile {given[:80]!r}: {remedy}", code="unknown_name")
    return DOCUMENTS[given] if isinstance(given, str) else given


def _sheets(given: Any) -> Any:
    return _parsed(given) if isinstance(given, str) and given.startswith('["') else given


def _venue(given: Any) -> Any:
    return _document(given).get("venue", {}) if isinstance(given, str) else given


class Spelling(Request):
    """How any file is written."""

    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024")
    decimal_mark: DecimalMark | None = Field(None, description="How to read 1,234 and 1.234")
    sheet: Annotated[Name | list[Name] | None, BeforeValidator(_sheets)] = Field(
        None,
        description="Which sheet, or a list of those to join. In JSON or XML, a path such as "
        "`data.items`",
    )
    expiry_rule: ExpiryRule | None = Field(
        None,
        description="When contract months end: `first` to `fourth`, `last` or `second_last`, "
        "joined to a weekday or to `trading_day`. By default `third_friday`",
    )


class Conventions(Spelling):
    """What holds for a vendor's quotes on any day."""

    underlying: Name | None = Field(None, description="Its name; picks one if there are several")
    exercise: Literal["auto", "european", "american"] = Field(
        "auto", description="American prices are converted to European ones"
    )
    type: Literal["call", "put"] | None = Field(
        None, description="For a file without types; picks one if there are both"
    )
    maturity_unit: Literal["years", "months", "days"] | None = Field(
        None, description="Of maturities such as 1, 2, 3"
    )
    strike_unit: Literal["price", "moneyness"] | None = Field(
        None, description="Whether the strikes are prices, or shares of the spot"
    )
    volatility_unit: Literal["decimal", "percent"] | None = Field(
        None, description="Of volatilities around 2 to 3.5"
    )
    delta_convention: DeltaConvention | None = Field(
        None,
        description="For quotes by delta",
    )
    atm: AtTheMoney | None = Field(None, description="Which strike ATM is, among quotes by delta")
    strangle: Literal["smile", "market"] | None = Field(
        None, description="Whether butterflies are those of the smile, or brokers' strangles"
    )


class Profile(Conventions):
    """What one vendor's files do. A header may have alternatives: `Qty|Quantity`."""

    name: Name = Field("custom", description="By default that of the profile's file")
    description: str = Field("", max_length=300)
    reads: Literal["quotes", "positions"] | None = Field(
        None, description="Among which files a shipped profile is recognised"
    )
    match: list[Name] = Field(
        [],
        max_length=20,
        description="Headers that all stand in one row, within the first 60 rows of quotes or "
        "5,000 of positions",
    )
    columns: dict[Name, Header | Literal[False]] = Field(
        {}, max_length=80, description="As in a request, with `false` for `null`"
    )
    symbols: list[Annotated[str, AfterValidator(checked_symbol)]] = Field(
        [], max_length=10, description="Patterns of symbols, which are tried before the usual ones"
    )
    keep: dict[Name, _Cells] = Field(
        {}, max_length=5, description="By header, patterns of the cells whose rows are read"
    )
    skip: dict[Name, _Cells] = Field(
        {},
        max_length=5,
        description='By header, those of rows to pass over: `{ Session = ["Night"] }`',
    )
    until: _Cells = Field([], description="Patterns of the first cell of the row after the table")
    values: dict[Name, dict[Name, Name]] = Field(
        {}, max_length=5, description='By header, cells to replace: `{ Side = { 1 = "long" } }`'
    )
    grouped: bool = Field(False, description="Positions stand under a row with their underlying")
    multiplier: Positive | None = Field(
        None, description="Units in a contract, where neither a column nor the symbol tells"
    )
    price_scale: Positive = Field(1.0, description="0.01 for prices in cents of the strikes' unit")
    time_zone: ZoneInfo | None = Field(
        None, description="Of the times that have none, such as `Asia/Tokyo`"
    )
    venue: Annotated[Venue, BeforeValidator(_venue, json_schema_input_type=Venue | str)] = Field(
        NOWHERE, description='`"us"`, `"crypto"`, or a table'
    )


ProfileField = Annotated[
    Profile | None,
    BeforeValidator(_document, json_schema_input_type=Profile | str | None),
    Field(description="A name from GET /v1/profiles, or a whole profile as JSON or TOML"),
]
PROFILES = {
    name: Profile.model_validate(each, context="shipped") for name, each in DOCUMENTS.items()
}
US = PROFILES["us"].venue
