"""Results go to standard output; progress and remarks go to standard error."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table
from rich.text import Text

from smilefit.base.progress import OnProgress, Progress

# In a pipe there is no edge to fit, and a wrapped row would be harder to search.
_PIPE_WIDTH = 1000
_PROSE_WIDTH = 24


def _console(*, stderr: bool = False) -> Console:
    # Without markup, since brackets in a name or a message are text.
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def heading(title: str, *lines: str) -> None:
    console = _console()
    console.print(title, style="bold")
    for line in lines:
        console.print(line)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A header that starts with > is that of numbers, which are set to the right."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least_width = 0
    for header, *cells in zip(headers, *rows, strict=True):
        title = header.removeprefix(">")
        width = max(map(len, [title, *cells]))
        is_prose = width > _PROSE_WIDTH and any(" " in cell for cell in cells)
        grid.add_column(title, justify="left" if title == header else "right", no_wrap=not is_prose)
        least_width += (_PROSE_WIDTH if is_prose else width) + 2
    for row in rows:
        grid.add_row(*row)
    console = _console()
    # A number that is cut or folded to fit reads as another number, so the table overflows instead.
    console.width = max(console.width, least_width)
    console.print()
    console.print(grid)


def warn(warnings: Sequence[str]) -> None:
    console = _console()
    if warnings:
        console.print()
    for warning in warnings:
        console.print(Text.assemble(("warning: ", "yellow"), warning), soft_wrap=True)


def remark(lines: Iterable[str]) -> None:
    console = _console(stderr=True)
    for line in lines:
        console.print(line, style="dim", soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[OnProgress]:
    console = _console(stderr=True)
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    bar = ProgressBar(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("starting", total=1)

    def show(progress: Progress) -> None:
        best = "" if progress.best_objective is None else f", best {progress.best_objective:.6g}"
        bar.update(task, completed=progress.fraction, description=progress.stage + best)

    with bar:
        yield show


def number(value: float | None, form: str = ".6g") -> str:
    return "-" if value is None else format(value, form)
