"""A result as one HTML file, which carries the web page's own chart code and needs no network."""

import json
import os
import posixpath
import re
from base64 import b64encode
from html import escape
from pathlib import Path

from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.errors import InputError, SmilefitError
from smilefit.models import find_model

_WEB = Path(__file__).parents[1] / "web"
_IMPORT = re.compile(r'(?<=from ")\.[^"]+(?=";)')
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
<script type="application/json" id="report">{report}</script>
<script type="importmap">{imports}</script>
<script>{library}</script>
<script type="module">import "report.js";</script>
</head>
<body><main><noscript>This report needs JavaScript to draw itself.</noscript></main></body>
</html>
"""


def check_writable(path: Path | None, source: Path) -> None:
    """Refuse a bad path before the fit, which may take minutes."""
    if path is None:
        return
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: give --report a file in a writable folder")
    if path.exists() and path.samefile(source):
        raise InputError(f"--report would overwrite the quotes in {source}: give another name")


def write_report(
    path: Path, title: str, result: CalibrationResult | ComparisonResult, reading: list[str]
) -> None:
    model = find_model(result.model).describe() if isinstance(result, CalibrationResult) else None
    report = {
        "title": title,
        "result": result.model_dump(mode="json"),
        "model": model and model.model_dump(),
        "reading": reading,
    }
    page = _PAGE.format(
        title=escape(title),
        style=_text("style.css"),
        # With no "<" in it, no name from a file can end the script element.
        report=json.dumps(report, separators=(",", ":")).replace("<", "\\u003c"),
        imports=json.dumps({"imports": _modules("report.js", {})}),
        library=_text("vendor/chart.js/chart.umd.min.js"),
    )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise SmilefitError(f"cannot write {path}: {error.strerror}") from None


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """A module and all that it imports, as data URLs by their paths in the web folder."""

    def include(relative: re.Match[str]) -> str:
        imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), relative[0]))
        _modules(imported, found)
        return imported

    if name not in found:
        source = _IMPORT.sub(include, _text(name))
        found[name] = "data:text/javascript;base64," + b64encode(source.encode()).decode()
    return found


def _text(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")
