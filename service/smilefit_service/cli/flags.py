"""The flags that commands share, and how their text becomes the fields of a request."""

import inspect
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

Body = dict[str, Any]
STANDARD_INPUT = Path("-")


def flag(panel: str | None, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


FIT, FILE, MARKET = "The fit", "Reading the file", "The market"

NoMarks = Annotated[bool, flag(None, None, "Price from the model under the marks.", "--no-marks")]
Report = Annotated[Path | None, flag(None, "FILE", "Also write a self-contained HTML report.")]


@dataclass(frozen=True)
class MarketFlags:
    spot: Annotated[float | None, flag(MARKET, "PRICE", "The price of the underlying.")] = None
    rate: Annotated[
        str | None, flag(MARKET, "RATE", "A decimal (0.03 is 3%), or a zero curve as JSON.")
    ] = None
    dividend_yield: Annotated[str | None, flag(MARKET, "RATE", "In the same form.")] = None
    dividends: Annotated[
        list[str] | None,
        flag(
            MARKET,
            "WHEN=AMOUNT",
            "A cash dividend, by its ex-date or in years; may be repeated. Or all as JSON.",
            "--dividend",
            "--dividends",
        ),
    ] = None
    valuation_date: Annotated[str | None, flag(MARKET, "DATE", "An ISO date or time.")] = None
    calendar: Annotated[
        str | None, flag(MARKET, "NAME", "Of marks: an exchange such as XNYS, weekdays or always.")
    ] = None
    closed_day_weight: Annotated[
        float | None, flag(MARKET, "SHARE", "Of an open day's variance; 0.1 by default.")
    ] = None
    events: Annotated[
        list[str] | None,
        flag(MARKET, "TIME[=MOVE]", "Such as earnings. With no move, it is implied.", "--event"),
    ] = None

    def fields(self) -> Body:
        rates = {"rate": parsed(self.rate), "dividend_yield": parsed(self.dividend_yield)}
        events = [
            given({"time": time, "move": parsed(move or None)})
            for time, _, move in (text.partition("=") for text in self.events or ())
        ]
        found = given(vars(self) | rates | {"events": events})
        if self.dividends:  # An empty JSON list says that there are none.
            found["dividends"] = [each for text in self.dividends for each in _dividends(text)]
        return found


def _dividends(text: str) -> list[Any]:
    if isinstance(several := parsed(text), list):
        return several
    return [
        {"ex_date" if re.match(r"\d{4}-", when) else "maturity": parsed(when), "amount": amount}
        for when, amount in pairs([text], "--dividend").items()
    ]


@dataclass(frozen=True)
class FileFlags:
    date_order: Annotated[
        str | None, flag(FILE, "ORDER", "day_first or month_first: 01/02/2024.")
    ] = None
    decimal_mark: Annotated[str | None, flag(FILE, "MARK", "point or comma: 1,234 and 1.234.")] = (
        None
    )
    sheet: Annotated[str | None, flag(FILE, "NAME", 'Which sheet; or several, as ["A", "B"].')] = (
        None
    )

    def fields(self) -> Body:
        return given(vars(self))


@dataclass(frozen=True)
class TableFlags(FileFlags):
    """For files of quotes and of positions."""

    profile: Annotated[
        str | None, flag(FILE, "NAME|FILE", "One of `smilefit profiles`, or your own TOML file.")
    ] = None
    expiry_rule: Annotated[
        str | None, flag(FILE, "RULE", "For contract months, such as second_friday.")
    ] = None
    columns: Annotated[
        list[str] | None,
        flag(FILE, "MEANING=HEADER", "Such as strike=K, or strike=3 for the third.", "--column"),
    ] = None

    def fields(self) -> Body:
        from smilefit.library.inputs.files import with_profile

        return with_profile(given(vars(self) | {"columns": pairs(self.columns, "--column")}))


@dataclass(frozen=True)
class QuoteFileFlags(TableFlags):
    underlying: Annotated[
        str | None, flag(FILE, "NAME", "Names it; picks one if there are several.")
    ] = None
    expiry: Annotated[
        str | None, flag(FILE, "DATE", "For a file without expiries; or picks one.")
    ] = None
    type: Annotated[
        str | None, flag(FILE, "TYPE", "call or put, for a file without types; or picks one.")
    ] = None
    exercise: Annotated[
        str | None, flag(FILE, "STYLE", "american or european; by default it is recognised.")
    ] = None
    maturity_unit: Annotated[str | None, flag(FILE, "UNIT", "years, months or days.")] = None
    strike_unit: Annotated[str | None, flag(FILE, "UNIT", "price or moneyness.")] = None
    volatility_unit: Annotated[str | None, flag(FILE, "UNIT", "decimal or percent.")] = None
    delta_convention: Annotated[
        str | None,
        flag(FILE, "NAME", "spot or forward, or either with _premium_adjusted: for FX deltas."),
    ] = None
    atm: Annotated[str | None, flag(FILE, "NAME", "forward or delta_neutral.")] = None
    strangle: Annotated[str | None, flag(FILE, "NAME", "smile or market: the butterflies.")] = None
    filters: Annotated[
        list[str] | None,
        flag(FILE, "NAME=VALUE", "Such as min_days=14 or min_moneyness=0.8.", "--filter"),
    ] = None

    def fields(self) -> Body:
        return given(super().fields() | {"filters": pairs(self.filters, "--filter")})


@dataclass(frozen=True)
class FitFlags:
    method: Annotated[
        str | None, flag(FIT, "NAME", "auto, local, three_phase, annealing, pso or genetic.")
    ] = None
    objective: Annotated[
        str | None,
        flag(
            FIT,
            "NAME",
            "implied_vol, bid_ask, price, relative_price, absolute_relative_price or alternating.",
        ),
    ] = None
    weighting: Annotated[str | None, flag(FIT, "NAME", "equal, vega or spread.")] = None
    term_structure: Annotated[
        str | None, flag(FIT, "NAME", "none, or paces for each expiry: shared or by_part.")
    ] = None
    fixed: Annotated[list[str] | None, flag(FIT, "NAME=VALUE", "Hold a parameter.")] = None
    holdout: Annotated[
        list[str] | None, flag(FIT, "WHEN", "Leave out a maturity (years) or an expiry (date).")
    ] = None
    prior: Annotated[
        Path | None, flag(FIT, "FILE", "Regularise to a fit or an estimate saved with --json.")
    ] = None
    strength: Annotated[
        str | None, flag(FIT, "NUMBER", "Of the pull to the prior; by default, morozov.")
    ] = None
    seed: Annotated[int | None, flag(FIT, "NUMBER", "Of the search; 0 by default.")] = None
    time_limit: Annotated[float | None, flag(FIT, "SECONDS", "Then the best fit so far.")] = None
    others: Annotated[
        list[str] | None,
        flag(FIT, "FIELD=JSON", "Any other field of the request: feller=true.", "--set"),
    ] = None

    def fields(self) -> Body:
        """By dotted path. The prior is left to the caller, since it has to be read."""
        named = vars(self) | {
            "holdout_maturities": [parsed(when) for when in self.holdout or ()],
            "regularization.strength": parsed(self.strength),
            **under("fixed", pairs(self.fixed, "--fixed")),
            **dict.fromkeys(["holdout", "strength", "fixed", "prior", "others"]),
        }
        return given(named) | pairs(self.others, "--set")


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass argument into a flag for each of its fields. Typer has no groups."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def spread(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (members[name].values() if name in groups else [own[name]])
    ]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def parsed(text: str | None) -> Any:
    """A number or other JSON as its value, and any other text as it is."""
    if text is None:
        return None
    for parse in (json.loads, float):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text


def pairs(texts: Iterable[str] | None, name: str) -> Body:
    """From NAME=VALUE, or from a JSON object as the API would take it."""
    from smilefit.base.errors import InputError

    found: Body = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if isinstance(several := parsed(text), dict):
            found |= several
        elif key and equals:
            found[key.strip()] = parsed(value)
        else:
            raise InputError(f"{name} has {text!r}: write it as NAME=VALUE, one for each {name}")
    return found


def listed(texts: Iterable[str] | None) -> list[str]:
    """Of a flag that takes commas, and may be repeated."""
    return [word.strip() for text in texts or () for word in text.split(",")]


def under(name: str, fields: Body) -> Body:
    return {f"{name}.{field}": value for field, value in fields.items()}


def given(fields: Body) -> Body:
    return {name: value for name, value in fields.items() if value not in (None, [], {})}


def overridden(body: Body, changes: Body) -> Body:
    """A copy of the body with a value put at each dotted path."""
    body = dict(body)
    for path, value in changes.items():
        name, _, rest = path.partition(".")
        inner = body.get(name)
        body[name] = (
            overridden(inner if isinstance(inner, dict) else {}, {rest: value}) if rest else value
        )
    return body
