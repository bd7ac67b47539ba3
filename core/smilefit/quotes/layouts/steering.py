"""Finds a file's profile, and lets it choose the sheets, the rows and the request's defaults."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from smilefit.quotes.cells.distinct import distinct
from smilefit.quotes.cells.numbers import NumberReader
from smilefit.quotes.files import read_sheets
from smilefit.quotes.files.sheet import Cell, Row, Sheet, as_text, tidy
from smilefit.quotes.layouts.columns import FileContext, R
from smilefit.quotes.layouts.roles import positions_of
from smilefit.quotes.messages import AuditTrail, bad_table, listed
from smilefit.quotes.profiles import PROFILES, Conventions, Profile
from smilefit.quotes.profiles.templates import fits
from smilefit.quotes.request import known_role

# A statement has other sections before its positions.
_ROWS_SEARCHED = {"quotes": 60, "positions": 5000}
_SHARED = {*Conventions.model_fields, "multiplier"}


def steered(
    data: bytes | Sheet, request: R, is_known: Callable[[str], object]
) -> tuple[list[Sheet], FileContext[R]]:
    """The sheets and the request as the profile leaves them. The request's own fields prevail."""
    profile, trail, depth = request.profile, AuditTrail(), _ROWS_SEARCHED[request.READS]
    own = set().union(*_wanted(profile)) if profile else set()
    sheets = read_sheets(data, request.sheet, lambda x: is_known(x) or _key(x) in own, trail)
    tops = [[set(map(_key, row)) for row in sheet.rows[:depth]] for sheet in sheets]

    def matching(profile: Profile) -> list[bool]:
        wanted = list(map(_keys, profile.match))
        return [any(all(map(row.intersection, wanted)) for row in top) for top in tops]

    shipped = (each for each in PROFILES.values() if each.reads == request.READS)
    recognised = (each for each in shipped if any(matching(each)))
    profile = profile or next(recognised, Profile(name="none"))
    if not any(found := matching(profile)) and profile.columns:
        message = f"The profile expects the headers {listed(profile.match, 20)}: check profile"
        trail.notice("profile_mismatch", message, field="profile")
    # A workbook's other sheets may have the spot. A document's other tables only mislead.
    chosen = [n for n, sheet in enumerate(sheets) if sheet.is_called(profile.sheet)]
    chosen = chosen or [n for n, sheet in enumerate(sheets) if sheet.name or found[n] == any(found)]
    headers, wanted = Row(), _wanted(profile)
    for n in chosen:
        hits = [sum(map(bool, map(row.intersection, wanted))) for row in tops[n]]
        headers += sheets[n].rows[place := hits.index(max(hits))]
        sheets[n] = _sifted(sheets[n], place, profile, request.READS, trail)
    columns = {
        role: _header(at, headers) if isinstance(at, str) else at or None
        for role, at in profile.columns.items()
        if known_role(role, request.ROLES) and (not isinstance(at, str) or _header(at, headers))
    }
    profile = profile.model_copy(update=request.model_dump(include=_SHARED, exclude_defaults=True))
    fields = profile.model_dump(include=_SHARED & vars(request).keys(), exclude_defaults=True)
    request = request.model_copy(update=fields | {"columns": columns | request.columns})
    sheets = [sheets[n] for n in chosen]
    numbers = NumberReader(sheets, request.decimal_mark, trail)
    return sheets, FileContext(request, numbers, trail, profile)


@lru_cache(maxsize=4096)
def _key(name: Cell) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def _keys(names: str) -> set[str]:
    return {_key(tidy(name)) for name in (names, *names.split("|"))} - {""}


def _wanted(profile: Profile) -> list[set[str]]:
    """Each header that the profile names, in all its alternatives."""
    named = [at for at in profile.columns.values() if isinstance(at, str)]
    return list(map(_keys, [*profile.match, *named, *profile.keep, *profile.skip, *profile.values]))


def _header(names: str, header: Row) -> str | None:
    """The first of the alternatives that the file has."""
    return next((n for n in map(tidy, (names, *names.split("|"))) if positions_of(header, n)), None)


def _sifted(sheet: Sheet, place: int, profile: Profile, kind: str, trail: AuditTrail) -> Sheet:
    """`place` is that of the header. A rule for a column that the file lacks does nothing."""
    header, rows, after = sheet.rows[place], sheet.rows, range(place + 1, len(sheet.rows))

    def columns(rules: dict[str, Any]) -> list[tuple[int, Any]]:
        return [(n, rules[at]) for at in rules for n in positions_of(header, _header(at, header))]

    def fitting(body: Sequence[int], at: int, templates: list[str]) -> list[bool]:
        cells = distinct(rows[n][at] if at < len(rows[n]) else "" for n in body)
        return list(cells.map(lambda cell: fits(as_text(cell), templates)))

    ends = fitting(after, 0, profile.until) if profile.until else []
    kept: Sequence[int] = after[: ends.index(True)] if True in ends else after
    for rules, is_wanted in ((profile.keep, True), (profile.skip, False)):
        for at, templates in columns(rules):
            found = fitting(kept, at, templates)
            kept = [n for n, fit in zip(kept, found, strict=True) if fit == is_wanted]
    for at, words in columns(profile.values):
        for row in (rows[n] for n in kept if at < len(rows[n])):
            row[at] = words.get(as_text(row[at]), row[at])
    if after and not kept:
        raise bad_table(f"the profile {profile.name!r} leaves no row: give profile 'none' to infer")
    if count := len(after) - len(kept):
        trail.assume(f"The profile {profile.name!r} passes over {count:,} rows")
    # Above positions stand a statement's other tables, and above quotes their titles.
    places = [*range(place if kind == "positions" else 0, place + 1), *kept]
    return replace(sheet, rows=[rows[n] for n in places], lines=[sheet.lines[n] for n in places])
