"""A batch's result. It is read from its items, so that a cancelled batch has one too."""

from collections import Counter
from typing import Any, Literal

from pydantic import Field
from pydantic_core import from_json
from sqlalchemy import Row

from smilefit.base.schema import Moment, Result
from smilefit.calibration.result import Fit, FittedPaces
from smilefit.pricing.paces import TermStructure
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database
from smilefit_worker.store.jobs import REFUSED, parts_with
from smilefit_worker.store.tables import job_results

ItemStatus = Literal["succeeded", "refused", "failed", "cancelled"]


class BatchItem(Result):
    """A fit, or else an `error`."""

    status: ItemStatus = Field(description="`refused` if its input is wrong")
    calibration: str = Field(description="The id of its job")
    underlying: str | None
    model: str | None
    valuation_date: Moment | None = None
    params: dict[str, float] | None = None
    term_structure: TermStructure | None = None
    paces: FittedPaces = None
    fit: Fit | None = None
    published: bool = False
    warnings: list[str] = Field(default_factory=list)
    error: str | None = None


class BatchResult(Result):
    items: list[BatchItem] = Field(description="In the order asked")
    counts: dict[ItemStatus, int] = Field(description="How many items have each status")


def batch_result(database: Database, job_id: str) -> BatchResult:
    items = list(map(_item, parts_with(database, job_id, job_results)))
    counts = Counter(item.status for item in items)
    every: dict[ItemStatus, int] = {"succeeded": 0, "refused": 0, "failed": 0, "cancelled": 0}
    return BatchResult(items=items, counts=every | counts)


def _item(job: Row[Any]) -> BatchItem:
    fields = {
        "status": REFUSED if job.stage == REFUSED else job.status,
        "calibration": job.id,
        "underlying": job.underlying,
        "model": job.model,
    }
    if job.status != "succeeded":
        return BatchItem.model_validate(fields | {"error": job.error or "it was cancelled"})
    result = from_json(Document.of_row(job).text)
    return BatchItem.model_validate(
        result | fields | {"valuation_date": result["market"]["valuation_date"]}
    )
