"""Estimations as jobs, from a series or from a file of prices."""

from dataclasses import replace

from pydantic import Field

from smilefit.base.notices import notice
from smilefit.base.schema import Name
from smilefit.base.validation import validated
from smilefit.estimation import EstimationRequest, check_estimation
from smilefit_service.backend import Store
from smilefit_service.price_files import PriceFileOptions, read_series, what_was_read
from smilefit_worker.store.bulk.documents import request_document
from smilefit_worker.store.submitting import Labels, NewJob


class FileEstimation(PriceFileOptions):
    """How to read a file of prices, and what to estimate from it."""

    model: Name = Field("kou", description="kou, merton or black_scholes")
    periods_per_year: float | None = Field(None, description="By default, from the file's dates")
    underlying: Name | None = Field(None, description="A label to find the job by")


def new_estimation(_: Store, request: EstimationRequest) -> NewJob:
    check_estimation(request)
    return NewJob("estimation", request_document(request), request.model, request.underlying)


def estimation_of_file(store: Store, data: bytes, filename: str, asked: FileEstimation) -> NewJob:
    history, periods = read_series(data, filename, asked, asked.periods_per_year)
    fields = {"model": asked.model, "underlying": asked.underlying, "periods_per_year": periods}
    job = new_estimation(store, validated(EstimationRequest, fields | {"prices": history.prices}))
    last_day = history.dates[-1].isoformat() if history.dates else None
    # One line, since the result has no other place to say which column and days it stands on.
    reading = notice("file_read", ". ".join(what_was_read(history)), prices=len(history.prices))
    labels = Labels(filename or None, last_day)
    return replace(job, labels=labels, notices=[*history.notices, reading])
