"""What the user is told: assumptions and warnings, and how a value is shown in a message."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

_MAX_ASSUMPTIONS = 200


@dataclass
class AuditTrail:
    """The assumptions and the warnings of one reading, in the order in which they arose."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        if text not in self.assumptions and len(self.assumptions) < _MAX_ASSUMPTIONS:
            self.assumptions.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def extend(self, other: "AuditTrail") -> None:
        for text in other.assumptions:
            self.assume(text)
        for text in other.warnings:
            self.warn(text)


def reworded(message: str, names: Mapping[str, str]) -> str:
    """The message with each field under the name that it has where the message is shown.

    A field that is a plain word, such as spot, is one only in a remedy: after give, check or leave.
    """
    field = rf"(?:{'|'.join(sorted(names, key=len, reverse=True))})\b(?:\.\w+)?"
    remedy = rf"\b(?:[Gg]ive|[Cc]heck|leave) {field}(?:(?:,| and| or|, with) {field})*"
    unmistakable = rf"^{field}(?= is )|\b(?=\w+[_.]\w){field}"

    def renamed(match: re.Match[str]) -> str:
        name, _, part = match[0].partition(".")
        return f"{names[name]} {part}".strip()

    def rewritten(match: re.Match[str]) -> str:
        return match[0] if match["quoted"] else re.sub(rf"\b{field}", renamed, match[0])

    return re.sub(rf"(?P<quoted>(?<!\w)'[^']*')|{remedy}|{unmistakable}", rewritten, message)


def shown(value: object) -> str:
    """A value from the file, quoted and short enough for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], limit: int = 6) -> str:
    items = list(values)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(map(shown, items[:limit])) + more
