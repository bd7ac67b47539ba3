import csv
from pathlib import Path

import pytest

QUICK = "--model heston --method local"
POSITIONS = "id,underlying,type,strike,maturity,quantity\na,X,put,95,0.25,-3\nb,X,stock,,,-1\n"


def test_a_file_is_marked_exported_priced_and_remarked(terminal):
    fit = terminal.json("mark quotes.csv --surface out.csv --by delta", save_as="fit.json")
    assert (fit["model"], fit["marks"]["inside_spread"]) == ("bates", 1)
    assert "25P" in next(csv.DictReader(Path("out.csv").read_text().splitlines()))
    price = "price fit.json --strike 100 --maturity 3M"
    assert terminal.json(price)["priced_from"] == "marks"
    assert terminal.json(f"{price} --no-marks")["priced_from"] == "model"
    assert terminal.json("mark quotes.csv --initial fit.json")["stages"][0]["name"] == "local"
    assert "100% within bid and ask" in terminal.text(f"mark quotes.csv {QUICK}")
    assert "--surface" in terminal.error("mark quotes.csv --by delta")
    assert terminal.flag("mark quotes.csv --calendar moon") == "--calendar"


def test_a_book_has_its_risk_report(terminal):
    Path("book.csv").write_text(POSITIONS)
    rows = [f"{t},{k},{0.3 - k / 1000}" for t in (0.1, 0.5) for k in (80, 90, 100, 110)]
    Path("vols.csv").write_text("\n".join(["years,strike,implied_vol", *rows]))
    mark = f"mark vols.csv {QUICK} --calendar XNYS --event 2027-03-10=0.02"
    first = terminal.json(f"{mark} --valuation-date 2027-03-01 --spot 100", save_as="a.json")
    terminal.json(f"{mark} --valuation-date 2027-03-02 --spot 101", save_as="b.json")
    assert first["marks"]["events"] == [{"time": "2027-03-10", "move": 0.02, "implied": False}]
    grid = "--spot-shift=-0.1 --smile moves,sticky_strike --greeks black_vega"
    shown = terminal.text(f"book book.csv --fit X=a.json {grid}")
    assert all(word in shown for word in ("sticky strike", "3M", "marks over heston"))
    explain = "explain book.csv --before X=a.json --after X=b.json"
    assert terminal.json(explain)["positions"][1]["pnl"] == pytest.approx(-1)
    assert "unexplained" in terminal.text(explain)
    assert "--after" in terminal.error("explain book.csv --before X=a.json")
