"""Files of implied volatilities: matrices either way round, and plain lists."""

import math
from datetime import date

import pytest

from tests.notices import refused
from tests.quotes.chains import as_csv, as_json, as_xlsx, only_notice, read, refusal

SPOT = 4000.0
SHARES = (0.9, 0.975, 1.0, 1.1)
YEARS = (0.25, 0.5, 2.0)
VOLS = [[0.26, 0.215, 0.2, 0.17], [0.25, 0.22, 0.21, 0.185], [0.245, 0.225, 0.22, 0.205]]
SURFACE = [
    value
    for t, row in zip(YEARS, VOLS, strict=True)
    for share, vol in zip(SHARES, row, strict=True)
    for value in (t, share * SPOT, vol)
]
STRIKE_LABELS = {
    "strikes": [3600, 3900, 4000, 4400],
    "percent_signs": ["90%", "97.5%", "100%", "110%"],
    "percent": [90, 97.5, 100, 110],
    "shares": list(SHARES),
    "prefixed": ["K=3600", "K=3900", "K=4000", "K=4400"],
    "atm": ["90%", "97.5%", "ATM", "110%"],
}
TIME_LABELS = {"years": list(YEARS), "tenors": ["3M", "6m", "2 Years"], "days": [91.25, 182.5, 730]}


def matrix(strikes=STRIKE_LABELS["strikes"], times=TIME_LABELS["tenors"], spell=float, corner=""):
    return [
        [corner, *strikes],
        *([t, *map(spell, row)] for t, row in zip(times, VOLS, strict=True)),
    ]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def surface(result):
    return [v for q in result.quotes for v in (q.maturity, q.strike, q.implied_vol)]


@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize("times", TIME_LABELS)
@pytest.mark.parametrize("strikes", STRIKE_LABELS)
def test_labels_either_way_round(strikes, times, turn):
    result = read(turn(matrix(STRIKE_LABELS[strikes], TIME_LABELS[times])), spot=SPOT, rate=0.04)
    assert surface(result) == pytest.approx(SURFACE)
    assert result.market.forwards[-1].forward == pytest.approx(SPOT * math.exp(0.08))
    assert result.warnings == []


@pytest.mark.parametrize("spell", [lambda v: round(100 * v, 2), "{:.1%}".format])
def test_percent(spell):
    assert surface(read(matrix(spell=spell), spot=SPOT)) == pytest.approx(SURFACE)


@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize(
    "expiries", [("2024-04-19", "2024-07-19", "2026-01-16"), (45401, 45492, 46038)]
)
def test_dates_and_title_rows(expiries, turn):
    titles = [["Spot", SPOT], ["As of:", "17 Jan 2024"], ["Rate: 4%"], []]
    result = read(titles + turn(matrix(times=expiries)))
    assert result.market.valuation_date == date(2024, 1, 17)
    assert [point.maturity * 365 for point in result.market.forwards] == pytest.approx(
        [93, 184, 730]
    )
    assert result.market.forwards[-1].discount == pytest.approx(math.exp(-0.08))
    assert surface(result)[2::3] == SURFACE[2::3]


@pytest.mark.parametrize("gap", ["", 0, "-", "N/A", "#N/A"])
def test_gaps(gap):
    rows = matrix()
    rows[1][1] = gap
    result = read(rows, spot=SPOT)
    assert (result.read, surface(result)) == (11, pytest.approx(SURFACE[3:]))


def test_two_by_two_is_usable():
    assert read([["", 95, 105], ["1M", 21, 19], ["1Y", 22, 20]], spot=100.0).kept == 4


def with_carry(rows):
    extra = [["Spot", "Risk Free", "ImplFwd"], [SPOT, 4, 4030], ["", 4, 4060], ["", 3.5, 4200]]
    return [[row[0], *more, *row[1:]] for row, more in zip(rows, extra, strict=True)]


