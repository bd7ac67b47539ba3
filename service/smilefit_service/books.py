"""The stored fits that a book's positions ask for."""

from smilefit.base.errors import InputError
from smilefit.models import MODELS, find_model
from smilefit.pricing.books.fits import Found, Wanted, rows_by_fit
from smilefit.pricing.books.request import BookRequest
from smilefit_worker.store.database import Database, now
from smilefit_worker.store.errors import NotFound, WrongState
from smilefit_worker.store.fits import Series, fit_of_job, latest_fit
from smilefit_worker.store.jobs import find_job


def with_stored_fits(
    database: Database, request: BookRequest
) -> tuple[BookRequest, dict[Wanted, Found | str]]:
    """The request with one `as_of` for all its fits, and each fit or the reason there is none."""
    if request.as_of is None:
        with database.read() as connection:
            request = request.model_copy(update={"as_of": now(connection)})
    found: dict[Wanted, Found | str] = {}
    for wanted in rows_by_fit(request):
        try:
            found[wanted] = _find(database, request, wanted)
        except (InputError, NotFound, WrongState) as error:
            found[wanted] = str(error)
    return request, found


def _find(database: Database, request: BookRequest, wanted: Wanted) -> Found:
    if wanted.calibration:
        fit = fit_of_job(database, wanted.calibration)
        if (own := find_job(database, fit.job_id).underlying) not in (None, wanted.underlying):
            raise InputError(f"that calibration is of {own!r}, and not of {wanted.underlying!r}")
    else:
        models = [find_model(wanted.model)] if wanted.model else MODELS
        series = Series(wanted.underlying, [model.name for model in models], wanted.term_structure)
        fit = latest_fit(database, series, request.as_of)
    return Found(
        fit.model,
        fit.params,
        fit.market,
        fit.paces,
        fit.term_structure,
        fit.job_id,
        fit.submitted_at,
        fit.withdrawn_at,
        fit.exercise,
    )
