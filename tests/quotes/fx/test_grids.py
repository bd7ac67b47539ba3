"""However a grid by delta is laid out, it gives the same smiles."""

import math
from statistics import NormalDist

import pytest

import smilefit
from tests.quotes.chains import as_json, as_xlsx, only_notice, read, refusal
from tests.shared_data import shared_file

MARKET = {"spot": 1.18, "rate": 0.015, "dividend_yield": -0.004}
CONVENTIONS = {"delta_convention": "forward", "atm": "delta_neutral", "strangle": "smile"}
# From the 10-delta put to the 10-delta call, in percent. The last has no 25-delta risk reversal.
SMILES = {"1M": (8.5, 7.75, 7.5, 7.625, 8.0), "6M": (9.5, 8.5, 8.0, 8.25, 8.75)}
SMILES["1Y"] = (10.0, 9.0, 8.5, 9.0, 9.5)
YEARS = {"1M": 1 / 12, "6M": 0.5, "1Y": 1.0}
SPREADS = {
    tenor: (atm, c25 - p25, (c25 + p25) / 2 - atm, c10 - p10, (c10 + p10) / 2 - atm)
    for tenor, (p10, p25, atm, c25, c10) in SMILES.items()
}


def grid(labels, values=SMILES, corner="Tenor"):
    return [[corner, *labels], *([tenor, *vols] for tenor, vols in values.items())]


def turned(rows):
    return [list(cells) for cells in zip(*rows, strict=True)]


SIDED = ("10P", "25P", "ATM", "25C", "10C")
BROKERS = ("ATM", "25D RR", "25D BF", "10D RR", "10D BF")
TWO_WAY = {t: [v + side for v in vols for side in (-0.25, 0.25)] for t, vols in SPREADS.items()}
LAYOUTS = {
    "sided": grid(SIDED),
    "in_words": grid(("10D Put EUR", "25 Delta Put", "ATM", "Call 25", "10Δ Call"), corner=""),
    "turned": [["EURUSD volatilities"], *turned(grid(SIDED, corner="Delta"))],
    "mirrored": grid((10, 25, "ATM", 25, 10)),
    "signed": grid((-10, -25, "ATM", 25, 10)),
    "brokers": grid(BROKERS, SPREADS),
    "brokers_turned": turned(grid(("ATM", "RR25", "Fly25", "RR10", "Fly10"), SPREADS)),
    "merged_bids_and_asks": [
        ["", *(cell for label in BROKERS for cell in (label, ""))],
        *grid(["Bid", "Ask"] * 5, TWO_WAY, "Exp"),
    ],
    "named_bids_and_asks": grid(
        [f"{a} {side}" for a in BROKERS for side in ("Bid", "Ask")], TWO_WAY
    ),
    "records": as_json(
        [
            dict(zip(("tenor", "atm_vol", "rr_25", "bf_25", "rr_10", "bf_10"), row, strict=True))
            for row in grid(BROKERS, SPREADS)[1:]
        ]
    ),
    "list": [
        ["tenor", "delta", "vol"],
        *([t, d, v] for t, vols in SMILES.items() for d, v in zip(SIDED, vols, strict=True)),
    ],
    "workbook": as_xlsx(
        EURUSD=grid(BROKERS, SPREADS), Other=[["strike", "iv"], [1, 0.1], [2, 0.1]]
    ),
}


