"""Tenors and short types mean the same in each request, and on each way in."""

import pytest

import smilefit
from smilefit.base.validation import validated
from smilefit.calibration.request import CalibrationRequest, Quote
from smilefit.market import Market
from smilefit.pricing.books.request import Position
from smilefit.pricing.request import Option
from tests.draws import HESTON, MARKET
from tests.exotics.pricing import ASIAN, BARRIER, FORWARD_START, exotic
from tests.notices import refused

ROWS = {Option: {}, Position: {"underlying": "A", "quantity": 1}, Quote: {"price": 1.0}}
PUT = {"type": "put", "strike": 100, "maturity": 0.25}
SHORT = PUT | {"type": "P", "maturity": "3M"}


@pytest.mark.parametrize("schema", ROWS)
@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("maturity", "2w", 14 / 365),
        ("maturity", " 18 months", 1.5),
        ("maturity", "ON", 1 / 365),
        ("type", "C", "call"),
        ("type", "Put", "put"),
        ("type", "CALLS ", "call"),
    ],
)
def test_a_spelling_is_held_as_what_it_means(schema, name, given, meant):
    assert getattr(validated(schema, ROWS[schema] | PUT | {name: given}), name) == meant


@pytest.mark.parametrize("schema", ROWS)
@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("maturity", each) for each in ("3Q", "-3M", "999Y", "0.25", "2026-01-01", "", True)),
        *(("type", each) for each in ("x", "", 1)),
    ],
)
def test_anything_else_is_refused(schema, name, given):
    with refused("invalid_value", name):
        validated(schema, ROWS[schema] | PUT | {name: given})


def test_curves_and_dividends_take_tenors():
    def market(due):
        point = {"maturity": due}
        return Market(spot=100, rate=[point | {"value": 0.02}], dividends=[point | {"amount": 1}])

    assert market("6M") == market(0.5)


@pytest.mark.parametrize(
    ("product", "short", "plain"),
    [
        (BARRIER, SHORT, PUT),
        (ASIAN, {"observations": ["3M", 0.5, "1Y"]}, {"observations": [0.25, 0.5, 1]}),
        (FORWARD_START, {"start": "3M", "type": "c"}, {"start": 0.25}),
    ],
)
def test_exotics(product, short, plain):
    assert exotic(product | short) == exotic(product | plain)


@pytest.mark.xdist_group("embedded")
def test_http_takes_what_python_does_and_says_so(embedded):
    fit = {"model": "heston", "params": HESTON, "market": MARKET}
    (row,) = embedded.client.post("/v1/prices", json=fit | {"options": [SHORT]}).json()["results"]
    book = smilefit.price_book([SHORT | ROWS[Position]], {"A": fit})
    assert row["price"] == book.positions[0]["price"] == smilefit.price(**fit, **SHORT).price
    assert row["price"] == smilefit.price(**fit, **PUT).price
    schemas = embedded.client.get("/openapi.json").json()["components"]["schemas"]
    for name in ("Option", "Position", "Barrier"):
        fields = schemas[name]["properties"]
        assert {"C", "P", "put"} <= set(fields["type"]["enum"])
        assert [each["type"] for each in fields["maturity"]["anyOf"]] == [
            "number",
            "string",
            "null",
        ]


def test_a_key_that_is_named_as_a_unions_tag_does_not_take_the_blame():
    with refused("invalid_value", "initial.v0"):
        validated(CalibrationRequest, {"model": "heston", "initial": {"value": 1, "v0": "x"}})
