"""pandas in and out, and doing without it."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import smilefit

pytestmark = pytest.mark.xdist_group("library")

MARKET = {"spot": 100, "rate": 0.03, "valuation_date": pd.Timestamp("2024-03-15")}


@pytest.fixture
def quotes(chain_file):
    return pd.read_csv(chain_file, parse_dates=["date", "expiry"]).iloc[:-1]


def fitted(quotes, market=MARKET):
    fit = smilefit.calibrate("black_scholes", quotes, market)
    return fit.params, fit.fit.quotes_used


@pytest.mark.parametrize(
    "changed",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"expiry": "datetime64[ns]"}),
        lambda frame: frame.assign(expiry=frame["expiry"].dt.tz_localize("UTC")),
        lambda frame: frame.assign(type=frame["type"].str[0].str.upper(), volume=7, bid_size=1),
        lambda frame: frame.astype({"type": "category"}).rename(columns=str.title),
        lambda frame: frame.assign(implied_vol=np.nan, maturity=pd.NA).convert_dtypes(),
        lambda frame: frame.set_index(["expiry", "strike"]),
        lambda frame: frame.to_dict("records"),
        lambda frame: {name: column.to_numpy() for name, column in frame.items()},
    ],
)
def test_a_frame_fits_as_its_plain_records_do(quotes, changed):
    records = [
        {name: row[name] for name in ("strike", "type", "bid", "ask")}
        | {"expiry": f"{row['expiry']:%Y-%m-%d}"}
        for row in quotes.to_dict("records")
    ]
    assert fitted(changed(quotes)) == fitted(records, MARKET | {"valuation_date": "2024-03-15"})


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (lambda frame: frame.assign(weights=2), "did you mean 'weight'"),
        (lambda frame: frame.rename(columns={"strike": "K"}), "no strike .* read_quotes"),
        (lambda frame: frame.assign(type="X"), r"quotes\[0\].type is 'X'"),
        (lambda frame: frame.assign(expiry=frame["expiry"].shift()), r"quotes\[0\] needs a matur"),
        (lambda frame: frame.rename(columns={"ask": "bid"}), "two columns are named 'bid'"),
        (lambda frame: frame.iloc[:0], "quotes has 0 items"),
    ],
)
def test_a_frame_that_is_wrong_is_refused(quotes, changed, message):
    with pytest.raises(smilefit.InputError, match=message):
        fitted(changed(quotes))


def test_a_quote_set_goes_to_a_frame_and_back(chain_file):
    chain = smilefit.read_quotes(pd.read_csv(chain_file))
    frame = chain.to_frame()
    assert list(frame) == ["type", "strike", "expiry", "maturity", "bid", "ask"]
    assert frame["expiry"].dt.date.tolist() == [quote.expiry for quote in chain.quotes]
    assert pd.DataFrame(chain.quotes)["bid"].equals(frame["bid"])
    for twin in (frame, pd.DataFrame(chain.quotes), chain.quotes):
        assert fitted(twin, chain.market) == fitted(chain, None)
    assert chain.to_frame(dropped=True)["reason"].value_counts().to_dict() == chain.excluded
    frame["bid"] = 0.0
    assert chain.to_frame()["bid"].min() > 0


def test_prices_keep_the_index_of_their_options(fit):
    book = pd.DataFrame(
        {"type": ["P", "c"], "strike": [90, 110], "expiry": pd.to_datetime(["2024-08-01"] * 2)},
        index=["floor", "cap"],
    )
    frame = fit.price(**book, greeks=["vega", "parameters"]).to_frame()
    alone = fit.price(strike=90, expiry=date(2024, 8, 1), type="put", greeks=["parameters"])
    assert frame.loc["floor", "price"] == pytest.approx(alone.price)
    assert frame.loc["floor", "parameters.rho"] == pytest.approx(alone.parameters["rho"])
    assert frame["type"].tolist() == ["put", "call"]
    with pytest.raises(smilefit.InputError, match="different orders"):
        fit.price(strike=book["strike"], expiry=book["expiry"][::-1])


def test_parameters_curves_and_prices_may_be_pandas_s():
    curve = pd.DataFrame({"expiry": pd.to_datetime(["2025-03-15"]), "value": [0.03]})
    option = {"strike": 100, "expiry": np.datetime64("2025-03-15", "ns")}
    priced = smilefit.price(
        "black_scholes", pd.Series({"vol": 0.2}), MARKET | {"rate": curve}, **option
    )
    assert round(priced.price, 4) == 9.4134
    assert smilefit.implied_vol(priced.price, MARKET, **option) == pytest.approx(0.2)
    closes = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 200).cumsum())
    frame = pd.DataFrame({"Close": closes}, pd.bdate_range("2020-01-01", periods=200))
    found = smilefit.estimate("black_scholes", prices=frame[::-1]).to_frame()
    assert found.loc["vol", "value"] == pytest.approx(np.diff(np.log(closes)).std() * 252**0.5)


WITHOUT = """
import sys, smilefit
assert not {"pandas", "matplotlib", "httpx", "smilefit_service"} & set(sys.modules)
sys.modules.update(pandas=None, matplotlib=None)
fit = smilefit.calibrate("black_scholes", smilefit.read_quotes(sys.argv[1]))
print(fit, fit.price(strike=100, maturity=1))
fit.report("fit.html")
assert "smilefit_service" not in sys.modules
for method in (fit.to_frame, fit.plot):
    try:
        method()
    except ImportError as error:
        print(error)
"""


def test_only_frames_and_plots_need_the_extras(chain_file, tmp_path):
    command = [sys.executable, "-c", WITHOUT, chain_file]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "`pip install pandas`" in done.stdout
    assert "`pip install matplotlib`" in done.stdout
