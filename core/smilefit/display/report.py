"""A result as one HTML file, which carries the web page's own chart code and needs no network."""

import json
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from smilefit.base.errors import SmilefitError

_MODULES = ("report.js", "results/*.js", "charts/*.js", "lib/*.js")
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
<script type="module">import "web/report.js";</script>
</head>
<body><main><noscript>This report needs JavaScript to draw itself.</noscript></main></body>
</html>
"""


def write_report(
    path: str | PathLike[str], title: str, reading: Sequence[str], drawn: dict[str, Any]
) -> None:
    """`drawn` is the result, with what the page would ask the service for."""
    report = {"title": title, "reading": reading} | drawn
    page = _PAGE.format(
        title=escape(title),
        style=_text("style.css"),
        # With no "<" in it, no name from a file can end the script element.
        report=json.dumps(report, separators=(",", ":")).replace("<", "\\u003c"),
        imports=json.dumps({"imports": _modules()}),
        library=_text("vendor/chart.js/chart.umd.min.js"),
    )
    try:
        Path(path).write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise SmilefitError(f"cannot write {path}: {error.strerror}") from None


def _modules() -> dict[str, str]:
    """An import map of the modules that a report may need, each as a data URL."""
    web = _web_folder()
    paths = sorted(path for pattern in _MODULES for path in web.glob(pattern))
    return {
        f"web/{path.relative_to(web).as_posix()}": "data:text/javascript;base64,"
        + b64encode(path.read_bytes()).decode()
        for path in paths
    }


def _text(name: str) -> str:
    return (_web_folder() / name).read_text(encoding="utf-8")


def _web_folder() -> Path:
    """The page's files are data of the service's package, which is found without importing it."""
    package = find_spec("smilefit_service")
    if package is None or package.origin is None:
        raise SmilefitError("a report needs the files of smilefit_service: install smilefit whole")
    return Path(package.origin).with_name("web")
