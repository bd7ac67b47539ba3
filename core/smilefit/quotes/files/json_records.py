"""Finds the tables in a JSON or XML document, however deeply a vendor has wrapped them.

Each collection of like objects becomes a sheet. Nested objects become columns such as
`details.strike`, and the values of enclosing objects become columns such as `../spot`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from smilefit.quotes.files import sheet
from smilefit.quotes.files.sheet import (
    ENCLOSING,
    Cell,
    Row,
    Sheet,
    as_cell,
    check_count,
    check_size,
    tidy,
)
from smilefit.quotes.messages import bad_table
from smilefit.quotes.profiles.words import MEANINGS, PATTERNS

_Record: TypeAlias = dict[str, Cell]
_Path: TypeAlias = tuple[str, ...]

_MAX_DEPTH = 12
_MAX_ENCLOSING, _MAX_INHERITED = 150, 4_000_000
_MAX_TABLES = 50
_DATA_KEY = PATTERNS["data_key"]


def tables(document: Any, is_fact: Callable[[str], object]) -> list[Sheet]:
    """The largest first."""
    finder = _Finder()
    finder.visit(document, (), {})
    sheets = finder.sheets[:_MAX_TABLES]
    for path in sorted(finder.records, key=lambda path: -len(finder.records[path]))[:_MAX_TABLES]:
        name = tidy(".".join(key for key in path if key not in ("*", "[]")))
        sheets.append(replace(_from_records(finder.records[path], is_fact), path=name))
        check_count(sum(len(each.rows) * len(each.rows[0]) for each in sheets))
    if not sheets:
        raise bad_table("the JSON or XML in the file holds no list of records")
    return sorted(sheets, key=lambda each: -len(each.rows))


class _Finder:
    def __init__(self) -> None:
        self.records: dict[_Path, list[tuple[_Record, _Record]]] = defaultdict(list)
        self.sheets: list[Sheet] = []
        self._inherited = 0

    def visit(self, node: Any, path: _Path, enclosing: _Record) -> None:
        if len(path) > _MAX_DEPTH or not node:
            return
        if isinstance(node, list):
            self._visit_list(node, path, enclosing)
        elif all(_DATA_KEY.match(key) and _is_nested(value) for key, value in node.items()):
            for key, value in node.items():
                if isinstance(value, dict):
                    self._add({"key": tidy(key), **_flatten(value)}, path, enclosing)
                date = PATTERNS["date_key"].match(key)
                dated = self._within(enclosing, {"expiry": date[0]}) if date else enclosing
                self.visit(value, (*path, "*"), dated)
        elif not path and _is_series(node):
            self.sheets.append(_sheet(list(node.items())))
        else:
            self._visit_object(node, path, enclosing)

    def _visit_list(self, items: list[Any], path: _Path, enclosing: _Record) -> None:
        check_size(len(items), 1)
        if not path and all(isinstance(item, list) for item in items):
            self.sheets.append(_sheet(items))
        elif not path and not any(map(_is_nested, items)):
            self.sheets.append(_sheet([[item] for item in items]))
        for item in items:
            if isinstance(item, dict):
                self._add(_flatten(item), path, enclosing)
                self.visit(item, (*path, "*"), enclosing)

    def _visit_object(self, node: dict[str, Any], path: _Path, enclosing: _Record) -> None:
        children = {key: value for key, value in node.items() if _holds_collection(value)}
        if not children:
            return
        own = list(_flatten(node).items())[:_MAX_ENCLOSING]
        inner = self._within(enclosing, dict(own))
        if matrix := _matrix(children):
            facts: list[Row] = [[key, value] for key, value in own if value != ""]
            self.sheets.append(_sheet(facts + matrix))
        else:  # The labels of a matrix are no table of their own.
            for record in _records_of_arrays(children):
                self._add(record, (*path, "[]"), inner)
        for key, child in children.items():
            if kind := MEANINGS["type_keys"](key):
                self.visit(child, (*path, "*"), self._within(inner, {"type": kind}))
            else:
                self.visit(child, (*path, key), inner)

    def _within(self, enclosing: _Record, own: _Record) -> _Record:
        """Each object gets a copy of the values around it, so those count too."""
        self._inherited += len(enclosing)
        check_count(self._inherited, _MAX_INHERITED)
        return enclosing | {ENCLOSING + key: value for key, value in own.items()}

    def _add(self, record: _Record, path: _Path, enclosing: _Record) -> None:
        self.records[path].append((record, enclosing))
        check_size(len(self.records[path]), len(record))


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _is_series(value: Any) -> bool:
    """A column as pandas writes it: values keyed by row number or by date."""
    return isinstance(value, dict) and len(value) > 1 and all(map(_DATA_KEY.match, value))


def _holds_collection(value: Any, depth: int = 0) -> bool:
    if not isinstance(value, dict):
        return isinstance(value, list) and bool(value)
    return depth < _MAX_DEPTH and any(
        _DATA_KEY.match(key) or _holds_collection(child, depth + 1) for key, child in value.items()
    )


def _flatten(node: dict[str, Any], prefix: str = "", depth: int = 0) -> _Record:
    record: _Record = {}
    for key, value in node.items():
        if not _is_nested(value):
            record[prefix + key] = as_cell(value)
        elif isinstance(value, dict) and "raw" in value:  # A number beside its display form.
            record[prefix + key] = as_cell(value["raw"])
        elif isinstance(value, dict) and depth < 3 and not any(map(_DATA_KEY.match, value)):
            record |= _flatten(value, f"{prefix}{key}."[-sheet.MAX_CELL_LENGTH :], depth + 1)
    return record


def _is_array(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(map(_is_nested, value))


def _is_array_of_rows(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(row, list) for row in value)


def _records_of_arrays(node: dict[str, Any]) -> Iterator[_Record]:
    """The records of a table stored by column, or as column names beside rows."""
    names = next((node[key] for key in ("columns", "column_names", "fields") if key in node), None)
    rows = next(filter(_is_array_of_rows, node.values()), None)
    if names and rows and _is_array(names):
        index = node["index"] if _is_array(node.get("index")) else []
        for number, row in enumerate(rows):
            record = {str(name): as_cell(value) for name, value in zip(names, row, strict=False)}
            yield {"key": as_cell(index[number]), **record} if number < len(index) else record
        return
    columns = {
        name: value if _is_series(value) else dict(enumerate(value))
        for name, value in _arrays(node)
    }
    longest: dict[Any, Any] = max(columns.values(), key=len, default={})
    columns = {name: column for name, column in columns.items() if len(column) == len(longest)}
    check_size(len(longest), len(columns))
    for key in longest:
        yield {"key": as_cell(key)} | {
            name: as_cell(cells.get(key)) for name, cells in columns.items()
        }


def _arrays(node: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        if _is_array(value) or (_is_series(value) and not any(map(_is_nested, value.values()))):
            yield name, value
        elif depth < 2 and not MEANINGS["type_keys"](name):
            # Some vendors keep the dates one level above the other columns.
            inner = value[0] if isinstance(value, list) and len(value) == 1 else value
            if isinstance(inner, dict) and (depth or "timestamp" in node):
                yield from _arrays(inner, depth + 1)


def _matrix(node: dict[str, Any]) -> list[Row]:
    """An array of rows, laid out between the two arrays that label its sides."""
    name, rows = next(((k, v) for k, v in node.items() if _is_array_of_rows(v)), ("", None))
    arrays = {key: value for key, value in node.items() if _is_array(value)}
    across = next((key for key in arrays if re.search("strike|money", key, re.IGNORECASE)), None)
    down = next((key for key in arrays if re.search("matur|expir|tenor", key, re.IGNORECASE)), None)
    if rows is None or across is None or down is None:
        return []
    if len(arrays[across]) == len(arrays[down]):
        raise bad_table(
            f"the matrix '{tidy(name)}' is square, so the file does not tell whether its rows are "
            "strikes or maturities: send it as CSV with both labelled, or as a list of quotes"
        )
    if len(rows) != len(arrays[down]):
        across, down = down, across
    if len(rows) != len(arrays[down]):
        return []
    body = [[label, *row] for label, row in zip(arrays[down], rows, strict=True)]
    return [[f"{down} \\ {across}", *arrays[across]], *body]


def _sheet(rows: list[Any]) -> Sheet:
    check_size(len(rows), max(map(len, rows)))
    return Sheet([list(map(as_cell, row)) for row in rows], list(range(1, len(rows) + 1)))


def _from_records(
    records: list[tuple[_Record, _Record]], is_fact: Callable[[str], object]
) -> Sheet:
    enclosures = {id(enclosing): enclosing for _, enclosing in records}.values()
    own = list(dict.fromkeys(key for record, _ in records for key in record))
    # Only what could be a fact about the quotes is repeated on every row.
    outer = list(dict.fromkeys(key for enclosing in enclosures for key in enclosing))
    outer = [key for key in outer if is_fact(key)]
    check_size(len(records), len(own) + len(outer))
    rows: list[Row] = [
        [record.get(key, "") for key in own] + [enclosing.get(key, "") for key in outer]
        for record, enclosing in records
    ]
    header: Row = [tidy(key) for key in own + outer]
    return Sheet([header, *rows], list(range(len(rows) + 1)))
