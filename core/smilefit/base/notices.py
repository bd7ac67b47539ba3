"""What a result says about itself, as records that a program can act on.

Each code has a line in `data/notices/`, which gives its severity and its meaning.
"""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any, Literal, Self, TypedDict, TypeVar

from pydantic import Field, model_validator
from pydantic_core import from_json, to_json

from smilefit.base.schema import Result


class Code(Result):
    code: str
    severity: Literal["error", "warning", "info"]
    meaning: str


class Notice(Result):
    code: str = Field(description="One of GET /v1/notices")
    severity: Literal["warning", "info"] = Field(
        description="`warning` if a number may be wrong, or you must act"
    )
    message: str = Field(description="For people. Its words may change")
    field: str | None = Field(None, description="The request's field that settles it")
    values: dict[str, Any] = Field({}, description="The facts in the message, by name")

    def about(self, subject: str, **values: object) -> Self:
        """The same notice in a larger result, where it must say which part it is of."""
        message = f"{subject}: {self.message}"
        return self.model_copy(update={"message": message, "values": self.values | _plain(values)})


def notice(code: str, message: str, *, field: str | None = None, **values: object) -> Notice:
    fields = {"code": code, "message": message, "field": field, "values": _plain(values)}
    return Notice.model_validate(fields | {"severity": codes()[code].severity})


class NoticeFields(TypedDict):
    warnings: list[str]
    notices: list[Notice]


def noticed(notices: Iterable[Notice]) -> NoticeFields:
    """Both fields of a result: each notice once, and the warnings before the rest."""
    distinct = {each.message: each for each in notices}.values()
    ordered = sorted(distinct, key=lambda each: each.severity == "info")
    return {"warnings": [each.message for each in ordered], "notices": ordered}


def warning_count(notices: Iterable[Notice]) -> int:
    return sum(each.severity == "warning" for each in notices)


def classified(fields: Any) -> Any:
    """A result's fields. Releases before 0.3.0 stored the messages alone."""
    if not isinstance(fields, dict) or "notices" in fields:
        return fields
    texts = fields.get("warnings", [])
    if not (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
        return fields
    return fields | {"warnings": texts, "notices": [notice("unclassified", each) for each in texts]}


class WithNotices(Result):
    """Make one with `**noticed(…)`, so that the two fields agree."""

    warnings: list[str] = Field(description="The message of each notice")
    notices: list[Notice] = Field([], description="The warnings first, then what is only to know")

    _classified = model_validator(mode="before")(staticmethod(classified))


W = TypeVar("W", bound=WithNotices)


def with_notices(result: W, more: Iterable[Notice]) -> W:
    """A copy that has these too, ahead of its own."""
    return result.model_copy(update=noticed([*more, *result.notices]))


@cache
def codes() -> dict[str, Code]:
    """Of all notices and errors, by name."""
    found = [
        Code.model_validate({"code": code, "severity": severity, "meaning": meaning})
        for file in files("smilefit").joinpath("data/notices").iterdir()
        for severity, meanings in tomllib.loads(file.read_text("utf-8")).items()
        for code, meaning in meanings.items()
    ]
    return {each.code: each for each in sorted(found, key=lambda each: each.code)}


def _plain(values: dict[str, object]) -> dict[str, Any]:
    """As JSON has them, so that a notice is the same once it has been stored."""
    text = to_json(values, inf_nan_mode="null", fallback=lambda array: array.tolist())
    return dict(from_json(text))
