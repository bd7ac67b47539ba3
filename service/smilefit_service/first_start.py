"""`serve --example`: calibrates the bundled surface through the running service, as a client."""

import json
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

from smilefit.base.errors import SmilefitError
from smilefit_service.examples import dax_request
from smilefit_service.http.access import Key


def example_fit(address: str, keys: list[Key]) -> str:
    """The stored fit, for the terminal. It is made first if there is none."""
    key = max(keys, key=lambda key: key.may_write, default=None)
    headers = {"Prefer": "wait=120"} | ({"Authorization": f"Bearer {key.secret}"} if key else {})

    def call(path: str, body: bytes | None = None) -> tuple[int, Any]:
        connection = HTTPConnection(urlsplit(address).netloc)
        try:
            connection.request("POST" if body else "GET", path, body, headers)
            response = connection.getresponse()
            return response.status, json.load(response)
        finally:
            connection.close()

    request = dax_request()
    series = {name: json.loads(request)[name] for name in ("underlying", "model")}
    latest = f"/v1/parameters/latest?{urlencode(series)}"
    status, answer = call(latest)
    if status == 404:
        status, answer = call("/v1/calibrations", request)
        if answer["status"] == "succeeded":
            status, answer = call(latest)
    if "params" not in answer:
        reason = answer.get("detail") or answer["error"] or f"its job is {answer['status']}"
        raise SmilefitError(f"the example has no fit: {reason}")
    fit = answer["fit"]
    return "\n".join(
        [
            f"{answer['underlying']}, {answer['model']}: {fit['quotes_used']} quotes fitted in "
            f"{fit['seconds']:.2f} s, to an implied-volatility RMSE of {fit['iv_rmse']:.3%}",
            *(f"  {name:<16}{value:>12.6g}" for name, value in answer["params"].items()),
        ]
    )
