"""A result as one HTML file, which carries the web page's own chart code and needs no network."""

import json
from base64 import b64encode
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from smilefit.base.errors import SmilefitError
from smilefit.calibration.curves import fit_curves
from smilefit.calibration.result import CalibrationResult, ComparisonResult
from smilefit.estimation import EstimationResult
from smilefit.models import find_model

_MODULES = ("report.js", "results/*.js", "charts/*.js", "lib/*.js")
# A ranking's report draws its best fits, and further ones up to so many quotes in all.
_LEAST_FITS, _MAX_QUOTES = 3, 50_000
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
    path: Path,
    title: str,
    result: CalibrationResult | ComparisonResult | EstimationResult,
    reading: list[str],
) -> None:
    report = {"title": title, "reading": reading} | _drawn(result)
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


def _drawn(result: CalibrationResult | ComparisonResult | EstimationResult) -> dict[str, Any]:
    """A result, with what the page would ask the service for."""
    if isinstance(result, ComparisonResult):
        count = max(_LEAST_FITS, _MAX_QUOTES // result.ranking[0].fit.quotes_used)
        entries: list[object] = list(result.ranking[:count])
        fits = [each for each in entries if isinstance(each, CalibrationResult) and each.expiries]
        return {"result": result.model_dump(mode="json"), "fits": list(map(_drawn, fits))}
    drawn = {
        "result": result.model_dump(mode="json"),
        "model": find_model(result.model).describe().model_dump(),
    }
    if isinstance(result, CalibrationResult):
        drawn["curves"] = fit_curves(result).model_dump()
    return drawn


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
