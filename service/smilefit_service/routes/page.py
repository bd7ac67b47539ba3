"""The web page and the API's page: static files that are clients of the API like any other."""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from smilefit_service.http.access import DOCS_ASSETS

_FOLDER = Path(__file__).parents[1] / "web"
# The page's one inline script. Modules import by such names so that a report can map them too.
_IMPORT_MAP = b'{"imports": {"web/": "./web/"}}'
_SCRIPTS = f"'self' 'sha256-{b64encode(sha256(_IMPORT_MAP).digest()).decode()}'"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; script-src-elem {_SCRIPTS}; "
        "style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; font-src 'self'; connect-src 'self'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    # Ask each time whether a file has changed, so that an upgrade never mixes old and new.
    "Cache-Control": "no-cache",
}


class _PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def add_pages(app: FastAPI) -> None:
    files = _PageFiles(directory=_FOLDER, check_dir=False)
    app.mount("/web", files)

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def index(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        # Relative addresses hold under any prefix.
        page = get_swagger_ui_html(
            title=f"{app.title} - Swagger UI",
            openapi_url="./openapi.json",
            swagger_js_url=f".{DOCS_ASSETS}/swagger-ui-bundle.js",
            swagger_css_url=f".{DOCS_ASSETS}/swagger-ui.css",
            swagger_favicon_url=f".{DOCS_ASSETS}/favicon.png",
        )
        page.headers["Content-Security-Policy"] = "frame-ancestors 'none'"
        return page
