"""What routes share: lists in pages, and query parameters that are checked by name."""

from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter, Depends, Path, Query, Request
from pydantic import Field

from smilefit.base.errors import InputError, suggestion
from smilefit.base.schema import Result

T = TypeVar("T")

PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
PRINTABLE = r"^[^\x00-\x1f\x7f]+$"

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE)]
Cursor = Annotated[
    str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before")
]
Id = Annotated[str, Path(alias="id", max_length=100, pattern=PRINTABLE)]


class Page(Result, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(description="Null on the last page")


async def refuse_unknown_parameters(request: Request) -> None:
    """A mistyped filter that was ignored would give a plausible, wrong answer."""
    if not request.scope["query_string"]:
        return
    own = request.scope["route"].dependant
    known = [field.alias for each in (own, *own.dependencies) for field in each.query_params]
    for name in request.query_params:
        if name not in known:
            remedy = suggestion(name, known) if known else "this route takes none"
            detail = f"unknown query parameter {name[:80]!r}: {remedy}"
            raise InputError(detail, field=name[:80], code="unknown_field")
        if len(request.query_params.getlist(name)) > 1:
            raise InputError(f"{name} is given more than once: give one value", field=name)


def listed(text: str) -> list[float | str]:
    """Of a query parameter with commas. What is no number stays, for its field to judge."""
    found: list[float | str] = []
    for word in filter(None, map(str.strip, text.split(","))):
        try:
            found.append(float(word))
        except ValueError:
            found.append(word)
    return found


def as_download(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def api_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], dependencies=[Depends(refuse_unknown_parameters)])
