"""What results share: they print, know where they came from, and save themselves."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Self, TypeVar, cast

from pydantic import BaseModel

from smilefit.base.notices import Notice, noticed
from smilefit.base.schema import Result
from smilefit.display.summary import Summarised


class Source(NamedTuple):
    """What a result's fields do not hold: for its title, its report, and the service."""

    name: str | None = None
    reading: tuple[str, ...] = ()
    job: str | None = None


class Printable(Summarised, Result):
    @classmethod
    def of(cls, result: BaseModel) -> Self:
        """The same fields, which are neither copied nor validated again."""
        return cast(Self, cls.model_construct(**vars(result)))

    def __eq__(self, other: object) -> bool:
        """By the fields alone, so that a result is equal to its saved copy."""
        return isinstance(other, Result) and vars(self) == vars(other)


class Savable(Printable):
    _source: Source = Source()

    @property
    def job(self) -> str | None:
        """Its id on the service, if a client fetched it."""
        return self._source.job

    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON, which `smilefit.load` reads back."""
        Path(path).write_text(self.model_dump_json() + "\n", encoding="utf-8")

    def _on(self) -> str:
        return f" on {self._source.name}" if self._source.name else ""


S = TypeVar("S", bound=Savable)


def sourced(result: S, source: Source, about_file: Iterable[Notice] = ()) -> S:
    """A copy that knows its source, with the notices about its file after its own."""
    own = vars(result).get("notices")
    copy = result.model_copy(update=None if own is None else noticed([*own, *about_file]))
    copy._source = source
    return copy
