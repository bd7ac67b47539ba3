"""Exotics as a job, with the latest fit of an underlying named by its id."""

from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.exotics.respond import check_exotics
from smilefit_service.backend import Store
from smilefit_service.stored_fits import fit_of_request
from smilefit_worker.exotics import stored_fits
from smilefit_worker.store.bulk.documents import request_document
from smilefit_worker.store.jobs import find_job
from smilefit_worker.store.submitting import Labels, NewJob

# These have done their work once the fit is chosen, and a fit does not age in the queue.
_SETTLED = {"underlying": None, "as_of": None, "term_structure": "none", "max_age_days": None}


def new_exotics(store: Store, request: ExoticsRequest) -> NewJob:
    database = store.database
    fit, notices = fit_of_request(database, request)
    if fit:
        request = request.model_copy(update={"calibration": fit.calibration})
    check_exotics(request, stored_fits(database, request))
    source_id = request.calibration or request.comparison
    source = find_job(database, source_id) if source_id else None
    return NewJob(
        "exotics",
        request_document(request.model_copy(update=_SETTLED)),
        fit.model if fit else request.model,
        request.underlying,
        request.seed,
        notices=notices,
        labels=Labels(source.filename, source.valuation_date) if source else Labels(),
    )