@pytest.mark.parametrize("turn", [list, transposed])
def test_carry_beside_the_matrix(turn):
    result = read(turn(with_carry(matrix(STRIKE_LABELS["percent_signs"], corner="Tenor"))))
    assert surface(result) == pytest.approx(SURFACE)
    assert [point.forward for point in result.market.forwards] == [4030, 4060, 4200]
    assert result.market.forwards[-1].discount == pytest.approx(math.exp(-0.07))


def test_sheets():
    bid, mid = matrix(spell=lambda v: v - 0.01), matrix()
    assert surface(read(as_xlsx(Bid=bid, Mid=mid), spot=SPOT)) == pytest.approx(SURFACE)
    book = as_xlsx(Monday=bid, Tuesday=mid)
    assert refusal(book, {"sheet": "Monday"}, spot=SPOT).field == "sheet"
    assert refusal(book, {"sheet": "Monday"}, spot=SPOT, sheet="Friday").field == "sheet"
    assert surface(read(book, spot=SPOT, sheet="tuesday")) == pytest.approx(SURFACE)


def test_json_arrays():
    document = {"spot": SPOT, "strikes": STRIKE_LABELS["strikes"], "maturities": YEARS}
    for vols in (VOLS, transposed(VOLS)):
        assert surface(read(as_json(document | {"vols": vols}))) == pytest.approx(SURFACE)


def test_list_with_forwards_and_no_spot():
    rows = [["maturity", "forward", "discount", "strike", "implied_vol"]]
    for t, strike, vol in zip(SURFACE[::3], SURFACE[1::3], SURFACE[2::3], strict=True):
        rows.append([t, SPOT * math.exp(0.03 * t), math.exp(-0.05 * t), strike, vol])
    result = read(rows)
    assert surface(result) == SURFACE
    assert result.market.spot == pytest.approx(SPOT)
    assert result.market.forwards[0].discount == pytest.approx(math.exp(-0.0125))


def test_a_mistyped_volatility_is_dropped():
    rows = matrix()
    rows[2][2] = 0.82
    (dropped,) = read(rows, spot=SPOT).dropped
    assert (dropped.row, dropped.strike, dropped.maturity, dropped.reason) == (
        3,
        3900,
        0.5,
        "stale",
    )


@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize("times", ["years", "tenors"])
@pytest.mark.parametrize(
    "labels",
    [
        (10, 25, 75, 90),
        (0.1, 0.25, 0.75, 0.9),
        (-10, -25, 25, 10),
        ("10P", "25P", "ATM", "25C"),
        ("10D Put", "25D Put", "25D Call", "10D Call"),
        ("ATM", "25D RR", "25D BF", "10D RR"),
    ],
)
def test_deltas_are_not_taken_for_strikes(labels, times, turn):
    for spot in (None, 1.18, 50.0):
        cure = {"delta_convention": "spot", "atm": "forward", "strangle": "smile", "spot": 1.18}
        rows = turn(matrix(labels, TIME_LABELS[times]))
        assert refusal(rows, cure, spot=spot).field == "delta_convention"


def test_a_list_by_delta_needs_its_convention():
    rows = [["days", "delta", "iv"], [30, 25, 0.2], [30, 50, 0.19]]
    assert refusal(rows, {"delta_convention": "spot"}, spot=1.18).field == "delta_convention"


def test_strikes_that_look_like_deltas_can_be_confirmed():
    result = read(matrix((10, 25, 75, 90)), spot=50.0, strike_unit="price")
    assert [quote.strike for quote in result.quotes[:4]] == [10, 25, 75, 90]


def test_strikes_or_moneyness():
    rows = matrix((0.9, 0.95, 1.05, 1.1))
    assert refusal(rows, {"strike_unit": "price"}, spot=1.08).field == "strike_unit"
    assert read(rows, spot=1.08, strike_unit="price").quotes[0].strike == 0.9
    assert read(rows, spot=1.08, strike_unit="moneyness").quotes[0].strike == pytest.approx(0.972)
    assert refusal(matrix(STRIKE_LABELS["percent_signs"]), {"spot": SPOT}).field == "spot"


