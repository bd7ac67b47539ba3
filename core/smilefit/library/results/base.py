"""What the library's results share."""

from os import PathLike
from pathlib import Path
from typing import Self, cast

from pydantic import BaseModel, ConfigDict

from smilefit.base.schema import Result
from smilefit.library.display.summary import Summarised


class LibraryResult(Summarised, Result):
    """Goes in front of one of the core's results, among a class's bases."""

    # So that `import smilefit` builds no second schema.
    model_config = ConfigDict(defer_build=True)

    @classmethod
    def of(cls, result: BaseModel) -> Self:
        """The same fields, which are neither copied nor validated again."""
        return cast(Self, cls.model_construct(**vars(result)))

    def __eq__(self, other: object) -> bool:
        """By the fields alone, so that the core's result of the same work is equal."""
        return isinstance(other, Result) and vars(self) == vars(other)


class Savable(LibraryResult):
    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON, which `smilefit.load` reads back."""
        Path(path).write_text(self.model_dump_json() + "\n", encoding="utf-8")
