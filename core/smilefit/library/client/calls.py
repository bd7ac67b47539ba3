"""The client."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

from numpy.typing import ArrayLike
from pydantic_core import to_json, to_jsonable_python

from smilefit.arguments import (
    Dates,
    MarketLike,
    MomentLike,
    greek_names,
    market_changes,
    plain,
)
from smilefit.base.notices import with_notices
from smilefit.base.validation import validated
from smilefit.calibration.request import MODEL_UNDER_MARKS, CalibrationRequest, ComparisonRequest
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.display.progress import ShowProgress, watching
from smilefit.estimation import EstimationRequest, EstimationResult
from smilefit.library.books import Positions, book_body
from smilefit.library.client import stored
from smilefit.library.client.connection import Connection
from smilefit.library.fitting import with_source
from smilefit.library.inputs.files import QuoteSource, content_and_name, is_table, with_profile
from smilefit.library.inputs.keywords import (
    BookFields,
    CalibrationControls,
    ComparisonControls,
    ExoticsControls,
    ExplainFields,
    MarkingFields,
    ReadingOptions,
    spelled_out,
)
from smilefit.library.inputs.marking import to_mark
from smilefit.library.inputs.series import estimate_series
from smilefit.library.inputs.surfaces import Quotes
from smilefit.library.lists import FitList, ModelList
from smilefit.library.pricing import implied_vol
from smilefit.library.saved import result_from
from smilefit.models import ModelInfo
from smilefit.pricing.books.explanation import Explained, Explanation
from smilefit.pricing.books.request import BookRequest, BookResult
from smilefit.pricing.exotics.request import ExoticsRequest, ExoticsResult
from smilefit.pricing.options import options_of
from smilefit.pricing.prices import Prices
from smilefit.pricing.request import PriceResult
from smilefit.quotes import QuoteFileOptions, QuoteSet
from smilefit.quotes.positions import PositionFileOptions


class Client:
    """The library's calls with the same results, run on the service at `url`.

    `key` is by default in SMILEFIT_KEY. A service that is busy or away is tried again for
    `retry_seconds`, and no retry makes a second job. Each call waits until its work has ended.
    """

    # It needs no model, so the service has no route for it.
    implied_vol = staticmethod(implied_vol)

    def __init__(self, url: str, key: str | None = None, *, retry_seconds: float = 60) -> None:
        key = os.environ.get("SMILEFIT_KEY") if key is None else key
        self._service = Connection(url, key, retry_seconds)

    def __repr__(self) -> str:
        return f"Client({self._service.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._service.close()

    def request(self, method: str, path: str, body: Any = None, **query: Any) -> Any:
        """The JSON of any route. A job that is submitted here is not waited for."""
        return self._service.send(method, path, plain(body), params=_query(query))

    def list_models(self) -> ModelList:
        return ModelList(map(ModelInfo.model_validate, self._service.items("/v1/models")))

    @spelled_out(QuoteFileOptions)
    def read_quotes(self, path: QuoteSource, **options: Unpack[ReadingOptions]) -> QuoteSet:
        """Upload raw quotes. The service keeps the quote set, so fits need not send it again."""
        checked = validated(QuoteFileOptions, with_profile(plain(options)))
        form = {
            name: value if isinstance(value, str) else to_json(value).decode()
            for name, value in checked.model_dump(mode="json", exclude_unset=True).items()
            if value is not None
        }
        data, name = (stored.table_as_file(path), "") if is_table(path) else content_and_name(path)
        files = {"file": (name or "quotes", data)}
        found = self._service.send("POST", "/v1/quote-sets", data=form, files=files)
        for field, status in (("quotes", "kept"), ("dropped", "dropped")):
            route = f"/v1/quote-sets/{found['id']}/quotes"
            found[field] = list(self._service.items(route, status=status))
        return validated(stored.StoredQuoteSet, found)._stored_as(self._service.url, found["id"])

    @spelled_out(CalibrationRequest)
    def calibrate(
        self,
        model: str,
        quotes: Quotes,
        market: MarketLike | None = None,
        *,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
        **controls: Unpack[CalibrationControls],
    ) -> CalibrationResult:
        """Fit one model. With an `underlying`, the fit is published in its history."""
        body = stored.fit_body(self._service.url, quotes, market, {"model": model, **controls})
        job = self._run("/v1/calibrations", body, progress, idempotency_key)
        fit: CalibrationResult = self._result(job, quotes)
        return fit

    @spelled_out(CalibrationRequest, QuoteFileOptions)
    def mark(
        self,
        quotes: QuoteSource | QuoteSet,
        market: MarketLike | None = None,
        *,
        model: str = MODEL_UNDER_MARKS,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
        **fields: Unpack[MarkingFields],
    ) -> CalibrationResult:
        """Mark a market. With `underlying` it is published, and `initial="latest"` re-marks."""
        read, market, controls = to_mark(self.read_quotes, quotes, market, fields)
        return self.calibrate(
            model, read, market, progress=progress, idempotency_key=idempotency_key, **controls
        )

    @spelled_out(ComparisonRequest)
    def compare(
        self,
        models: Sequence[str] | str,
        quotes: Quotes,
        market: MarketLike | None = None,
        *,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
        **controls: Unpack[ComparisonControls],
    ) -> ComparisonResult:
        """Fit several models, or "all", and rank them."""
        body = stored.fit_body(self._service.url, quotes, market, {"models": models, **controls})
        job = self._run("/v1/comparisons", body, progress, idempotency_key)
        ranking: ComparisonResult = self._result(job, quotes)
        return ranking

    def calibrate_batch(
        self,
        calibrations: Iterable[Mapping[str, Any]],
        *,
        label: str | None = None,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
    ) -> FitList:
        """Many fits as one job, each by the arguments of `calibrate`. Read each item's `status`."""
        bodies = [
            stored.fit_body(
                self._service.url, fields.pop("quotes", None), fields.pop("market", None), fields
            )
            for fields in map(dict, calibrations)
        ]
        body = {"label": label, "calibrations": bodies}
        items: FitList = self._result(self._run("/v1/batches", body, progress, idempotency_key))
        return items

    def estimate(
        self,
        model: str,
        *,
        prices: ArrayLike | None = None,
        returns: ArrayLike | None = None,
        periods_per_year: float | None = None,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
    ) -> EstimationResult:
        """Maximum likelihood from prices, oldest first, or from log returns."""

        def run(request: EstimationRequest) -> EstimationResult:
            job = self._run("/v1/estimations", request, progress, idempotency_key)
            found: EstimationResult = self._result(job)
            return found

        return estimate_series(run, model, prices, returns, periods_per_year)

    def price(
        self,
        model: str | None = None,
        params: Mapping[str, float] | None = None,
        market: MarketLike | None = None,
        *,
        strike: ArrayLike,
        maturity: ArrayLike | None = None,
        expiry: Dates | None = None,
        type: ArrayLike = "call",
        exercise: ArrayLike | None = None,
        greeks: Iterable[str] = ("delta",),
        method: str = "auto",
        paces: Sequence[Any] | None = None,
        calibration: str | None = None,
        underlying: str | None = None,
        term_structure: str | None = None,
        as_of: MomentLike | None = None,
        max_age_days: float | None = None,
        spot: float | None = None,
        valuation_date: MomentLike | None = None,
        marks: bool | None = None,
    ) -> Prices:
        """Price from `params`, from the fit of a job, or from the latest fit of an `underlying`."""
        options = options_of(strike, maturity, expiry, type, exercise)
        fields = {
            "model": model,
            "params": params,
            "market": market_changes(market, spot=spot, valuation_date=valuation_date) or None,
            "greeks": list(greek_names(greeks)),
            "method": method,
            "paces": paces,
            "calibration": calibration,
            "underlying": underlying,
            "term_structure": term_structure,
            "as_of": as_of,
            "max_age_days": max_age_days,
            "marks": marks,
        }
        body = _given(fields) | {"options": stored.option_records(options)}
        return Prices.of(
            validated(PriceResult, self._service.send("POST", "/v1/prices", body)), options
        )

    @spelled_out(BookRequest, PositionFileOptions)
    def price_book(self, positions: Positions, **fields: Unpack[BookFields]) -> BookResult:
        """Price positions from the latest fits of their underlyings."""
        body, remarks = book_body(positions, fields)
        answer = self._service.send("POST", "/v1/books", body)
        return with_notices(validated(BookResult, answer), remarks)

    @spelled_out(Explained, PositionFileOptions)
    def explain_book(
        self,
        positions: Positions,
        start: MomentLike,
        end: MomentLike,
        **fields: Unpack[ExplainFields],
    ) -> Explanation:
        """Profit and loss between the latest fits that are dated on or before the two dates."""
        body, remarks = book_body(positions, {**fields, "from": start, "to": end})
        answer = self._service.send("POST", "/v1/books/explain", body)
        return with_notices(validated(Explanation, answer), remarks)

    @spelled_out(ExoticsRequest)
    def price_exotics(
        self,
        model: str | None = None,
        params: Mapping[str, float] | None = None,
        market: MarketLike | None = None,
        *,
        products: Sequence[Mapping[str, Any]],
        calibration: str | None = None,
        comparison: str | None = None,
        underlying: str | None = None,
        term_structure: str | None = None,
        progress: ShowProgress = False,
        idempotency_key: str | None = None,
        **controls: Unpack[ExoticsControls],
    ) -> ExoticsResult:
        """Price exotics from `params`, a job's fit or fits, or an underlying's latest."""
        given = {"model": model, "params": params, "market": market, "products": products}
        source = {"calibration": calibration, "comparison": comparison, "underlying": underlying}
        body = _given({**given, **source, "term_structure": term_structure, **controls})
        job = self._run("/v1/exotics", validated(ExoticsRequest, body), progress, idempotency_key)
        return validated(ExoticsResult, job["result"])

    def load(self, job: str, *, progress: ShowProgress = False) -> Any:
        """The result of any job, as soon as it has ended."""
        with watching(progress) as on_progress:
            return self._result(self._service.wait(job, on_progress))

    def latest(
        self,
        underlying: str,
        model: str | None = None,
        *,
        term_structure: str | None = None,
        as_of: MomentLike | None = None,
    ) -> CalibrationResult:
        """The underlying's latest published fit, whole."""
        query = {"model": model, "term_structure": term_structure, "as_of": as_of}
        entry = self.request("GET", "/v1/parameters/latest", underlying=underlying, **query)
        fit: CalibrationResult = self.load(entry["calibration"])
        return fit

    def history(
        self,
        underlying: str,
        model: str | None = None,
        *,
        term_structure: str | None = None,
        start: MomentLike | None = None,
        end: MomentLike | None = None,
    ) -> FitList:
        """The underlying's fits, published or not, latest valuation date first."""
        query = {"underlying": underlying, "model": model, "term_structure": term_structure}
        dates = {"from": start, "to": end}
        return FitList(self._service.items("/v1/parameters", **_query(query | dates)))

    def _run(self, path: str, body: Any, progress: ShowProgress, key: str | None) -> Any:
        with watching(progress) as on_progress:
            return self._service.run(path, body, on_progress, key)

    def _result(self, job: dict[str, Any], quotes: object = None) -> Any:
        result = job["result"]
        if job["kind"] == "batch":
            return FitList(result["items"])
        if job["kind"] == "exotics":
            return validated(ExoticsResult, result)
        for entry in result.get("ranking", ()):
            entry |= self._service.wait(entry["calibration"], None)["result"]
        return with_source(
            result_from(result, f"job {job['id']}"), job["underlying"], quotes, job=job["id"]
        )


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain(value) for name, value in fields.items() if value is not None}


def _query(fields: Mapping[str, Any]) -> dict[str, Any]:
    return dict(to_jsonable_python(_given(fields)))
