"""What the user is told: assumptions, notices and refusals, and how a value is shown in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from smilefit.base.errors import InputError
from smilefit.base.notices import Notice, notice, noticed

_MAX_ASSUMPTIONS = 200


class MissingFieldError(InputError):
    """The file does not say something, or leaves it ambiguous, and the field settles it."""

    code = "missing_field"


def bad_table(message: str) -> InputError:
    """For what no field can settle, so that the file itself must be mended."""
    return InputError(message, field="file", code="invalid_table")


def too_wide(line: int) -> InputError:
    """A separator inside a number moves every cell after it to another column."""
    remedy = "name every column, and put a value that holds the separator in quotes"
    return bad_table(f"line {line} of the file has more cells than the header: {remedy}")


@dataclass
class AuditTrail:
    """The assumptions and the notices of one reading, in the order in which they arose."""

    assumptions: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # By the request's fields, what today's cells have settled and tomorrow's may not.
    settled: dict[str, str] = field(default_factory=dict)

    def assume(self, text: str) -> None:
        if text not in self.assumptions and len(self.assumptions) < _MAX_ASSUMPTIONS:
            self.assumptions.append(text)

    def notice(self, code: str, message: str, *, field: str | None, **values: object) -> None:
        if (new := notice(code, message, field=field, **values)) not in self.notices:
            self.notices.append(new)

    def extend(self, other: "AuditTrail") -> None:
        for text in other.assumptions:
            self.assume(text)
        self.notices += [each for each in other.notices if each not in self.notices]

    def told(self) -> dict[str, Any]:
        """A result's fields. Notices of one code and field become one, with the first's values."""
        merged: dict[tuple[str, str | None], Notice] = {}
        for each in self.notices:
            if first := merged.get((each.code, each.field)):
                each = first.model_copy(update={"message": f"{first.message}. {each.message}"})
            merged[each.code, each.field] = each
        return {"assumptions": self.assumptions, **noticed(merged.values())}


def shown(value: object) -> str:
    """A value from the file, quoted and short enough for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], limit: int = 6) -> str:
    items = list(values)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(map(shown, items[:limit])) + more
