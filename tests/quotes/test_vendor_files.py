"""Real files, which vendors may hold rights in and which are therefore not in the repository."""

from datetime import date

import numpy as np
import pytest

from smilefit.quotes import read_price_history
from tests.notices import codes_of
from tests.quotes.chains import only_notice, read, refusal
from tests.shared_data import shared_file


def content(name):
    return shared_file(f"market-data/{name}").read_bytes()


def test_cboe_2020_forwards():
    result = read(content("cboe_spx_2020-03-20_quotedata.dat"))
    assert (result.read, result.excluded["zero_bid"]) == (19_000, 1_688)
    assert result.market.valuation_date.isoformat() == "2020-03-20T16:00:00-04:00"
    path = shared_file("reference/surface_spx_2020-03-20.csv")
    reference = np.unique(np.loadtxt(path, delimiter=",", skiprows=1)[:, :2], axis=0)
    mornings = [point for point in result.market.forwards if point.expiry.hour == 9]
    assert [p.forward for p in mornings] == pytest.approx(reference[:, 1], rel=5e-4)
    assert [p.maturity for p in mornings] == pytest.approx(reference[:, 0], abs=0.3 / 365)


@pytest.mark.parametrize(
    ("name", "count", "day", "spot"),
    [
        ("cboe_spx_2011-01-24_oldlayout.csv", 1_920, "2011-01-24", 1290.59),
        ("cboe_spx_2026-03-13_quotedata.csv", 1_944, "2026-03-13", 6632.19),
        ("datashop_spx_2019-05-14.csv", 13_854, "2019-05-14", 2838.97),
        ("optionmetrics_spx_2020-12-01.csv", 2_072, "2020-12-01", 3662.4),
        ("deribit_btc_2020-05-21.csv", 326, "2020-05-21", 9088),
        ("volmatrix_spx_2025-10-17_bloomberg.xlsx", 77, "2025-10-17", 6543.93),
    ],
)
def test_files_that_need_no_fields(name, count, day, spot):
    result = read(content(name))
    assert (result.read, str(result.market.valuation_date)[:10]) == (count, day)
    assert result.market.spot == pytest.approx(spot, rel=1e-3)
    assert result.warnings == []


def test_yahoo_needs_a_date():
    data = content("yfinance_spx_2026-01-30.csv")
    assert refusal(data, {"valuation_date": "2026-01-30"}).field == "valuation_date"
    result = read(data, valuation_date="2026-01-30")
    assert (result.read, result.market.spot) == (17_107, pytest.approx(6939.03, rel=1e-3))
    rates = [-np.log(point.discount) / point.maturity for point in result.market.forwards]
    assert 0.035 < min(rates) < max(rates) < 0.046


def test_several_dates_of_american_options():
    data = content("optionsdx_nvda_2016-01_american.csv")
    assert refusal(data, {"valuation_date": "2016-01-04"}).field == "valuation_date"
    found = read(data, valuation_date="2016-01-04")
    assert only_notice(found, "exercise_assumed") == ("exercise", {"exercise": "american"})


def test_a_clean_american_chain_draws_no_warning():
    found = read(content("cboe_spy_2023-09-14.csv"))
    assert (codes_of(found), codes_of(found, "warning")) == (["american_converted"], [])


def test_a_column_of_forwards_gives_way_to_the_quotes():
    data = content("spy_2024-06-14.csv")
    found, by_parity = read(data), read(data, columns={"forward": None})
    assert codes_of(found) == codes_of(found, "info") == ["american_converted", "forwards_replaced"]
    forwards = [[point.forward for point in each.market.forwards] for each in (found, by_parity)]
    assert forwards[0] == pytest.approx(forwards[1], rel=5e-4)


def test_deltas():
    data = content("volmatrix_eurusd_2017-09-29_delta.csv")
    assert refusal(data, {"delta_convention": "spot"}, spot=1.18).field == "delta_convention"


def test_a_date_under_a_name_of_its_own():
    result = read(content("yfinance_aapl_2025-10-06.csv"))
    assert (result.read, result.market.valuation_date) == (2_099, date(2025, 10, 6))


def test_parquet():
    data, day = content("aapl_2023-10.parquet"), {"valuation_date": "2023-10-02"}
    assert refusal(data, day).field == "valuation_date"
    result = read(data, **day)
    assert (result.read - result.excluded["other_date"], result.market.spot) == (18, 173.75)


def test_price_histories():
    data = content("sp500_yahoo_2000-2020.csv")
    history = read_price_history(data, "", start=date(2012, 1, 1), end=date(2015, 12, 31))
    assert len(history.prices) == 1_006
    data = content("wti_fred_1990-2017.csv")
    priced = [line for line in data.split()[1:] if not line.endswith(b",.")]
    assert len(read_price_history(data, "").prices) == len(priced)
