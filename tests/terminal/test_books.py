from pathlib import Path

import pytest

POSITIONS = "id,underlying,type,strike,maturity,quantity\na,DAX,put,4400,0.5,-3\nb,DAX,stock,,,-1\n"


def test_a_book_is_priced_from_saved_fits(terminal):
    terminal.json("calibrate dax.json --model heston --method local", save_as="fit.json")
    Path("book.csv").write_text(POSITIONS)
    greeks = "--greeks black_delta,min_variance_delta"
    command = f"book book.csv --fit DAX=fit.json {greeks} --spot-shift=-0.1,0 --vol-shift 0,0.05"
    book = terminal.json(command)
    one = f"price fit.json --type put --strike 4400 --maturity 0.5 {greeks}"
    (put,) = terminal.json(one)["results"]
    assert book["totals"]["DAX"]["black_delta"] == pytest.approx(-3 * put["black_delta"] - 1)
    shown = terminal.text(command)
    row = next(line for line in shown.splitlines() if "-10%" in line)
    assert row.split()[-2:] == [f"{each['pnl']['DAX']:,.2f}" for each in book["scenarios"][:2]]
    assert "min_variance_delta" in shown
    assert "min_variance_delta" in terminal.text(one)


def test_mistakes_name_their_flag(terminal, monkeypatch):
    monkeypatch.setenv("SMILEFIT_DATA_DIR", "empty")
    Path("book.csv").write_text(POSITIONS)
    assert "give --fit UNDERLYING=FILE" in terminal.error("book book.csv")
    assert "is not a fit" in terminal.error("book book.csv --fit DAX=dax.json")
    Path("book.csv").write_text(POSITIONS.replace("0.5", "03/06/2003"))
    assert terminal.flag("book book.csv") == "--date-order"
