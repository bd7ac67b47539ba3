"""The whole way from a file's bytes to quotes that are ready to calibrate."""

from datetime import date
from typing import Any

import numpy as np

from smilefit.arrays import nullable
from smilefit.errors import InputError
from smilefit.limits import MAX_QUOTES
from smilefit.market import ForwardPoint, Market
from smilefit.quotes.cells.dates import find_date
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.cells.symbols import CALL, PUT
from smilefit.quotes.chain import cleaning
from smilefit.quotes.chain.exercise import warn_if_american
from smilefit.quotes.chain.forwards import Forwards, file_spot, find_forwards
from smilefit.quotes.files import read_sheets
from smilefit.quotes.layouts import find_columns
from smilefit.quotes.meaning import units
from smilefit.quotes.meaning.draft import Chain
from smilefit.quotes.meaning.matrix_values import settle_matrix_values
from smilefit.quotes.meaning.maturities import settle_dates
from smilefit.quotes.meaning.selection import select_type, select_underlying, settle_types
from smilefit.quotes.meaning.strikes import rescale_strikes, settle_strikes
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions
from smilefit.quotes.results import QuoteSet

_TYPES = {CALL: "call", PUT: "put", 0: None}


def read_quotes(
    data: bytes, filename: str = "", options: QuoteFileOptions | None = None
) -> QuoteSet:
    """Read and clean a file of option quotes, or raise InputError.

    The content alone decides how. A name may be wrong, so it is only a hint in a refusal.
    """
    try:
        # Missing values are NaN throughout, and fail every comparison that would keep an option.
        with np.errstate(all="ignore"):
            return _read(data, options or QuoteFileOptions())
    except InputError as error:
        named = find_date(filename[-200:])
        if named and error.field in ("valuation_date", "expiry") and "has no" in str(error):
            hinted = f"{error}. The file's name mentions {named[0]}"
            raise InputError(hinted, field=error.field) from None
        raise


def _read(data: bytes, options: QuoteFileOptions) -> QuoteSet:
    trail = AuditTrail()
    sheets = read_sheets(data, options.sheet, trail)
    numbers = NumberReader(sheets, options.decimal_mark, trail)
    chain = Chain.parse(find_columns(sheets, options, numbers, trail), numbers, options, trail)

    underlying = select_underlying(chain, options, trail)
    units.choose_quotes(chain, options, trail)
    valuation = settle_dates(chain, options, trail)
    spot = options.spot or file_spot(chain, trail)
    settle_strikes(chain, spot, options, trail)
    settle_matrix_values(chain, spot, options, trail)
    settle_types(chain, options, trail)
    if chain.quotes_vols:
        units.read_vols(chain, options, trail)
    cleaning.drop_unusable(chain, trail)
    in_coin = units.priced_in_coin(chain, spot)
    if not in_coin and options.strike_unit is None:
        rescale_strikes(chain, spot, trail)

    forwards = find_forwards(chain, spot, in_coin, valuation, options, trail)
    warn_if_american(chain, forwards, underlying, trail)
    select_type(chain, options)
    cleaning.drop_unsound(chain, forwards, options.filters, trail)
    return _quote_set(chain, _market(chain, forwards, valuation), underlying, trail)


def _market(chain: Chain, forwards: Forwards, valuation: date | None) -> Market:
    rows = np.array([expiry[0] for expiry in chain.by_expiry()])
    values = np.array([chain.maturity[rows], *forwards.at(chain.maturity[rows])]).T.tolist()
    points = [
        ForwardPoint(expiry=expiry, maturity=maturity, forward=forward, discount=discount)
        for expiry, (maturity, forward, discount) in zip(chain.expiry[rows], values, strict=True)
    ]
    return Market(spot=forwards.spot, valuation_date=valuation, forwards=points)


def _quote_set(chain: Chain, market: Market, underlying: str | None, trail: AuditTrail) -> QuoteSet:
    kept = np.concatenate(list(chain.by_expiry()))
    if kept.size > MAX_QUOTES:
        raise InputError(
            f"{kept.size:,} quotes are usable, and a calibration takes at most {MAX_QUOTES:,}: "
            "narrow them with filters",
            field="filters",
        )
    contract: dict[str, Any] = {
        "type": np.array([_TYPES[sign] for sign in chain.sign.tolist()], dtype=object),
        "strike": np.array(nullable(chain.strike), dtype=object),
        "expiry": chain.expiry,
        "maturity": np.array(nullable(chain.maturity), dtype=object),
    }
    if chain.quotes_vols:
        values = {"implied_vol": chain.vol}
    elif np.isfinite(chain.bid).any():
        values = {"bid": chain.bid, "ask": chain.ask}
    else:
        values = {"price": chain.price}
    lines = np.array(chain.columns.lines)
    dropped = np.flatnonzero(~chain.live)
    dropped = dropped[np.argsort(lines[dropped], kind="stable")]
    return QuoteSet.model_validate(
        {
            "underlying": underlying,
            "market": market,
            "read": lines.size,
            "kept": kept.size,
            "excluded": chain.excluded(),
            "assumptions": trail.assumptions,
            "warnings": trail.warnings,
            "quotes": _records(contract | values, kept),
            "dropped": _records(contract | {"row": lines, "reason": chain.reason}, dropped),
        }
    )


def _records(fields: dict[str, Any], rows: Any) -> list[dict[str, Any]]:
    columns = [values[rows].tolist() for values in fields.values()]
    return [dict(zip(fields, record, strict=True)) for record in zip(*columns, strict=True)]
