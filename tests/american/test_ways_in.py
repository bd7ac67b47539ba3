"""The same American chain and option through the API and the terminal."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from smilefit_service.cli import app
from tests.notices import codes_of

CHAIN = Path(__file__).parent / "american_discount.csv"
DIVIDENDS = [{"ex_date": "2024-06-21", "amount": 1.5}]


def terminal(command):
    done = CliRunner().invoke(app, [*shlex.split(command), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.xdist_group("embedded")
def test_the_api_converts_stores_and_reprices(embedded):
    client, fields = embedded.client, {"exercise": "american", "dividends": json.dumps(DIVIDENDS)}
    read = client.post("/v1/quote-sets", files={"file": CHAIN.read_bytes()}, data=fields).json()
    assert client.get(f"/v1/quote-sets/{read['id']}").json()["exercise"] == "american"
    quotes = client.get(f"/v1/quote-sets/{read['id']}/quotes").json()["items"]
    quote = [each for each in quotes if each["type"] == "put"][-1]
    assert quote["american_bid"] > quote["bid"] + 0.2

    body = {"model": "heston", "quote_set": read["id"], "method": "local"}
    job = client.post("/v1/calibrations", json=body, headers={"Prefer": "wait=60"}).json()
    assert job["result"]["market"]["dividends"][0]["amount"] == 1.5
    option = {name: quote[name] for name in ("type", "strike", "expiry")}
    asked = {"calibration": job["id"], "options": [option, option | {"exercise": "american"}]}
    european, american = client.post("/v1/prices", json=asked).json()["results"]
    premium = quote["american_bid"] - quote["bid"]
    assert american["price"] - european["price"] == pytest.approx(premium, rel=0.05)


def test_the_terminal_prices_with_a_dividend():
    # The example of Haug, Haug and Lewis, "Back to basics": 30% on the dropping spot.
    command = "price --model black_scholes --param vol=0.311187632 --spot 100 --rate 0.06"
    command += " --strike 100 --maturity 1 --exercise american"
    for flag in ("--dividend 0.5=7", """--dividends '[{"maturity": 0.5, "amount": 7}]'"""):
        assert terminal(f"{command} {flag}")["results"][0]["price"] == pytest.approx(
            11.6564, abs=1e-3
        )


def test_the_terminal_converts_a_file():
    command = f"calibrate {CHAIN} --model black_scholes --dividend 2024-06-21=1.5"
    converted, left = terminal(command), terminal(f"{command} --exercise european")
    assert converted["market"]["dividends"][0]["ex_date"] == "2024-06-21"
    assert "exercise_assumed" in set(codes_of(converted)) - set(codes_of(left))
    assert (
        converted["market"]["forwards"][-1]["discount"] < left["market"]["forwards"][-1]["discount"]
    )
