"""What all requests and results share: frozen objects, strict numbers and readable errors."""

from datetime import UTC, date, datetime, time
from typing import Annotated, Any, NoReturn

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from smilefit.base.errors import InputError, suggestion


class Request(BaseModel):
    """Input from a user. An unknown field is an error that suggests the nearest name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_names(cls, data: Any) -> Any:
        fields = cls.__pydantic_fields__
        if isinstance(data, dict) and not data.keys() <= fields.keys():
            known = [field.alias or name for name, field in fields.items()]
            for name in (str(key) for key in data if key not in known):
                remedy = suggestion(name, known)
                raise InputError(f"unknown field '{name[:80]}': {remedy}", code="unknown_field")
        return data


class Result(BaseModel):
    """Output for a user."""

    model_config = ConfigDict(frozen=True)


def _refuse_moment(value: object) -> NoReturn:
    raise InputError(
        f"{str(value)[:80]!r} is not an ISO date or time: write it as 2020-03-20 or "
        "2020-03-20T16:00:00-04:00"
    )


def _parse_moment(value: object) -> date:
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value) if len(value) <= 10 else datetime.fromisoformat(value)
        except ValueError:
            _refuse_moment(value)
    if not isinstance(value, date):
        _refuse_moment(value)
    if not 1800 <= value.year <= 2400:
        raise InputError(f"{value.isoformat()} is out of range: use a year from 1800 to 2400")
    return instant(value) if isinstance(value, datetime) and value.tzinfo is None else value


def instant(moment: date) -> datetime:
    """A moment in UTC. A date means its midnight, and a time without a zone is in UTC."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time(), UTC)
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


# Strict, so that `true` is not taken for 1.
Number = Annotated[float, Field(strict=True, ge=-1e100, le=1e100)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e100)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e100)]
Moment = Annotated[
    Annotated[datetime, Field(strict=True)] | Annotated[date, Field(strict=True)],
    BeforeValidator(_parse_moment),
]
# No control characters: a name ends up in logs, pages and SQL.
Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f\x7f]+$")]
