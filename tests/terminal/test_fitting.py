import json
import re
from pathlib import Path

import pytest

import smilefit
from tests.notices import notice_of
from tests.terminal.sample_files import chain

FLAT = "calibrate quotes.csv --model black_scholes"


def test_a_quote_file_gives_back_its_volatility_with_json_alone_on_standard_output(terminal):
    done = terminal.run(f"{FLAT} --json")
    assert json.loads(done.stdout)["params"] == pytest.approx({"vol": 0.25}, abs=1e-5)
    assert "Read 55 options and kept" in done.stderr


def test_the_tables_show_what_the_json_holds(terminal):
    command = "calibrate dax.json --model heston"
    result, text = terminal.json(command), terminal.text(command)
    assert text.startswith("heston on DAX, 2002-07-05\n")
    assert f"RMSE {100 * result['fit']['iv_rmse']:.3f} vol points" in text
    assert f"at the money {100 * result['fit']['atm_iv_rmse']:.3f}" in text
    for name, value in result["params"].items():
        shown = re.search(rf"^{name} +(\S+) +(\S+)", text, re.MULTILINE)
        assert float(shown[1]) == pytest.approx(value, rel=1e-5)
        error = result["uncertainty"]["standard_errors"][name]
        assert float(shown[2]) == pytest.approx(error, rel=1e-2)


def test_flags_override_a_request(terminal):
    result = terminal.json(
        "calibrate dax.json --model merton --fixed intensity=0.5 --holdout 0.2083 --spot 4400 "
        "--method local --set bounds.vol=[0.3,0.4]"
    )
    assert result["params"]["intensity"] == 0.5
    assert 0.3 <= result["params"]["vol"] <= 0.4
    assert result["out_of_sample"]["quotes_used"] == 6
    assert result["market"]["spot"] == 4400
    assert result["market"]["rate"][0]["value"] == 0.0357


def test_filters_and_columns_reach_the_reader(terminal):
    Path("odd.csv").write_text(chain().replace("strike", "zz", 1))
    result = terminal.json(
        "calibrate odd.csv --model black_scholes --column strike=zz --filter max_days=100"
    )
    assert [round(365 * expiry["maturity"]) for expiry in result["expiries"]] == [91]


def test_each_ambiguity_names_the_flag_that_settles_it(terminal):
    command = "calibrate vols.csv --model black_scholes"
    answers = {"--date-order": "day_first", "--valuation-date": "2024-01-01", "--spot": "100"}
    while answers:
        flag = terminal.flag(command)
        command += f" {flag} {answers.pop(flag)}"
    result = terminal.json(command)
    assert [round(365 * expiry["maturity"]) for expiry in result["expiries"]] == [152, 244]


def test_a_saved_fit_serves_as_a_prior(terminal):
    Path("prior.json").write_text('{"model": "black_scholes", "params": {"vol": 0.4}}')
    result = terminal.json(f"{FLAT} --prior prior.json --strength 0.01")
    assert result["regularization"]["prior"] == {"vol": 0.4}
    assert 0.2501 < result["params"]["vol"] < 0.4
    assert "Regularised with strength" in terminal.text(f"{FLAT} --prior prior.json")


def test_a_comparison_ranks_the_richer_model_first_on_a_skewed_market(terminal):
    command = "compare dax.json --models black_scholes,heston"
    ranking = terminal.json(command)["ranking"]
    assert [entry["model"] for entry in ranking] == ["heston", "black_scholes"]
    rows = re.findall(r"^\d +(\w+) +(\S+)", terminal.text(command), re.MULTILINE)
    assert rows == [(entry["model"], f"{100 * entry['fit']['iv_rmse']:.3f}") for entry in ranking]


def test_a_request_with_a_stray_comma_is_not_taken_for_a_quote_file(terminal):
    Path("broken.json").write_text(Path("dax.json").read_text().rstrip()[:-1] + ",}")
    assert "broken.json is not valid JSON" in terminal.error("calibrate broken.json --model heston")


