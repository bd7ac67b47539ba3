"""The stored fits that a request for exotics refers to."""

from smilefit.base.errors import InputError
from smilefit.calibration.result import ComparisonResult
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.exotics.respond import Basis
from smilefit.pricing.stored_fit import on_fit
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.fits import fit_of_job
from smilefit_worker.store.jobs import find_job, stored_result


def stored_bases(database: Database, request: ExoticsRequest) -> list[Basis]:
    """Of its calibration, or of its comparison's, best first. None for given parameters."""
    if request.calibration:
        return [_basis(database, request, request.calibration)]
    if request.comparison is None:
        return []
    job = find_job(database, request.comparison)
    if job.kind != "comparison":
        raise InputError(
            f"job {job.id} is of the kind {job.kind}: give a comparison's id, or a fit's as "
            "calibration",
            field="comparison",
        )
    if job.status != "succeeded":
        raise WrongState(f"job {job.id} has status {job.status}: use one that succeeded")
    ranking = ComparisonResult.model_validate_json(stored_result(database, job.id).text).ranking
    return [
        _basis(database, request, entry.calibration)._replace(iv_rmse=entry.fit.iv_rmse)
        for entry in ranking
        if entry.calibration
    ]


def _basis(database: Database, request: ExoticsRequest, job_id: str) -> Basis:
    fit = fit_of_job(database, job_id)
    filled = on_fit(request, fit.model, fit.params, fit.market, fit.paces, fit.submitted_at)
    return Basis(*filled, calibration=job_id)
