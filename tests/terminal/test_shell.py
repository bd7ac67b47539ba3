"""What a shell's user types without reading the manual."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from smilefit_service.cli import app

FLAT = "price --model black_scholes --param vol=0.2 --spot 1250"
COMMANDS = ["", *(each.name or each.callback.__name__ for each in app.registered_commands)]


@pytest.mark.parametrize("command", COMMANDS)
def test_short_help_shows_switches_without_a_value(terminal, command):
    text = terminal.text(f"{command} -h")
    assert "Usage:" in text
    assert "bool" not in text


@pytest.mark.parametrize(
    ("command", "file"),
    [("calibrate", "quotes.csv"), ("calibrate", "dax.json"), ("estimate", "prices.csv")],
)
def test_a_file_on_standard_input(terminal, command, file):
    arguments = [command, "-", "--model", "black_scholes", "--json"]
    piped = CliRunner().invoke(app, arguments, input=Path(file).read_bytes())
    named = terminal.json(f"{command} {file} --model black_scholes")
    assert json.loads(piped.stdout)["params"] == named["params"]


def test_standard_input_is_named_in_errors(terminal):
    assert "standard input is empty" in terminal.error("calibrate - --model heston")
    piped = CliRunner().invoke(app, ["price", "-"], input="{")
    assert "standard input is not valid JSON" in piped.stderr


def test_lists_and_tenors(terminal):
    listed = terminal.json(f"{FLAT} --strike 1200,1300 --maturity 3M,73d --maturity 1")
    years = "--maturity 0.25 --maturity 0.2 --maturity 1"
    repeated = terminal.json(f"{FLAT} --strike 1200 --strike 1300 {years}")
    prices = [[each["price"] for each in answer["results"]] for answer in (listed, repeated)]
    assert len(prices[0]) == 6
    assert prices[0] == pytest.approx(prices[1], rel=1e-12)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--strike 1,200 --maturity 1", "one number or two"),
        ("--strike 1200,5 --maturity 1", "one number or two"),
        ("--strike 1200 --maturity 0,5", "one number or two"),
        ("--strike 3M --maturity 1", "(flag: --strike)"),
        ("--strike 1200 --maturity 2027-01-15", "(flag: --maturity)"),
    ],
)
def test_a_list_that_is_in_doubt_is_refused(terminal, flags, cause):
    assert cause in terminal.error(f"{FLAT} {flags}")


def test_a_saved_comparison_prices_as_its_fits_do(terminal):
    fit = "dax.json --method local --term-structure shared"
    saved = terminal.json(f"compare {fit} --models black_scholes,merton", save_as="ranking.json")
    option = "--strike 4400 --maturity 3M"
    for entry, flag in zip(saved["ranking"], ["", "--model black_scholes"], strict=True):
        Path("fit.json").write_text(json.dumps(entry))
        priced = terminal.json(f"price ranking.json {option} {flag}")
        assert priced == terminal.json(f"price fit.json {option}")
        assert (priced["model"], priced["valuation_date"]) == (entry["model"], "2002-07-05")
    assert terminal.flag(f"price ranking.json {option} --model kou") == "--model"

    for holder in (saved, *saved["ranking"]):
        holder.pop("market", None)
    Path("bare.json").write_text(json.dumps(saved))
    assert terminal.flag(f"price bare.json {option}") == "--spot"


def test_the_alternatives_that_a_warning_points_to_are_shown(terminal):
    few = json.loads(Path("dax.json").read_text())
    Path("few.json").write_text(json.dumps(few | {"quotes": few["quotes"][24:30]}))
    command = "compare few.json --models heston"
    [entry] = terminal.json(command)["ranking"]
    shown = terminal.text(command).partition("Alternatives")[2]
    assert f"{entry['alternatives'][0]['max_delta_difference']:.4f}" in shown


def test_a_report_is_rewritten_from_standard_input(terminal):
    Path("old.html").write_text("")
    arguments = ["estimate", "-", "--model", "black_scholes", "--report", "old.html"]
    CliRunner().invoke(app, arguments, input=Path("prices.csv").read_bytes())
    assert "black_scholes on standard input" in Path("old.html").read_text()