def test_brackets_in_a_name_are_printed_as_they_are(terminal):
    assert "on [/bold] :x:" in terminal.text(f"{FLAT} --underlying '[/bold] :x:'")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("calibrate absent.csv", "cannot read absent.csv: No such file"),
        ("calibrate .", "cannot read .: Is a directory"),
        ("calibrate quotes.csv", "give --model"),
        ("calibrate dax.json --model hestn", "did you mean 'heston'?"),
        ("calibrate dax.json --method best", "method is 'best'"),
        ("calibrate dax.json --fixed kappa", "write it as NAME=VALUE"),
        ("calibrate dax.json --fixed kapa=1", "did you mean 'kappa'?"),
        ("calibrate dax.json --set feler=true", "did you mean 'feller'?"),
        ("calibrate dax.json --filter min_days=30", "leave out --filter"),
        ("calibrate dax.json --strength 1", "regularization.prior is missing"),
        ("calibrate dax.json --prior quotes.csv", "quotes.csv is not valid JSON"),
        ("calibrate dax.json --report absent/fit.html", "cannot write absent/fit.html"),
        ("calibrate dax.json --report dax.json", "would overwrite the quotes"),
        (f"{FLAT} --filter min_day=3", "did you mean 'min_days'?"),
        (f"{FLAT} --rate 3%", "rate is '3%'"),
        ("compare dax.json --models heston,btes", "did you mean 'bates'?"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(terminal, command, message):
    assert message in terminal.error(command)


def test_columns_are_shown_and_warnings_name_flags(terminal):
    Path("fx.csv").write_text("Tenor,10,25,50,75,90\n3M,8.5,8,7.5,7.8,8.2\n")
    command = "calibrate fx.csv --model black_scholes --spot 1.1 --rate 0.03"
    refused = terminal.run(command).stderr
    assert "Columns: 1 'Tenor' as maturity, 2 '10' as implied_vol" in refused
    assert refused.endswith("(flag: --delta-convention)\n")
    done = terminal.run(f"{command} --delta-convention spot --atm forward")
    assert "Columns: 1 'Tenor' as maturity" in done.stderr
    assert "(flag: --type)" in done.stdout
    assert "--" not in json.dumps(terminal.json(f"{command} --delta-convention spot --atm forward"))


def test_paces_are_shown_saved_and_priced_with(terminal):
    flags = "dax.json --method local --term-structure shared"
    fit = terminal.json(f"calibrate {flags} --model heston", save_as="fit.json")
    for command in (f"calibrate {flags} --model heston", f"compare {flags} --models heston"):
        text = terminal.text(command)
        assert "Pace of variance" in text
        assert f"{fit['paces'][0]['pace']['variance']:.3f}" in text
    quote = fit["quotes"][7]
    option = f"--type {quote['type']} --strike {quote['strike']} --maturity {quote['maturity']}"
    (priced,) = terminal.json(f"price fit.json {option}")["results"]
    assert priced["price"] == pytest.approx(quote["model_price"], abs=1e-6)


def test_only_all_quotes_within_their_spreads_are_100_percent():
    flat = {"type": "call", "strike": 100, "maturity": 1, "bid": 7.9, "ask": 8}
    quotes = [flat] * 300 + [flat | {"bid": 8.1, "ask": 8.2}]
    assert "99.7% within bid and ask" in repr(
        smilefit.calibrate("black_scholes", quotes, {"spot": 100})
    )


def test_the_terminal_prints_the_library_s_summary_with_its_notes_folded(terminal):
    terminal.json("calibrate dax.json --model heston", save_as="fit.json")
    fit = smilefit.load("fit.json")
    message = notice_of(fit, "feller_violated")["message"]
    folded, whole = (
        terminal.text(f"calibrate dax.json --model heston {x}") for x in ("", "--notes")
    )
    assert (message in folded, message in whole) == (False, True)
    assert folded.endswith("see --notes\n")
    assert whole.split("\n\n")[1:-1] == fit.summary().split("\n\n")[1:-1] != []
