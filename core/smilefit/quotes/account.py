"""How a file was read: its columns, and the profile that would read the next one alike."""

import json
import re
from collections import Counter
from typing import Any

from smilefit.quotes.cells.headers import squashed
from smilefit.quotes.layouts.columns import FileContext, R
from smilefit.quotes.layouts.preview import Preview

_NAME = re.compile(r"(?=.*[^\W_])[^\d|\x00-\x1f\x7f]{1,100}")


def account(context: FileContext[R], preview: Preview) -> dict[str, Any]:
    """The fields of a `Profiled` result."""
    request, _, trail, profile = context
    counts = Counter(map(squashed, preview.header))
    # Labels with digits, as a matrix has, are not the same tomorrow.
    names = {n: name for n, name in enumerate(map(str, preview.header), 1) if _NAME.fullmatch(name)}
    unique: dict[object, str] = {
        n: name for n, name in names.items() if counts[squashed(name)] == 1
    }
    used = dict.fromkeys(name for n, name in names.items() if n - 1 in preview.meanings)
    fields: dict[str, Any] = {"reads": request.READS, "match": list(used)[:20], **trail.settled}
    fields |= profile.model_dump(mode="json", exclude_defaults=True)
    given = {role: unique.get(at, at) for role, at in request.columns.items()}
    fields["columns"] = fields.get("columns", {}) | given
    saved = "".join(f"{k} = {_toml(v)}\n" for k, v in fields.items() if v and k != "name")
    name = None if profile.name == "none" else profile.name
    return trail.told() | {"columns": preview.understood(), "profile": name, "saved_profile": saved}


def _toml(value: Any) -> str:
    """Texts, numbers and lists are written as in JSON."""
    if not isinstance(value, dict):
        return json.dumps(False if value is None else value, ensure_ascii=False)
    return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