def assert_are_the_smiles(found):
    strikes, vols = [], []
    for tenor, smile in SMILES.items():
        t = YEARS[tenor]
        for put_delta, vol in zip((0.1, 0.25, 0.5, 0.75, 0.9), smile, strict=True):
            s = vol / 100 * math.sqrt(t)
            strikes.append(
                1.18 * math.exp(0.019 * t + s * NormalDist().inv_cdf(put_delta) + s * s / 2)
            )
            vols.append(vol / 100)
    assert [quote.strike for quote in found.quotes] == pytest.approx(strikes, rel=1e-12)
    assert [quote.implied_vol for quote in found.quotes] == pytest.approx(vols, rel=1e-12)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    found = read(LAYOUTS[name], **MARKET, **CONVENTIONS)
    assert_are_the_smiles(found)
    assert (found.read, found.warnings) == (15, [])


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize("form", ["{}", "0.{}", "{}D"])
def test_plain_deltas_need_a_side(form, turn):
    deltas = [form.format(delta) for delta in (10, 25, 50, 75, 90)]
    given = MARKET | {"delta_convention": "forward"}
    guessed = read(turn(grid(deltas)), **given)
    assert_are_the_smiles(guessed)
    assert only_notice(guessed, "delta_side_assumed") == ("type", {"type": "put"})
    mirrored = {tenor: vols[::-1] for tenor, vols in SMILES.items()}
    told = read(turn(grid(deltas, mirrored)), **given, type="call")
    assert_are_the_smiles(told)
    assert told.warnings == []


def test_the_market_may_stand_beside_the_quotes():
    header, *body = grid(BROKERS, SPREADS)
    rows = [[*header, "pair", "spot", "rd", "rf"], *([*r, "EURUSD", 1.18, 1.5, -0.4] for r in body)]
    found = read(rows, **CONVENTIONS)
    assert_are_the_smiles(found)
    assert found.underlying == "EURUSD"


@pytest.mark.parametrize("lacking", [*CONVENTIONS, "spot"])
def test_what_is_lacking_is_asked_for(lacking):
    given = MARKET | CONVENTIONS
    cure = {lacking: given.pop(lacking)}
    assert refusal(LAYOUTS["brokers"], cure, **given).field == lacking


@pytest.mark.parametrize(
    ("pair", "usual"), [("EURUSD", "spot"), ("USD/JPY", "spot_premium_adjusted")]
)
def test_the_usual_convention_is_named(pair, usual):
    message = str(refusal([[f"{pair} surface"], *LAYOUTS["brokers"]], CONVENTIONS, **MARKET))
    assert f"usually '{usual}' for {pair.replace('/', '')}" in message


def test_one_surface_under_another_is_refused():
    other = grid(SIDED, {tenor: [vol + 1 for vol in vols] for tenor, vols in SMILES.items()})
    rows = [*LAYOUTS["sided"], ["GBPUSD"], *other]
    error = refusal(rows, other, **MARKET, **CONVENTIONS)
    assert (error.code, error.field) == ("invalid_table", "file")
    assert "line 7" in str(error)
    twice = read([*LAYOUTS["brokers"], LAYOUTS["brokers"][1]], **MARKET, **CONVENTIONS)
    assert_are_the_smiles(twice)


def test_a_risk_reversal_needs_its_butterfly():
    found = read(grid(BROKERS, SPREADS | {"6M": (*SPREADS["6M"][:4], "")}), **MARKET, **CONVENTIONS)
    assert (found.kept, found.excluded) == (13, {"no_quote": 1})


def test_a_strangle_that_no_smile_gives_is_dropped():
    rows = grid(BROKERS[:3], {"1M": SPREADS["1M"][:3], "1Y": (8.0, 1.0, -9.0)})
    found = read(rows, **MARKET, **CONVENTIONS | {"strangle": "market"})
    assert (found.kept, found.excluded) == (4, {"no_smile": 2})


@pytest.mark.parametrize(
    ("name", "given", "kept", "error"),
    [
        ("volmatrix_eurusd_2017-09-29_delta.csv", MARKET | {"type": "put"}, 20, 0.002),
        ("fx_eurusd_rr_bf.xlsx", {"spot": 1.1, "rate": 0.05, "dividend_yield": 0.035}, 85, 0.004),
    ],
)
def test_real_surfaces_are_fitted(name, given, kept, error):
    conventions = CONVENTIONS | {"delta_convention": "spot", "strangle": "market"}
    found = smilefit.read_quotes(shared_file(f"market-data/{name}"), **given, **conventions)
    assert (found.kept, found.warnings) == (kept, [])
    assert smilefit.calibrate("heston", found).fit.iv_rmse < error
