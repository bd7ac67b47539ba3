"""The words that are known in any file: headers, types, months. They are shipped, and trusted."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template

_TEXT = files("smilefit").joinpath("data/profiles/inference/words.toml").read_text("utf-8")
PARTS: dict[str, str] = tomllib.loads(_TEXT)["parts"]
WORDS = tomllib.loads(Template(_TEXT).substitute(PARTS))


class Vocabulary:
    """Meanings, each beside a pattern of its words. The first that fits is the best."""

    def __init__(self, entries: Iterable[Sequence[str]]) -> None:
        self.entries = [(meaning, re.compile(form, re.IGNORECASE)) for meaning, form in entries]

    def ranked(self, text: str) -> tuple[str, int] | None:
        found = ((word, n) for n, (word, form) in enumerate(self.entries) if form.fullmatch(text))
        return next(found, None)

    def __call__(self, text: str) -> str | None:
        return found[0] if (found := self.ranked(text)) else None


TYPE_KEYS, TIME_UNITS = Vocabulary(WORDS["type_keys"]), Vocabulary(WORDS["time_units"])
