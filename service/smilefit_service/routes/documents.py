"""A job's result, its curves and its request as JSON, from what is stored of them."""

from pydantic_core import to_json

from smilefit.base.errors import InputError
from smilefit.calibration.result import CalibrationResult
from smilefit.calibration.result.curves import fit_curves
from smilefit.pricing.basis import Fitted
from smilefit.pricing.vol_table import VolTable, VolTableRequest, vol_table
from smilefit_service.backend import Store
from smilefit_service.http.offload import make_room
from smilefit_worker.results import as_it_stands, batch_result
from smilefit_worker.store.bulk.documents import (
    Document,
    request_document,
    request_json,
    result_json,
    with_field,
)
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.fits import withdrawn_at
from smilefit_worker.store.jobs import JobSummary, parts_with, stored_request, stored_result
from smilefit_worker.store.tables import job_requests
from smilefit_worker.work import calibration_request


def has_result(job: JobSummary) -> bool:
    """A batch that was cancelled has one, since some of its fits may have been published."""
    return job.status == "succeeded" or (job.kind == "batch" and job.has_ended)


def result_of(database: Database, job: JobSummary, with_quotes: bool) -> bytes:
    if job.kind == "batch":
        return to_json(batch_result(database, job.id))
    stored = stored_result(database, job.id)
    is_in_history = job.kind == "calibration" and job.underlying
    fields = as_it_stands(stored, withdrawn_at(database, job.id) if is_in_history else None)
    if not with_quotes:
        fields.pop("quotes", None)
    return result_json(database, stored, fields)


def fit_of(database: Database, job: JobSummary) -> bytes:
    if job.kind != "calibration":
        message = f"job {job.id} is of the kind {job.kind}: only a calibration has curves"
        raise InputError(message, code="wrong_job_kind")
    if not has_result(job):
        raise WrongState(f"job {job.id} has status {job.status} and no fit: use one that succeeded")
    return result_of(database, job, with_quotes=True)


def curves_of(_: Store, fit: bytes) -> bytes:
    return fit_curves(CalibrationResult.model_validate_json(fit)).model_dump_json().encode()


def table_of(_: Store, fit: Fitted, asked: VolTableRequest) -> VolTable:
    return vol_table(fit, asked)


def request_of(store: Store, job: JobSummary) -> bytes:
    database = store.database
    stored, _ = stored_request(database, job)
    if job.kind == "batch":
        return _batch_request(database, job, stored)
    # An item's 'previous' is known once it has had its turn. One that was refused has no quotes.
    if job.shares_request or (job.parent and job.attempts and stored.quotes):
        make_room(len(stored.text))
        stored = request_document(calibration_request(database, job, stored)[0], stored.quotes)
    return request_json(database, stored)


def _batch_request(database: Database, job: JobSummary, own: Document) -> bytes:
    """Its items name their quote sets still, or it could be too large to be sent again."""
    items = []
    for part in parts_with(database, job.id, job_requests):
        stored = Document.of_row(part)
        if part.quote_set:
            fields = stored.fields()
            del fields["market"], fields["quotes"]
            items.append(to_json(fields | {"quote_set": part.quote_set}))
        else:
            items.append(request_json(database, stored))
    return with_field(own.fields(), "calibrations", b"[%s]" % b",".join(items))
