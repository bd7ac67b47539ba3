"""The stored fits that a request for exotics refers to."""

from dataclasses import replace

from smilefit.base.errors import InputError
from smilefit.calibration.result import ComparisonResult
from smilefit.pricing.basis import Fitted
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit_worker.store.database import Database
from smilefit_worker.store.errors import WrongState
from smilefit_worker.store.fits import fit_of_job
from smilefit_worker.store.jobs import find_job, stored_result


def stored_fits(database: Database, request: ExoticsRequest) -> list[Fitted]:
    """Of its calibration, or of its comparison's, best first. None for given parameters."""
    if request.calibration:
        return [fit_of_job(database, request.calibration)]
    if request.comparison is None:
        return []
    job = find_job(database, request.comparison)
    if job.kind != "comparison":
        raise InputError(
            f"job {job.id} is of the kind {job.kind}: give a comparison's id, or a fit's as "
            "calibration",
            field="comparison",
            code="wrong_job_kind",
        )
    if job.status != "succeeded":
        raise WrongState(f"job {job.id} has status {job.status}: use one that succeeded")
    ranking = ComparisonResult.model_validate_json(stored_result(database, job.id).text).ranking
    return [
        replace(fit_of_job(database, entry.calibration), iv_rmse=entry.iv_rmse)
        for entry in ranking
        if entry.calibration
    ]
