"""What ships with the product: the models, the codes, the profiles and the example."""

from fastapi import Response

from smilefit.base.errors import InputError
from smilefit.base.notices import Code, codes
from smilefit.models import MODELS, ModelInfo, find_model
from smilefit.quotes.profiles import PROFILES, Profile
from smilefit_service.examples import dax_request
from smilefit_service.http.bodies import json_response
from smilefit_service.http.problems import Problem
from smilefit_service.routes.common import (
    MAX_PAGE_SIZE,
    PAGE_SIZE,
    Cursor,
    Limit,
    Page,
    T,
    api_router,
)

router = api_router("Models")


@router.get("/models")
async def list_models(limit: Limit = PAGE_SIZE, cursor: Cursor = None) -> Page[ModelInfo]:
    """Every model, with its parameters' domains and search ranges."""
    return _page([model.describe() for model in MODELS], limit, cursor)


@router.get("/models/{name}")
async def get_model(name: str) -> ModelInfo:
    """One model, by its name or an alias."""
    try:
        return find_model(name).describe()
    except InputError as error:
        raise Problem(404, error.code, str(error)) from None


@router.get("/notices")
async def list_notices(limit: Limit = MAX_PAGE_SIZE, cursor: Cursor = None) -> Page[Code]:
    """The code of every notice and error, with its severity and its meaning."""
    return _page(list(codes().values()), limit, cursor)


@router.get("/profiles", response_model_exclude_unset=True)
async def list_profiles(limit: Limit = MAX_PAGE_SIZE, cursor: Cursor = None) -> Page[Profile]:
    """What each vendor's files do. A file's `profile` takes a name, or an item with changes."""
    return _page(list(PROFILES.values()), limit, cursor)


@router.get("/examples/dax")
async def get_dax_example() -> Response:
    """The body of a calibration: Bates on 48 DAX quotes of 5 July 2002."""
    return json_response(dax_request())


def _page(items: list[T], limit: int, cursor: str | None) -> Page[T]:
    start = int(cursor or 0)
    end = start + limit
    return Page(items=items[start:end], next_cursor=str(end) if end < len(items) else None)
