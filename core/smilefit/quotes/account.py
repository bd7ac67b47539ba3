"""How a file was read: its columns, and the profile that would read the next one alike."""

import json
import re
from collections import Counter
from typing import Any

from smilefit.quotes.cells.headers import meaning_of, squashed
from smilefit.quotes.layouts.columns import FileContext, R
from smilefit.quotes.layouts.preview import Preview

_NAME = re.compile(r"(?=.*[^\W_])[^\d|\x00-\x1f\x7f]{1,100}")
_OWN = {"name", "description", "underlying", "type"}  # The next file may have others.


def account(context: FileContext[R], preview: Preview) -> dict[str, Any]:
    """The fields of a `Profiled` result."""
    request, _, trail, profile = context
    counts = Counter(map(squashed, preview.header))
    # Labels with digits, as a matrix has, are not the same tomorrow.
    names = {n: name for n, name in enumerate(map(str, preview.header), 1) if _NAME.fullmatch(name)}
    unique: dict[Any, str] = {n: name for n, name in names.items() if counts[squashed(name)] == 1}
    roles = {n + 1: role for n, role in sorted(preview.meanings.items()) if n + 1 in names}
    # A header that is known will be known again. The others' meanings were found from their cells.
    guessed = {role: n for n, role in roles.items() if not meaning_of(names[n])}
    guessed = {r: n for r, n in guessed.items() if [*preview.meanings.values()].count(r) == 1}
    used = dict.fromkeys(name for n, name in names.items() if n in roles)
    fields: dict[str, Any] = {"reads": request.READS, "match": list(used)[:20]}
    fields |= trail.settled | profile.model_dump(mode="json", exclude=_OWN, exclude_defaults=True)
    fields["columns"] = {r: unique.get(at, at) for r, at in (guessed | request.columns).items()}
    saved = "".join(f"{name} = {_toml(value)}\n" for name, value in fields.items() if value)
    name = None if profile.name == "none" else profile.name
    return trail.told() | {"columns": preview.understood(), "profile": name, "saved_profile": saved}


def _toml(value: Any) -> str:
    """Texts, numbers and lists are written as in JSON."""
    if not isinstance(value, dict):
        return json.dumps(False if value is None else value, ensure_ascii=False)
    return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
