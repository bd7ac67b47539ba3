"""Progress on request."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeAlias

from smilefit.base.errors import InputError
from smilefit.base.progress import OnProgress, Progress

# True draws a bar. A function is called with each step, and ends the work by raising.
ShowProgress: TypeAlias = bool | OnProgress | None

_BAR_WIDTH, _LINE_WIDTH = 20, 79
_SECONDS_BETWEEN = 0.1


@contextmanager
def watching(progress: ShowProgress) -> Iterator[OnProgress | None]:
    if callable(progress) or not progress:
        yield progress or None
        return
    if progress is not True:
        raise InputError(f"progress is {progress!r:.60}: give True or a function", field="progress")
    bar = _Bar()
    try:
        yield bar.update
        bar.draw(Progress(stage="done", fraction=1))
    finally:
        print(file=sys.stderr)


class _Bar:
    """One line that overwrites itself, which terminals and notebooks both show with no widgets."""

    def __init__(self) -> None:
        self._started = monotonic()
        self.draw(Progress(stage="starting", fraction=0))

    def update(self, progress: Progress) -> None:
        if progress.stage != self._stage or monotonic() - self._drawn >= _SECONDS_BETWEEN:
            self.draw(progress)

    def draw(self, progress: Progress) -> None:
        self._drawn, self._stage = monotonic(), progress.stage
        filled = "#" * round(_BAR_WIDTH * progress.fraction)
        best = "" if progress.best_objective is None else f", best {progress.best_objective:.4g}"
        line = (
            f"[{filled:{_BAR_WIDTH}}] {progress.fraction:4.0%} "
            f"{self._drawn - self._started:5.1f} s  {progress.stage}{best}"
        )
        print(f"\r{line:{_LINE_WIDTH}.{_LINE_WIDTH}}", end="", file=sys.stderr, flush=True)
