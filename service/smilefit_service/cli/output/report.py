"""A result as one HTML file, which carries the web page's own chart code and needs no network."""

import json
import os
from base64 import b64encode
from html import escape
from pathlib import Path

from smilefit.base.errors import InputError, SmilefitError
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.models import find_model

_WEB = Path(__file__).parents[2] / "web"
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
        imports=json.dumps({"imports": _modules()}),
        library=_text("vendor/chart.js/chart.umd.min.js"),
    )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise SmilefitError(f"cannot write {path}: {error.strerror}") from None


def _modules() -> dict[str, str]:
    """An import map of the modules that a report may need, each as a data URL."""
    paths = sorted(path for pattern in _MODULES for path in _WEB.glob(pattern))
    return {
        f"web/{path.relative_to(_WEB).as_posix()}": "data:text/javascript;base64,"
        + b64encode(path.read_bytes()).decode()
        for path in paths
    }


def _text(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")
