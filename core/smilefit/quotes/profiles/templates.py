"""The patterns of symbols and cells, such as `{root} {yy}{mm}{dd}{type}{strike}`.

They come from users, so none can be slow. Only `{root}` and the whole words of `{text}` ever try
another length, and each can occur once. All else, optional parts too, keeps what it first took.
"""

import re
import unicodedata
from functools import lru_cache

from smilefit.base.errors import InputError, suggestion
from smilefit.quotes.profiles.words import FIELDS

_TOKEN = re.compile(r"\{any\}[^{<>]|\{\w*\}|.")


@lru_cache(maxsize=1024)
def compiled(template: str) -> re.Pattern[str]:
    """For texts in capitals, with single spaces."""
    if len(template) > 100 or template.count("{text}") != template.count(" {text} "):
        raise InputError("a pattern has up to 100 characters, and a space on each side of {text}")
    parts, depth = [], 0
    for token in _TOKEN.findall(unicodedata.normalize("NFKC", template)):
        if (depth := depth + (token == "<") - (token == ">")) not in (0, 1):
            raise InputError(f"{template!r} has a > without a <, or a < within < >")
        if token.startswith("{any}") and len(token) > 5:  # Up to the next such character.
            parts.append("[^{0}]*+{0}".format(re.escape(token[5:].upper())))
        elif len(token) > 1 and token[1:-1] not in FIELDS:
            raise InputError(f"{token} is no field: {suggestion(token[1:-1], FIELDS)}")
        else:
            marks = {"<": "(?:", ">": ")?+", "|": "|" if depth else r"\|"}
            parts.append(FIELDS.get(token[1:-1]) or marks.get(token) or re.escape(token.upper()))
    try:
        return re.compile("".join(parts))
    except re.error:
        raise InputError(f"{template!r} has a field twice, or a < without a >") from None


def fits(text: str, templates: list[str]) -> bool:
    return any(compiled(each).fullmatch(" ".join(text.upper().split())) for each in templates)


def checked(template: str) -> str:
    compiled(template)
    return template


def checked_symbol(template: str) -> str:
    has = compiled(re.sub("<[^<>]*>", "", checked(template))).groupindex.keys()
    is_dated = "year" in has and ("code" in has or has >= {"month", "type"})
    if not (is_dated and has & {"strike", "thousandths"}):
        raise InputError(f"{template!r} needs a year, a month, a type and a strike, outside < >")
    return template
