"""The whole way from a file's bytes to quotes that are ready to calibrate."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cached_property
from typing import Any, Self

import numpy as np

from smilefit.base.arrays import Indices
from smilefit.base.errors import InputError
from smilefit.base.table import Table
from smilefit.calibration.request import Quote
from smilefit.quotes.account import account
from smilefit.quotes.cells.dates import find_date
from smilefit.quotes.cells.headers import meaning_of
from smilefit.quotes.cells.symbols import option_sign
from smilefit.quotes.chain import clean_chain
from smilefit.quotes.chain.cleaned import CleanChain
from smilefit.quotes.checks import check_reading
from smilefit.quotes.contracts import CALL, PUT
from smilefit.quotes.files import frames
from smilefit.quotes.files.sheet import Sheet
from smilefit.quotes.layouts import find_columns
from smilefit.quotes.layouts.preview import Preview
from smilefit.quotes.layouts.preview import QuoteFileError as QuoteFileError
from smilefit.quotes.layouts.steering import steered
from smilefit.quotes.meaning import Choice, interpret, rows_by_choice
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.request import QuoteFileOptions
from smilefit.quotes.results import DroppedQuote, QuoteSet

_DATE_FIELDS = ("valuation_date", "expiry")


def read_quote_file(
    data: bytes, filename: str = "", options: QuoteFileOptions | None = None
) -> QuoteSet:
    """Read and clean a file of option quotes, or raise InputError.

    The content alone decides how. A name may be wrong, so it is only a hint in a refusal.
    """
    return QuoteFile(data, filename, options).read()


class QuoteFile:
    """A file that is parsed once, and whose chains can then be read one by one."""

    def __init__(
        self, data: bytes | Sheet, filename: str = "", options: QuoteFileOptions | None = None
    ) -> None:
        self._filename = filename
        with self._explaining(Preview()):
            sheets, self._context = steered(data, options or QuoteFileOptions(), meaning_of)
            self._columns = find_columns(sheets, self._context)

    @classmethod
    def of_table(cls, table: Any, options: QuoteFileOptions | None = None) -> Self:
        """From a data frame, a list of records, or columns by name."""
        return cls(frames.read_table(table), "", options)

    def choices(self) -> list[Choice]:
        """Each underlying and date that has options, among those that the request allows."""
        return list(self._rows)

    def read(self, choice: Choice | None = None) -> QuoteSet:
        """The whole file, or one of its choices as if the file held nothing else."""
        context = self._context._replace(trail=deepcopy(self._context.trail))
        request = context.request
        columns = self._columns.copy(self._rows[choice] if choice else None)
        with self._explaining(columns.preview):
            draft = interpret(columns, context)
            chain = clean_chain(
                draft,
                context.trail,
                draft.given_carry,
                exercise=request.exercise,
                only_sign=option_sign(request.type) if request.type else None,
                filters=request.filters,
            )
            check_reading(draft, chain)
            return _quote_set(chain, account(context, columns.preview), request)

    @cached_property
    def _rows(self) -> dict[Choice, list[int]]:
        columns = self._columns.copy()
        with self._explaining(columns.preview):
            return rows_by_choice(columns, self._context._replace(trail=AuditTrail()))

    @contextmanager
    def _explaining(self, preview: Preview) -> Iterator[None]:
        try:
            # Missing values are NaN, and fail every comparison that would keep an option.
            with np.errstate(all="ignore"):
                yield
        except InputError as error:
            message, named = str(error), find_date(self._filename[-200:])
            if named and error.code == "missing_field" and error.field in _DATE_FIELDS:
                message += f". The file's name mentions {named[0]}"
            refusal = QuoteFileError(message, field=error.field, code=error.code)
            refusal.columns = getattr(error, "columns", None) or preview.understood()
            raise refusal from None


def _quote_set(chain: CleanChain, told: dict[str, Any], asked: QuoteFileOptions) -> QuoteSet:
    """The cleaned columns, under the names that quotes have in requests."""
    raw = chain.options
    kind = np.full(raw.sign.size, None)
    kind[raw.sign == CALL], kind[raw.sign == PUT] = "call", "put"
    terms = {"type": kind, "strike": raw.strike, "expiry": raw.expiry, "maturity": raw.maturity}

    def at(rows: Indices, **more: Any) -> dict[str, Any]:
        return {name: column[rows] for name, column in (terms | more).items()}

    return QuoteSet.model_validate(
        {
            "underlying": raw.underlying,
            "market": chain.market.model_copy(update=asked.clock_fields()),
            "exercise": "american" if raw.american else "european",
            "read": raw.live.size,
            "kept": chain.kept.size,
            "expiry_count": np.unique(raw.maturity[chain.kept]).size,
            "excluded": raw.excluded(),
            **told,
            "quotes": Table(Quote, at(chain.kept) | chain.values),
            "dropped": Table(DroppedQuote, at(chain.dropped, row=raw.row, reason=raw.reason)),
        }
    )
