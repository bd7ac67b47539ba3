import ast
import tomllib
from datetime import date
from pathlib import Path

import numpy as np

from smilefit.base.notices import WithNotices, codes, notice, noticed, with_notices
from tests.notices import codes_of

ROOT = Path(__file__).parents[1]
SOURCES = [file for top in ("core", "worker", "service") for file in (ROOT / top).rglob("*.py")]


def texts(node):
    """Those that an expression can give."""
    if isinstance(node, ast.IfExp):
        return texts(node.body) + texts(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def named_codes(node):
    """Pairs of a code and whether it is an error's."""
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        if name in ("notice", "warn") and node.args:
            yield from ((code, False) for code in texts(node.args[0]))
        if name == "Problem":
            yield from ((code, True) for each in node.args[1:2] for code in texts(each))
        for keyword in node.keywords:
            if keyword.arg == "code":
                yield from ((code, True) for code in texts(keyword.value))
    elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", None) == "code":
        yield from ((code, True) for code in texts(node.value) if code.isidentifier())


def test_the_catalogue_has_the_codes_of_the_source_and_no_others():
    nodes = [node for file in SOURCES for node in ast.walk(ast.parse(file.read_text()))]
    used = {pair for node in nodes for pair in named_codes(node) if pair[0].isidentifier()}
    assert used <= {(name, each.severity == "error") for name, each in codes().items()}
    assert codes().keys() <= {text for node in nodes for text in texts(node)}


def test_no_code_is_defined_twice():
    tables = [
        table
        for file in (ROOT / "core/smilefit/data/notices").iterdir()
        for table in tomllib.loads(file.read_text()).values()
    ]
    assert sum(map(len, tables)) == len(codes())


def test_values_are_the_same_once_stored():
    values = {"count": np.int64(2), "gaps": np.array([0.5, np.nan]), "day": date(2020, 3, 20)}
    result = WithNotices(**noticed([notice("unclassified", "odd", field="spot", **values)]))
    assert result.notices[0].values == {"count": 2, "gaps": [0.5, None], "day": "2020-03-20"}
    assert WithNotices.model_validate_json(result.model_dump_json()) == result


def test_messages_that_were_stored_alone_come_back_unclassified():
    result = WithNotices.model_validate({"warnings": ["first", "second"]})
    assert codes_of(result, "warning") == ["unclassified"] * 2
    assert [each.message for each in result.notices] == result.warnings == ["first", "second"]


def test_warnings_follow_the_notices():
    grave = notice("unclassified", "grave")
    mild = grave.model_copy(update={"severity": "info", "message": "mild"})
    result = with_notices(WithNotices(**noticed([grave])), [mild, mild])
    assert result.notices == [grave, mild]
    assert result.warnings == ["grave", "mild"]