def test_days_or_years():
    rows = matrix(times=(7, 14, 30))
    assert refusal(rows, {"maturity_unit": "days"}, spot=SPOT).field == "maturity_unit"
    assert read(rows, spot=SPOT, maturity_unit="days").quotes[0].maturity == 7 / 365
    assert read(rows, spot=SPOT, maturity_unit="years").quotes[0].maturity == 7
    assert read(matrix(times=(7, 14, 30), corner="Days"), spot=SPOT).quotes[0].maturity == 7 / 365


def test_percent_or_decimal():
    rows = matrix(spell=lambda vol: round(2.5 + vol, 3))
    assert refusal(rows, {"volatility_unit": "percent"}, spot=SPOT).field == "volatility_unit"
    assert read(rows, spot=SPOT, volatility_unit="decimal").quotes[0].implied_vol == 2.76
    result = read(rows, spot=SPOT, volatility_unit="percent")
    assert result.quotes[0].implied_vol == pytest.approx(0.0276)


def test_thousands_or_decimals():
    rows = [["", "3.600", "4.000", "4.400"], ["3M", 26, 20, 17], ["6M", 25, 21, 18]]
    data = as_csv(rows, ";")
    assert refusal(data, {"decimal_mark": "comma"}, spot=SPOT).field == "decimal_mark"
    assert read(data, spot=SPOT, decimal_mark="comma").quotes[0].strike == 3600


def test_prices_are_not_taken_for_volatilities():
    rows = [["", 90, 100, 110], ["3M", 11.25, 4.15, 0.95], ["6M", 12.65, 5.85, 2.25]]
    assert refusal(rows, {"type": "call"}, spot=100.0).field == "type"
    result = read(rows, spot=100.0, type="call", rate=0.0)
    assert [quote.price for quote in result.quotes] == [*rows[1][1:], *rows[2][1:]]


@pytest.mark.parametrize(
    "rows",
    [
        [matrix()[0][1:], *matrix()[1:]],
        matrix(times=YEARS, corner=0),
        [["Implied volatility"], ["", "Strike"], *matrix(corner="Maturity")],
        [[number or "", *row] for number, row in enumerate(matrix(times=YEARS))],
        [matrix(STRIKE_LABELS["percent_signs"])[0], *matrix()],
    ],
    ids=["no_corner", "zero_corner", "titles", "row_numbers", "strikes_under_moneyness"],
)
def test_corners_and_titles(rows):
    assert surface(read(rows, spot=SPOT)) == pytest.approx(SURFACE)


def test_one_matrix_under_another_is_refused():
    rows = [["Bid"], *matrix(), ["Ask"], *matrix(spell=lambda vol: vol + 0.01)]
    error = refusal(rows, rows[:5], spot=SPOT)
    assert (error.code, error.field) == ("invalid_table", "file")
    assert "line 7" in str(error)


