import json
from pathlib import Path

import pytest

import smilefit
from tests.exotics.pricing import ASIAN

GIVEN = "exotics --model black_scholes --param vol=0.2 --spot 100"
SWAP = "--product 'variance_swap maturity=1'"


def test_products_are_fields_or_json_or_in_a_request(terminal):
    product = ASIAN | {"observations": [0.5, "2027-01-01"]}
    market = {"spot": 100, "valuation_date": "2026-01-01"}
    request = {"model": "black_scholes", "params": {"vol": 0.2}, "market": market}
    request |= {"products": [product]}
    Path("request.json").write_text(json.dumps(request))
    given = f"{GIVEN} --valuation-date 2026-01-01 --product"
    expected = smilefit.price_exotics(**request, seed=5).model_dump(mode="json")
    for command in (
        f"{given} 'asian type=call,strike=100 maturity=1 observations=[0.5, 2027-01-01]'",
        f"{given} '{json.dumps(product)}'",
        "exotics request.json",
    ):
        assert terminal.json(f"{command} --seed 5") == expected
    assert "fair_variance" in terminal.text(f"{GIVEN} {SWAP}")


def test_a_saved_fit_and_a_saved_comparison_price_alike(terminal):
    terminal.json("calibrate dax.json --model heston --term-structure shared", save_as="fit.json")
    terminal.json(
        "compare dax.json --models black_scholes,heston --term-structure shared", "all.json"
    )
    start = "--product 'forward_start type=call start=0 maturity=1' --spot 4000"
    (alone,) = terminal.json(f"exotics fit.json {start}")["results"]
    (call,) = terminal.json("price fit.json --spot 4000 --strike 4000 --maturity 1")["results"]
    (across,) = terminal.json(f"exotics all.json {start}")["results"]
    assert alone["price"] == pytest.approx(call["price"])
    assert across["by_model"]["heston"]["price"] == pytest.approx(call["price"])
    text = terminal.text(f"exotics all.json {start} --max-iv-rmse 1")
    assert "black_scholes" in text
    assert "Range over the models that fit well" in text
    assert "its own models" in terminal.error(f"exotics all.json {start} --param v0=1")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (GIVEN, "give a --product"),
        (f"exotics {SWAP}", "give a saved fit"),
        (f"exotics --model black_scholes --param vol=0.2 {SWAP}", "(flag: --spot)"),
        (f"{GIVEN} --product 'asian call'", "NAME=VALUE"),
        (f"{GIVEN} --product swap", "unknown kind 'swap'"),
    ],
)
def test_mistakes_get_one_line(terminal, command, said):
    assert said in terminal.error(command)


def test_marks_give_dynamics_and_replicate_a_swap_that_has_begun(terminal):
    terminal.json("mark dax.json --model heston", save_as="marks.json")
    swap = "--product 'variance_swap maturity=1 start=-0.1 past_fixings=[4400 4500]'"
    local = terminal.json(f"exotics marks.json {swap} --dynamics local_vol")
    assert (local["dynamics"], local["results"][0]["method"]) == ("local_vol", "replication")
    (own,) = terminal.json(f"exotics marks.json {swap} --no-marks")["results"]
    assert own["method"] == "transform"
    assert "stochastic_local_vol" in terminal.text(f"exotics marks.json {swap}")
