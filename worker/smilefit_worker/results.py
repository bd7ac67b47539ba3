"""Results as they stand today. A batch's is read from its items, so a cancelled one has it too."""

from collections import Counter
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import Row

from smilefit.base.notices import WithNotices, classified, noticed
from smilefit.base.schema import Moment, Result
from smilefit.calibration.result import Fit, FittedPaces
from smilefit.marks.record import MarkFigures
from smilefit.pricing.basis import about_withdrawal
from smilefit.pricing.paces import TermStructure
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.database import Database
from smilefit_worker.store.jobs import REFUSED, parts_with
from smilefit_worker.store.tables import job_results

ItemStatus = Literal["succeeded", "refused", "failed", "cancelled"]


class BatchItem(WithNotices):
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
    marks: MarkFigures | None = Field(None, description="Its job has them whole")
    published: bool = False
    warnings: list[str] = Field([], description="The message of each notice")
    error: str | None = None
    error_code: str | None = None


class BatchResult(Result):
    items: list[BatchItem] = Field(description="In the order asked")
    counts: dict[ItemStatus, int] = Field(description="How many items have each status")


def as_it_stands(stored: Document, withdrawn_at: datetime | None) -> dict[str, Any]:
    """A stored result's fields, with what has become of its fit since."""
    fields = _classified(stored.fields())
    if withdrawn_at:
        notices = [*about_withdrawal(withdrawn_at), *WithNotices.model_validate(fields).notices]
        fields |= {"published": False, **noticed(notices)}
    return fields


def _classified(fields: dict[str, Any]) -> dict[str, Any]:
    """With notices wherever an earlier release stored warnings."""
    by_model = fields.get("by_model") or {}
    for part in (*fields.get("ranking", ()), *fields.get("results", ()), *by_model.values()):
        part.update(_classified(part))
    return dict(classified(fields)) if "warnings" in fields else fields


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
        why = {
            "error": job.error or "it was cancelled",
            "error_code": job.error_code or "cancelled",
        }
        return BatchItem.model_validate(fields | why)
    result = as_it_stands(Document.of_row(job), job.withdrawn_at)
    return BatchItem.model_validate(
        result | fields | {"valuation_date": result["market"]["valuation_date"]}
    )