DAMAGED = {
    "maturities_of_zero": (matrix(times=(0, 0, 0)), "no_usable_quotes"),
    "strikes_below_zero": (transposed(matrix((-1, -2, -3, -4))), "no_usable_quotes"),
    "two_surfaces": ([*matrix(), *matrix(spell=lambda vol: 1.3 * vol)[1:]], "invalid_table"),
    "broken_formulas": (matrix(spell=lambda vol: "#REF!"), "invalid_table"),
    "only_zeros": (matrix(spell=lambda vol: 0), "invalid_table"),
    "one_strike_twice": (matrix((3600, 3600, 4000, 4400)), "invalid_table"),
    "broken_maturities": (matrix(times=["#REF!"] * 3), "invalid_table"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_matrix_blames_the_file_since_no_field_can_mend_it(name):
    rows, code = DAMAGED[name]
    with refused(code, "file"):
        read(rows, spot=SPOT, valuation_date="2024-01-17")


def test_a_matrix_of_past_expiries_blames_the_date():
    rows = matrix(times=("2024-04-19", "2024-07-19", "2026-01-16"))
    error = refusal(rows, {"valuation_date": "2024-01-17"}, spot=SPOT, valuation_date="2027-01-17")
    assert error.code == "no_usable_quotes"


def test_the_callers_spot_moves_moneyness_and_forwards_together():
    result = read(with_carry(matrix(STRIKE_LABELS["percent_signs"])), spot=100.0)
    assert (result.quotes[0].strike, result.market.forwards[0].forward) == (90, 100.75)


def test_a_title_that_says_prices():
    rows = [["Call prices"], ["", 99, 100, 101], ["6M", 7.15, 6.62, 6.13]]
    assert [quote.price for quote in read(rows, spot=100.0).quotes] == rows[2][1:]


@pytest.mark.parametrize(
    "values",
    [[[9.44, 6.31, 3.85], [12.3, 9.35, 6.86]], [[2.95, 4.85, 3.85], [4.5, 6.4, 6.86]]],
    ids=["calls", "out_of_the_money"],
)
def test_prices_near_the_money_show_in_their_growth_with_maturity(values):
    rows = [["", 95, 100, 105], ["6M", *values[0]], ["1Y", *values[1]]]
    assert refusal(rows, {"type": "call"}, spot=100.0).field == "type"
    result = read(rows, spot=100.0, volatility_unit="percent", filters={"drop_stale": False})
    assert result.quotes[0].implied_vol == pytest.approx(values[0][0] / 100)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_steep_skew_with_a_type_is_still_volatilities(scale):
    vols = [0.3, 0.21, 0.16, 0.29, 0.22, 0.165]
    cells = [round(scale * vol, 3) for vol in vols]
    result = read(
        [["", 80, 100, 120], ["3M", *cells[:3]], ["1Y", *cells[3:]]], spot=100.0, type="call"
    )
    assert surface(result)[2::3] == pytest.approx(vols)


def test_one_steep_smile_could_be_prices():
    rows = [["", 95, 100, 105], ["6M", 9.44, 6.31, 3.85]]
    assert only_notice(read(rows, spot=100.0, rate=0.04), "matrix_may_hold_prices") == ("type", {})
    assert [q.price for q in read(rows, spot=100.0, type="call").quotes] == rows[1][1:]


@pytest.mark.parametrize("margin", [[], ["", ""]])
@pytest.mark.parametrize("header", [["Strike", "3M"], ["", 0.25]])
def test_one_maturity_with_strikes_down(header, margin):
    rows = [header, *transposed([STRIKE_LABELS["strikes"], VOLS[0]])]
    assert surface(read([row + margin for row in rows], spot=SPOT)) == pytest.approx(SURFACE[:12])


def test_json_arrays_with_many_strikes():
    strikes = list(range(3700, 4300, 10))
    document = {"spot": SPOT, "strikes": strikes, "maturities": YEARS, "vols": [[0.2] * 60] * 3}
    wanted = [value for t in YEARS for strike in strikes for value in (t, strike, 0.2)]
    assert surface(read(as_json(document))) == wanted


def test_numbered_rows_under_unknown_names_are_no_matrix():
    rows = [["", "X", "Y"], *([n, 90 + 5 * n, 0.25 - n / 100] for n in range(5))]
    cure = {"columns": {"strike": 2, "implied_vol": 3}}
    given = {"spot": 100.0, "valuation_date": "2024-01-17", "expiry": "2024-06-28"}
    assert refusal(rows, cure, **given).field == "columns"


def test_lopsided_moneyness_near_the_spot():
    rows = matrix((80, 90, 100, 110))
    assert refusal(rows, {"strike_unit": "price"}, spot=115.0).field == "strike_unit"
    assert read(rows, spot=115.0, strike_unit="moneyness").quotes[0].strike == 92


def test_empty_margins_around_a_zero_corner():
    rows = [["", *row, ""] for row in matrix(times=YEARS, corner=0)]
    assert surface(read(rows, spot=SPOT)) == pytest.approx(SURFACE)
