"""American chains: recognised, converted, and priced again."""

import json
from pathlib import Path

import numpy as np
import pytest

import smilefit
from smilefit.quotes import QuoteSet
from tests.draws import HESTON, column
from tests.notices import codes_of, notice_of
from tests.pricing.fits import from_fit
from tests.quotes.chains import read
from tests.shared_data import shared_file

HERE = Path(__file__).parent
PAYING = {"spot": 100, "rate": 0.05, "dividends": [{"maturity": 0.3, "amount": 1.5}]}


def made_chain(market, exercise="american", days=(36, 91, 146, 365), half_spread=0.01, **options):
    kinds, strikes = options.get("kinds", ("call", "put")), np.arange(80.0, 121, 2.5)
    rows = [["days", "spot", "type", "strike", "bid", "ask"]]
    for day in days:
        for kind in kinds:
            terms = {"strike": strikes, "maturity": day / 365, "type": kind, "exercise": exercise}
            prices = smilefit.price("heston", HESTON, market, **terms, greeks=[]).price
            rows += [
                [day, 100, kind, strike, round(mid - half_spread, 4), round(mid + half_spread, 4)]
                for strike, mid in zip(strikes, prices, strict=True)
            ]
    return rows


def terms(found):
    names = ("strike", "maturity", "type")
    return {name: [getattr(quote, name) for quote in found.quotes] for name in names}


def vols(found):
    mids = [(quote.bid + quote.ask) / 2 for quote in found.quotes]
    return smilefit.implied_vol(mids, found.market, **terms(found))


def says(texts, words):
    return any(words in text for text in texts)


@pytest.fixture(scope="module")
def paying():
    return made_chain(PAYING)


def test_a_fit_of_a_converted_chain_reprices_the_originals(paying):
    found = read(paying, dividends=PAYING["dividends"])
    assert found.exercise == "american"
    assert found.market.forwards[-1].discount == pytest.approx(np.exp(-0.05), abs=3e-4)
    fit = smilefit.calibrate("heston", found, method="local")
    assert fit.params == pytest.approx(HESTON, rel=0.01)
    options = [
        {"type": q.type, "strike": q.strike, "maturity": q.maturity, "exercise": "american"}
        for q in found.quotes
    ]
    prices = column(from_fit(fit.market, options, params=fit.params, greeks=[]), "price")
    originals = [(quote.american_bid + quote.american_ask) / 2 for quote in found.quotes]
    assert prices == pytest.approx(originals, abs=3e-3)
    assert max(q.american_bid - q.bid for q in found.quotes) > 0.2


def test_a_dividend_that_is_not_given_is_pointed_out(paying):
    assert says(read(paying).assumptions, "between 0.249 years and 0.4 years")
    assert says(read(made_chain({"spot": 100, "rate": 0.05})).assumptions, "no single dividend")


def test_the_caller_has_the_last_word(paying):
    found = read(paying, exercise="european")
    assert (found.exercise, found.quotes[0].american_bid) == ("european", None)
    assert "exercise" not in [
        each.field for each in found.notices + read(paying, exercise="american").notices
    ]


def test_stale_asks_do_not_hide_american_exercise(paying):
    rows = [list(row) for row in paying]
    for row in [row for row in rows if row[2] == "put" and row[3] >= 117][:4]:
        row[4:] = row[4] - 1, row[5] - 1
    assert read(rows).exercise == "american"


@pytest.mark.parametrize("noise", [0.0, 0.03])
def test_european_prices_are_left_alone(noise):
    rows = made_chain(PAYING, "european", half_spread=0.05)
    shifts = np.random.default_rng(0).uniform(-noise, noise, len(rows))
    rows[1:] = [[*r[:4], r[4] + by, r[5] + by] for r, by in zip(rows[1:], shifts, strict=False)]
    found = read(rows, dividends=PAYING["dividends"])
    assert found.exercise == "european"
    assert found.market.dividends[0].amount == 1.5


