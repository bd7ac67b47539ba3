"""`smilefit profiles` and `smilefit read`."""

import json
import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_profiles_are_listed_and_printed(terminal):
    assert re.search(r"^jpx +quotes ", terminal.text("profiles"), re.MULTILINE)
    assert tomllib.loads(terminal.text("profiles jpx"))["expiry_rule"] == "second_friday"
    assert "did you mean 'schwab'?" in terminal.error("profiles shwab")


def test_a_saved_profile_spares_the_flags(terminal):
    Path("day.csv").write_text("X,T,Y,spot\n90,6,0.22,100\n100,6,0.2,100\n")
    flags = "--column strike=X --column implied_vol=3 --maturity-unit months"
    first = terminal.json(f"read day.csv {flags} --save-profile desk.toml")
    again = terminal.json("read day.csv --profile desk.toml")
    assert (again["profile"], again["quotes"]) == ("desk", first["quotes"])
    assert terminal.flag("read day.csv --profile absent.toml") == "--profile"
    assert "overwrite" in terminal.error("read day.csv --save-profile day.csv")


def test_the_manuals_vendor_is_added_by_a_profile_alone(terminal):
    example = ROOT / "examples/vanguard"
    assert (
        example.with_suffix(".toml").read_text()
        in (ROOT / "docs/reference/profiles.md").read_text()
    )
    terminal.error(f"read --positions {example}.csv")
    found = terminal.json(f"read --positions {example}.csv --profile {example}.toml")
    assert [(each["underlying"], each["quantity"]) for each in found["positions"]] == [("QRS", 300)]
    assert (found["profile"], [row["line"] for row in found["skipped"]]) == ("vanguard", [3])


def test_a_brokers_json_is_no_request_of_a_book(terminal):
    held = {"cost_basis": 1, "date_acquired": "2002-07-01", "quantity": 2}
    document = {"positions": {"position": [held | {"symbol": "DAX021220P04400000"}]}}
    Path("held.json").write_text(json.dumps(document))
    terminal.json("calibrate dax.json --model black_scholes", save_as="fit.json")
    book = terminal.json("book held.json --fit DAX=fit.json --exercise european")
    (position,) = book["positions"]
    assert position["value"] == 200 * position["price"]
