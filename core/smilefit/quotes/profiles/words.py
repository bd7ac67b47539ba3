"""The words and spellings that are known in any file. They are shipped, and trusted."""

import re
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from string import Template
from typing import NamedTuple

_TEXT = files("smilefit").joinpath("data/profiles/inference/words.toml").read_text("utf-8")
_PLAIN = tomllib.loads(_TEXT)
_MONTHS = "|".join(form for _, form in _PLAIN["meanings"]["months"])
_MONTH = f"(?<![a-z])(?P<month>{_MONTHS})(?![a-z])[.]?"
_WORDS = tomllib.loads(Template(_TEXT).substitute(_PLAIN["parts"], month=_MONTH))


class Meaning(NamedTuple):
    role: str
    rank: int
    sign: int = 0

    def weaker(self, steps: int = 1) -> "Meaning":
        """Behind every name that is known as it stands."""
        return self._replace(rank=self.rank + steps * 1000)


@dataclass(frozen=True)
class Vocabulary:
    """Meanings, each beside a pattern of its words. The first that fits is the best."""

    entries: list[tuple[str, re.Pattern[str]]]

    def ranked(self, text: str) -> Meaning | None:
        entries = enumerate(self.entries)
        return next((Meaning(word, n) for n, (word, form) in entries if form.fullmatch(text)), None)

    def __call__(self, text: str) -> str | None:
        return found.role if (found := self.ranked(text)) else None


MEANINGS = {
    name: Vocabulary([(word, re.compile(form, re.IGNORECASE)) for word, form in entries])
    for name, entries in _WORDS["meanings"].items()
}
PATTERNS = {name: re.compile(form, re.IGNORECASE) for name, form in _WORDS["patterns"].items()}
LISTS: dict[str, list[str]] = _WORDS["lists"]
CODE_PAGES: dict[str, dict[str, str]] = _WORDS["code_pages"]
FIELDS: dict[str, str] = _WORDS["fields"]
