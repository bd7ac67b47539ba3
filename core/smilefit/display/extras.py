"""pandas and matplotlib, which are optional, and slow to import."""

from collections.abc import Iterator
from contextlib import contextmanager

from smilefit.base.errors import SmilefitError


class MissingExtra(SmilefitError, ImportError):
    """An optional library is not installed."""


@contextmanager
def needing(library: str, extra: str, caller: str) -> Iterator[None]:
    """Around the import of that library."""
    try:
        yield
    except ImportError as error:
        raise MissingExtra(
            f"{caller} needs {library}, which could not be imported ({error}): run "
            f"`pip install {library}`, or install smilefit with its extra, as smilefit[{extra}]"
        ) from error
