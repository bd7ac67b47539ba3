"""Results go to standard output; progress and remarks go to standard error."""

import os
import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smilefit_service.cli.command import with_flag
from smilefit_service.cli.flags import STANDARD_INPUT, flag

if TYPE_CHECKING:
    from pydantic import BaseModel

    from smilefit.display.summary import Summarised

# In a pipe there is no edge to fit, and a wrapped line would be harder to search.
_PIPE_WIDTH = 10_000


@dataclass(frozen=True)
class Output:
    as_json: Annotated[bool, flag(None, None, "Print the result alone, as JSON.", "--json")] = False
    notes: Annotated[
        bool, flag(None, None, "Also print the notices that are no warnings.", "--notes")
    ] = False

    def show(self, result: "BaseModel", summarised: "Summarised") -> None:
        from smilefit.display.summary import summary_of

        if self.as_json:
            print(result.model_dump_json())
            return
        text = summary_of(
            summarised,
            whole=True,
            folded_in=None if self.notes else "--notes",
            worded=lambda notice: with_flag(notice.message, notice.field),
            width=shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH,
        )
        for place, line in enumerate(text.splitlines()):
            typer.secho(line, bold=None if place else True)


def remark(lines: Iterable[str]) -> None:
    for line in lines:
        typer.secho(line, err=True, dim=True)


def is_watched() -> bool:
    """Whether to draw a progress bar."""
    return sys.stderr.isatty()


def check_writable(report: Path | None, source: Path, name: str = "--report") -> None:
    """Refuse a bad path before the fit, which may take minutes."""
    from smilefit.base.errors import InputError

    if report is None:
        return
    if report.is_dir() or not os.access(report.parent, os.W_OK):
        raise InputError(f"cannot write {report}: give {name} a file in a writable folder")
    source = Path("/dev/stdin") if source == STANDARD_INPUT else source
    if report.exists() and source.exists() and report.samefile(source):
        raise InputError(f"{name} would overwrite the quotes in {source}: give another name")