def test_the_bend_of_parity_shows_american_exercise():
    rows = made_chain({"spot": 100, "rate": 0.05}, days=(365,))
    found = read([rows[0], *(row for row in rows[1:] if row[3] <= 110)])
    assert notice_of(found, "american_converted")["values"] == {"evidence": "parity"}


def test_a_chain_that_shows_neither_is_left_alone_with_a_warning():
    rows = made_chain({"spot": 100}, "european", half_spread=0.1)
    for row in rows[1::3]:
        row[4:] = row[4] + 0.05, row[5] + 0.05
    found = read(rows)
    assert found.exercise == "european"
    assert notice_of(found, "exercise_assumed")["values"] == {"exercise": "european"}


@pytest.mark.parametrize("chain", [{"days": (10,), "half_spread": 0.1}, {"kinds": ("put",)}])
def test_a_chain_that_cannot_tell_the_rate_asks_for_it(chain):
    rows = made_chain({"spot": 100, "rate": 0.05}, **chain)
    assert "rate_assumed" in codes_of(read(rows, exercise="american"), "warning")
    found = read(rows, exercise="american", rate=0.05)
    assert "rate_assumed" not in codes_of(found)
    truth = smilefit.price("heston", HESTON, {"spot": 100, "rate": 0.05}, **terms(found))
    assert vols(found) == pytest.approx(truth.implied_vol, abs=1e-3)


def test_a_rate_that_the_prices_refute_is_kept_with_a_warning(paying):
    given = {"dividends": PAYING["dividends"]}
    assert codes_of(read(paying, rate=0.045, **given), "warning") == []
    found = read(paying, rate=0.01, **given)
    implied = notice_of(found, "rate_contradicted")["values"]["implied"]
    assert implied == pytest.approx(0.05, abs=1e-3)
    assert found.market.forwards[-1].discount == pytest.approx(np.exp(-0.01))


def test_trades_beside_volatilities_lose_their_premiums_for_parity():
    header, *body = made_chain({"spot": 100, "rate": 0.05}, half_spread=0)
    found = read([[*header[:4], "last", "iv"], *([*row[:5], 0.2] for row in body)])
    for point in found.market.forwards:
        growth = np.exp(0.05 * point.maturity)
        assert (point.forward, point.discount) == pytest.approx(
            (100 * growth, 1 / growth), rel=3e-4
        )
    assert {quote.implied_vol for quote in found.quotes} == {0.2}
    assert codes_of(found) == ["american_converted"]


@pytest.mark.parametrize(
    ("exercise", "rate", "days", "codes"),
    [
        ("european", 0.003, (10, 38), ["exercise_assumed"]),
        ("european", 0.05, (38, 164, 346), []),
        ("american", 0.05, (38, 164, 346), ["american_converted"]),
    ],
)
def test_wide_markets_under_1000_that_expire_on_fridays(exercise, rate, days, codes):
    rows = [["date", "expiry", "type", "strike", "bid", "ask"]]
    random, today = np.random.default_rng(1), np.datetime64("2025-01-07")
    for day, _, kind, strike, mid, _ in made_chain({"spot": 100, "rate": rate}, exercise, days, 0)[
        1:
    ]:
        spread = min(5.0, 2 * mid)
        bid = 9 * mid + spread * random.uniform(-0.7, -0.3)
        rows.append([today, today + day, kind, 9 * strike, round(bid, 2), round(bid + spread, 2)])
    found = read(rows)
    assert (found.exercise, codes_of(found)) == (exercise, codes)
    last = found.market.forwards[-1]
    assert last.forward == pytest.approx(900 * np.exp(rate * last.maturity), rel=1e-3)
    assert last.discount == pytest.approx(np.exp(-rate * last.maturity), abs=3e-3)


