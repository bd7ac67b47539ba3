"""The errors that smilefit raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SmilefitError(Exception):
    """The work could not be done. The message is for the user, and `code` for a program."""

    code = "failed"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code


class InputError(SmilefitError, ValueError):
    """The input is wrong. The message names the field, the value and the remedy."""

    code = "invalid_value"

    def __init__(self, message: str, *, field: str | None = None, code: str | None = None) -> None:
        super().__init__(message, code=code)
        self.field = field


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(name[:80].lower(), names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of {', '.join(names)}"
