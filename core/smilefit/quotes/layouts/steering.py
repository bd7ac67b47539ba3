"""Finds a file's profile, and lets it choose the sheets, the rows and the request's defaults."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, lru_cache
from itertools import takewhile
from typing import Any, TypeVar

from smilefit.quotes.files import read_sheets
from smilefit.quotes.files.sheet import Cell, Row, Sheet, as_text, tidy
from smilefit.quotes.layouts.roles import positions_of
from smilefit.quotes.messages import AuditTrail, bad_table, listed
from smilefit.quotes.profiles import PROFILES
from smilefit.quotes.profiles.schema import Conventions, Profile
from smilefit.quotes.profiles.templates import compiled
from smilefit.quotes.request import PositionFileOptions, QuoteFileOptions, known_role

R = TypeVar("R", QuoteFileOptions, PositionFileOptions)

# A statement has other sections before its positions.
_ROWS_SEARCHED = {"quotes": 60, "positions": 5000}
_SHARED = {*Conventions.model_fields, "multiplier"}


def steered(
    data: bytes | Sheet, request: R, is_known: Callable[[str], object], trail: AuditTrail
) -> tuple[list[Sheet], R, Profile]:
    """The sheets and the request as the profile leaves them. The request's own fields prevail."""
    asked, kind = request.profile, request.READS
    given = request.model_dump(include=_SHARED, exclude_defaults=True)
    own = set().union(*map(_keys, _headers_in(asked))) if asked else set()
    sheets = read_sheets(data, request.sheet, lambda x: is_known(x) or _key(x) in own, trail)
    tops = [[set(map(_key, row)) for row in s.rows[: _ROWS_SEARCHED[kind]]] for s in sheets]

    def matching(profile: Profile) -> list[int]:
        wanted = list(map(_keys, profile.match))
        return [
            n for n, top in enumerate(tops) if any(all(map(r.intersection, wanted)) for r in top)
        ]

    shipped = (each for each in PROFILES.values() if each.reads == kind and matching(each))
    if (profile := asked or next(shipped, None)) is None:
        return sheets, request, Profile(name="none", **given)
    if not (found := matching(profile)) and profile.columns:
        message = f"The profile expects the headers {listed(profile.match, 20)}: check profile"
        trail.notice("profile_mismatch", message, field="profile")
    names = [profile.sheet] if isinstance(profile.sheet, str) else profile.sheet or []
    # A workbook's other sheets may have the spot. A document's other tables only mislead.
    chosen = [n for n, sheet in enumerate(sheets) if any(map(sheet.is_called, names))]
    chosen = chosen or [n for n, s in enumerate(sheets) if s.name or n in found or not found]
    wanted, headers, kept = list(map(_keys, _headers_in(profile))), [], []
    for n in chosen:
        hits = [sum(map(bool, map(row.intersection, wanted))) for row in tops[n]]
        place = hits.index(max(hits))
        headers += sheets[n].rows[place]
        kept.append(_sifted(sheets[n], place, profile, kind == "quotes", trail))
    columns = {
        role: _header(at, headers) if isinstance(at, str) else at or None
        for role, at in profile.columns.items()
        if known_role(role, request.ROLES) and (not isinstance(at, str) or _header(at, headers))
    }
    fields = profile.model_dump(include=_SHARED & vars(request).keys(), exclude_defaults=True)
    request = request.model_copy(update=fields | given | {"columns": columns | request.columns})
    return kept, request, profile.model_copy(update=given)


@lru_cache(maxsize=4096)
def _key(name: Cell) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def _keys(names: str) -> set[str]:
    return {_key(tidy(name)) for name in (names, *names.split("|"))} - {""}


def _headers_in(profile: Profile) -> list[str]:
    named = [at for at in profile.columns.values() if isinstance(at, str)]
    return [*profile.match, *named, *profile.keep, *profile.skip]


def _header(names: str, header: Row) -> str | None:
    """The first of the alternatives that the file has."""
    return next((n for n in map(tidy, (names, *names.split("|"))) if positions_of(header, n)), None)


def _fitting(templates: Iterable[str]) -> Callable[[Cell], bool]:
    patterns = [compiled(tidy(each)) for each in templates]

    @cache
    def fits(cell: Cell) -> bool:
        text = " ".join(as_text(cell).upper().split())
        return any(pattern.fullmatch(text) for pattern in patterns)

    return fits


def _sifted(
    sheet: Sheet, place: int, profile: Profile, has_titles: bool, trail: AuditTrail
) -> Sheet:
    """`place` is that of the header. A rule for a column that the file lacks does nothing."""
    header, rows, ends = sheet.rows[place], sheet.rows, _fitting(profile.until)

    def columns(rules: dict[str, Any]) -> list[tuple[int, Any]]:
        return [(n, rules[at]) for at in rules for n in positions_of(header, _header(at, header))]

    after = range(place + 1, len(rows))
    body = list(takewhile(lambda n: not (rows[n] and ends(rows[n][0])), after))
    for rules, is_wanted in ((profile.keep, True), (profile.skip, False)):
        for at, templates in columns(rules):
            fits = _fitting(templates)
            body = [n for n in body if fits(rows[n][at] if at < len(rows[n]) else "") == is_wanted]
    if after and not body:
        raise bad_table(f"the profile {profile.name!r} leaves no row: give profile 'none' to infer")
    if count := len(after) - len(body):
        trail.assume(f"The profile {profile.name!r} passes over {count:,} rows")
    places = [*range(0 if has_titles else place, place + 1), *body]
    rows = [rows[n] for n in places]
    for at, words in columns(profile.values):
        rows = [
            [*r[:at], *(words.get(as_text(c), c) for c in r[at : at + 1]), *r[at + 1 :]]
            for r in rows
        ]
    return replace(sheet, rows=rows, lines=[sheet.lines[n] for n in places])