def test_a_quote_set_without_the_field_is_european(paying):
    stored = read(paying, exercise="european").model_dump(exclude={"exercise"}, exclude_none=True)
    stored |= {"underlying": None, "dropped": []}
    assert QuoteSet.model_validate(stored).exercise == "european"


@pytest.mark.parametrize(
    ("name", "expiry", "forward", "discount", "strike", "vol"),
    [
        ("deep_puts", "2024-07-19", 405.552, 0.98144, 440, 0.0949),
        ("discount", "2024-12-20", 404.366, 0.97701, 380, 0.2779),
        ("no_warning", "2024-12-20", 404.366, 0.97701, 380, 0.2779),
    ],
)
def test_awkward_files(name, expiry, forward, discount, strike, vol):
    found = smilefit.read_quotes(HERE / f"american_{name}.csv")
    (point,) = (each for each in found.market.forwards if str(each.expiry)[:10] == expiry)
    assert (point.forward, point.discount) == pytest.approx((forward, discount), rel=3e-4)
    own = {
        q.strike: v
        for q, v in zip(found.quotes, vols(found), strict=True)
        if q.expiry == point.expiry
    }
    assert own[strike] == pytest.approx(vol, abs=2e-4)
    assert not any(q.type == "put" and q.strike > forward for q in found.quotes)
    assert "stale" not in found.excluded
    assert "exercise" in [each.field for each in found.notices]
    assert ("spot_contradicted" in codes_of(found)) == (name == "no_warning")


@pytest.mark.parametrize("name", ["yield", "dividends"])
@pytest.mark.parametrize(
    ("rate", "forward_miss", "vol_miss"), [(0.05, 20e-4, 8e-4), (None, 25e-4, 15e-4)]
)
def test_chains_from_heston_by_finite_differences(name, rate, forward_miss, vol_miss):
    path = shared_file(f"reference/american_chains/{name}.csv")
    truth = json.loads(path.with_suffix(".json").read_text())
    found = smilefit.read_quotes(path, rate=rate, dividends=truth["dividends"])
    forwards = [point.forward for point in found.market.forwards]
    assert forwards == pytest.approx([p["forward"] for p in truth["forwards"]], rel=forward_miss)
    true_vols = {(q["expiry"], q["strike"]): q["european_implied_vol"] for q in truth["quotes"]}
    misses = vols(found) - [true_vols[str(q.expiry), q.strike] for q in found.quotes]
    assert np.sqrt(np.mean(misses**2)) < vol_miss


@pytest.mark.parametrize(
    ("name", "day", "bills"),
    [
        ("cboe_spy_2023-09-14.csv", None, 0.054),
        ("spy_2024-06-14.csv", None, 0.053),
        ("yfinance_aapl_2025-10-06.csv", "2025-10-06", 0.039),
        ("optionsdx_nvda_2016-01_american.csv", "2016-01-04", 0.002),
    ],
)
def test_real_chains(name, day, bills):
    found = smilefit.read_quotes(shared_file(f"market-data/{name}"), valuation_date=day)
    last = found.market.forwards[-1]
    assert found.exercise == "american"
    assert -np.log(last.discount) / last.maturity == pytest.approx(bills, abs=0.015)
    assert smilefit.calibrate("heston", found, method="local").params["rho"] < -0.2
    # Each quote's European volatility gives its American price back.
    some = found.model_copy(update={"quotes": found.quotes[:: found.kept // 40]})
    originals = [(quote.american_bid + quote.american_ask) / 2 for quote in some.quotes]
    exact = smilefit.implied_vol(originals, some.market, **terms(some), exercise="american")
    assert vols(some) == pytest.approx(exact, abs=3e-4)


def test_a_few_wide_quotes_do_not_make_an_unlabelled_index_chain_american():
    lines = shared_file("market-data/optionmetrics_spx_2020-12-01.csv").read_text().splitlines()
    unlabelled = "\n".join(line.rpartition(",")[0] for line in lines)
    assert smilefit.read_quotes(unlabelled.encode()).exercise == "european"
