"""How a file was read: its columns, and the profile that would read the next one alike."""

import json
import re
from collections import Counter
from typing import Any

from smilefit.quotes.cells.headers import squashed
from smilefit.quotes.files.sheet import as_text
from smilefit.quotes.layouts.preview import Preview
from smilefit.quotes.messages import AuditTrail
from smilefit.quotes.profiles.schema import Profile
from smilefit.quotes.request import PositionFileOptions, QuoteFileOptions
from smilefit.quotes.results import ColumnReading

_MAX_SHOWN = 40
_Options = QuoteFileOptions | PositionFileOptions


def account(
    request: _Options, profile: Profile, preview: Preview, trail: AuditTrail
) -> dict[str, Any]:
    """The fields of a `Profiled` result."""
    return trail.told() | {
        "columns": understood(preview),
        "profile": None if profile.name == "none" else profile.name,
        "saved_profile": _saved(request, profile, preview, trail),
    }


def understood(preview: Preview) -> list[ColumnReading]:
    columns = (
        ColumnReading(
            position=index + 1,
            header=as_text(header)[:_MAX_SHOWN],
            meaning=preview.meanings.get(index),
            cells=[
                as_text(row[index])[:_MAX_SHOWN] if index < len(row) else "" for row in preview.rows
            ],
        )
        for index, header in enumerate(preview.header)
    )
    return [column for column in columns if column.header or column.meaning or any(column.cells)]


def _saved(request: _Options, profile: Profile, preview: Preview, trail: AuditTrail) -> str:
    """As TOML: the profile, with what was inferred and what the caller corrected."""
    counts = Counter(map(squashed, preview.header))
    # Labels with digits, as a matrix has, are not the same tomorrow.
    names = {
        at + 1: name
        for at, name in enumerate(preview.header)
        if isinstance(name, str) and re.fullmatch(r"(?=.*[^\W_])[^\d|\x00-\x1f\x7f]{1,100}", name)
    }
    unique = {at: name for at, name in names.items() if counts[squashed(name)] == 1}
    columns = {
        role: unique.get(at, at) if isinstance(at, int) else at or False
        for role, at in request.columns.items()
    }
    used = dict.fromkeys(names[at + 1] for at in sorted(preview.meanings) if at + 1 in names)
    fields: dict[str, Any] = {"reads": request.READS, "match": list(used)[:20], **trail.settled}
    fields |= profile.model_dump(
        mode="json", exclude={"name", "description"}, exclude_defaults=True
    )
    fields["columns"] = fields.get("columns", {}) | columns
    return "".join(f"{name} = {_toml(value)}\n" for name, value in fields.items() if value)


def _toml(value: Any) -> str:
    """Texts, numbers and lists are written as in JSON."""
    if not isinstance(value, dict):
        return json.dumps(False if value is None else value, ensure_ascii=False)
    return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
