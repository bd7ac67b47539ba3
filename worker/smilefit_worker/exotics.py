"""The stored fits that a request for exotics refers to."""

from dataclasses import replace

from smilefit.base.errors import InputError
from smilefit.calibration.result import ComparisonResult
from smilefit.display.frames import by_column
from smilefit.pricing.basis import Fitted
from smilefit.pricing.exotics.request import ExoticsRequest
from smilefit.pricing.quoted_strikes import QuotedStrikes
from smilefit_worker.store.bulk.documents import result_columns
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
        replace(fit_of_job(database, entry.calibration), iv_rmse=entry.iv_rmse, is_ranked=True)
        for entry in ranking
        if entry.calibration
    ]


def fits_to_price(database: Database, request: ExoticsRequest) -> list[Fitted]:
    """With what only their results hold."""
    return [_with_result(database, fit) for fit in stored_fits(database, request)]


def _with_result(database: Database, fit: Fitted) -> Fitted:
    """An estimate has no quotes, nor has a pruned result. Release 0.1.0 left them in the text."""
    assert fit.calibration is not None
    result = stored_result(database, fit.calibration)
    fields = result.fields()
    columns = result_columns(database, result) or by_column(fields.get("quotes", []))
    others = fields.get("alternatives", [])
    return replace(
        fit,
        iv_rmse=fields.get("fit", {}).get("iv_rmse", fit.iv_rmse),
        alternatives=[Fitted.of({"model": fit.model, **each}) for each in others],
        quoted=QuotedStrikes.of(columns, fit.market),
    )
