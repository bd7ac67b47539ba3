"""The trading clock, on a share whose weekends are quiet and whose earnings are known."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

import smilefit
from tests.marks.chains import MARKET, Earnings, is_free_of_arbitrage, mark, vols
from tests.notices import codes_of, notice_of, refused

EVENTS = [{"time": Earnings.EVENT}]


@pytest.fixture(scope="module", params=[True, False], ids=["times", "dates"])
def fit(request):
    return Earnings.fit(is_timed=request.param, events=EVENTS)


def atm(fit, today, expiry, **more):
    return fit.price(strike=100, expiry=expiry, valuation_date=today, **more)


def test_an_events_move_is_implied(fit):
    (event,) = fit.marks.events
    assert (event.move, event.implied) == (pytest.approx(Earnings.MOVE, rel=0.002), True)
    assert codes_of(fit, "warning") == []


@pytest.mark.parametrize("day", ["01-26", "01-27", "01-28", "01-30", "02-01", "02-12", "02-16"])
def test_rolled_volatilities_are_the_true_ones_at_and_between_expiries(fit, day):
    today = date.fromisoformat(f"2027-{day}")
    expiries = [today + timedelta(days) for days in (1, 3, 4, 9, 17)]
    true = [Earnings.vol(today, expiry) for expiry in expiries]
    assert atm(fit, today, expiries).implied_vol == pytest.approx(true, rel=0.002)


def test_rolled_marks_stay_free_of_arbitrage(fit):
    assert is_free_of_arbitrage(fit, valuation_date="2027-01-30")


@pytest.mark.parametrize("written", ["27T15:30-06:00", "27T21:30Z", "28T06:30+09:00"])
def test_an_event_is_the_same_in_any_zone(written):
    one, other = (
        Earnings.fit(is_timed=False, events=[{"time": time}])
        for time in (Earnings.EVENT, f"2027-01-{written}")
    )
    for day in ("2027-01-27", "2027-01-28"):
        assert atm(one, day, "2027-02-05").price == atm(other, day, "2027-02-05").price


def test_an_event_is_placed_by_the_close_of_its_exchange():
    events = [{"time": "2027-01-27T16:05+09:00"}]
    tokyo, unknown = (
        Earnings.fit(is_timed=False, events=events, calendar=x) for x in ("XJPX", "weekdays")
    )
    assert (
        atm(tokyo, "2027-01-27", "2027-02-05").price
        > 1.5 * atm(tokyo, "2027-01-28", "2027-02-05").price
    )
    assert ["event_day_in_doubt" in codes_of(each) for each in (tokyo, unknown)] == [False, True]


def test_an_event_passes_at_its_minute(fit):
    before, after = (
        atm(fit, f"2027-01-27T16:{m}-05:00", "2027-02-05").implied_vol for m in (29, 31)
    )
    assert (before**2 - after**2) * 9 / 365 == pytest.approx(Earnings.MOVE**2, rel=0.12)


def test_theta_is_the_limit_of_rolling_on_any_day_and_hour():
    fit, thetas = Earnings.fit(events=EVENTS), {}
    options = {"type": ["call", "digital_put", "put"], "exercise": ["european"] * 2 + ["american"]}
    for moment in ("01-25T16:00", "01-28T11:00", "01-29T16:00", "01-30T12:00"):
        now = datetime.fromisoformat(f"2027-{moment}-05:00")
        found = atm(fit, now, "2027-02-10", **options, greeks=["theta"], rate=0.05)
        later = atm(fit, now + timedelta(seconds=10), "2027-02-10", **options, rate=0.05)
        assert found.theta == pytest.approx((later.price - found.price) * 365 * 8640, rel=2e-3)
        thetas[moment] = found.theta[0]
    assert thetas["01-29T16:00"] / thetas["01-28T11:00"] < 0.2


def test_a_scenarios_days_run_on_the_clock(fit):
    call = {"underlying": "X", "quantity": 1, "type": "call", "strike": 100, "maturity": 11 / 365}
    book = smilefit.price_book([call], fit, scenarios=[{"days": days} for days in (2, 3, 6)])
    rolled = [atm(fit, f"2027-01-{day}", "2027-02-05").price for day in (27, 28, 31)]
    pnl = [each.pnl["X"] for each in book.scenarios]
    assert pnl == pytest.approx(np.array(rolled) - book.positions[0]["price"])


def test_a_given_move_is_kept_and_one_too_large_is_doubted():
    given = Earnings.fit(events=[{"time": Earnings.EVENT, "move": 0.06}])
    assert (given.marks.events[0].move, given.marks.events[0].implied) == (0.06, False)
    true = Earnings.vol(date(2027, 1, 28), date(2027, 2, 5))
    assert atm(given, "2027-01-28", "2027-02-05").implied_vol == pytest.approx(true, rel=0.002)
    large = Earnings.fit(events=[{"time": Earnings.EVENT, "move": 0.2}])
    assert "event_too_large" in codes_of(large, "warning")


def test_an_event_among_the_expiries_is_implied_too():
    expiries = [date(2027, 1, 8) + timedelta(weeks=n) for n in range(7)]
    fit = Earnings.fit(date(2027, 1, 4), expiries=expiries, events=EVENTS)
    assert fit.marks.events[0].move == pytest.approx(Earnings.MOVE, rel=0.002)
    unnamed = Earnings.fit(date(2027, 1, 4), expiries=expiries)
    (event,) = unnamed.marks.unnamed_events
    assert (365 * event.after, 365 * event.by) == pytest.approx((18, 25))
    assert event.move == pytest.approx(Earnings.MOVE, rel=0.05)
    assert notice_of(unnamed, "unnamed_event")["field"] == "market.events"


@pytest.mark.parametrize(
    "fields",
    [{"expiries": Earnings.EXPIRIES[:1], "events": EVENTS}, {"events": [{"time": "2027-06-01"}]}],
)
def test_an_event_that_the_expiries_cannot_size_draws_a_warning(fields):
    fit = Earnings.fit(**fields)
    assert fit.marks.events[0].move == 0
    assert "event_not_implied" in codes_of(fit, "warning")


def test_an_event_beyond_the_last_expiry_adds_its_variance():
    fit = Earnings.fit(events=[*EVENTS, {"time": "2027-03-10", "move": 0.05}])
    plain = Earnings.fit(events=EVENTS)
    with_it, without = (
        atm(each, Earnings.START, "2027-03-12").implied_vol for each in (fit, plain)
    )
    assert (with_it**2 - without**2) * 46 / 365 == pytest.approx(0.05**2)


def test_a_price_request_can_name_the_event_later(fit):
    unnamed, market = Earnings.fit(), {"events": EVENTS}
    true = atm(fit, "2027-01-28", "2027-02-05").price
    assert atm(unnamed, "2027-01-28", "2027-02-05").price > 1.3 * true
    assert atm(unnamed, "2027-01-28", "2027-02-05", market=market).price == pytest.approx(
        true, rel=1e-4
    )
    models = [
        atm(unnamed, "2027-01-28", "2027-02-05", market=x, marks=False) for x in (market, None)
    ]
    assert models[0].price == models[1].price


def test_closed_days_can_weigh_nothing_or_all(fit):
    friday, sunday = (
        [atm(fit, day, "2027-02-05", market={"closed_day_weight": w}).price for w in (0, 1)]
        for day in ("2027-01-29", "2027-01-31")
    )
    assert sunday[0] == pytest.approx(friday[0], rel=1e-5)
    assert sunday[1] / friday[1] == pytest.approx((5 / 7) ** 0.5, rel=0.01)


def test_rolling_that_the_clock_cannot_vouch_for_draws_a_warning():
    fit = Earnings.fit(events=EVENTS)
    assert codes_of(atm(fit, "2027-01-22", "2027-02-05")) == ["marks_rolled"]
    assert codes_of(atm(fit, "2027-01-29T09:30-05:00", "2027-01-29")) == ["marks_rolled"]
    assert codes_of(atm(fit, "2027-01-29T09:30-05:00", "2027-02-05")) == []


def test_theta_says_when_it_is_that_of_a_closed_day(fit):
    thursday, friday = (
        atm(fit, day, "2027-02-19", greeks=["theta"]) for day in ("2027-01-28", "2027-01-29")
    )
    assert (codes_of(thursday), codes_of(friday)) == ([], ["theta_of_closed_day"])
    assert friday.notices[0].values["weight"] == pytest.approx(
        friday.theta / thursday.theta, abs=0.05
    )
    assert codes_of(atm(fit, "2027-01-29", "2027-02-19")) == []
    held = [{"underlying": "X", "type": "call", "strike": 100, "maturity": 0.05, "quantity": 1}]
    weekend = smilefit.price_book(held, fit, valuation_date="2027-01-29", scenarios=[{"days": 3}])
    assert codes_of(weekend) == []


def test_theta_says_when_an_event_is_about_to_pass(fit):
    days = ("2027-01-26", "2027-01-27", "2027-01-28")
    found = [codes_of(atm(fit, day, "2027-02-19", greeks=["theta"])) for day in days]
    assert found == [[], ["theta_before_event"], []]


def test_a_re_mark_keeps_the_events_unless_it_names_its_own(fit):
    def again(**fields):
        quotes, market = Earnings.chain(date(2027, 1, 26), **fields)
        return smilefit.mark(quotes, market, model=fit.model, initial=fit).marks.events

    (event,) = again()
    assert (event.move, event.implied) == (pytest.approx(Earnings.MOVE, rel=0.002), True)
    assert again(events=[]) == []


def test_a_pruned_fit_says_why_it_has_no_plot(fit, tmp_path):
    (tmp_path / "fit.json").write_text(fit.model_copy(update={"quotes": []}).model_dump_json())
    pruned = smilefit.load(tmp_path / "fit.json")
    assert pruned.surface() == fit.surface()
    for call in (pruned.plot, pruned.to_frame, lambda: pruned.report(tmp_path / "fit.html")):
        with refused("pruned", None):
            call()


def test_a_clock_needs_a_date_and_a_known_calendar():
    with refused("missing_field", "market.calendar"):
        mark(vols(), MARKET | {"calendar": "XNYS"})
    with refused("invalid_value", "market.calendar"):
        mark(vols(), MARKET | {"calendar": "XNYZ", "valuation_date": "2027-01-04"})


@pytest.mark.parametrize(
    ("symbol", "given", "calendar"),
    [
        ("SPXW  270219C0{strike}000", {}, "XNYS"),
        ("BTC-19FEB27-{strike}-C", {}, "always"),
        ("SPXW  270219C0{strike}000", {"calendar": "xlon"}, "XLON"),
    ],
)
def test_a_files_listing_picks_the_calendar(symbol, given, calendar):
    rows = [{"symbol": symbol.format(strike=k), "iv": 0.2} for k in range(4800, 5300, 100)]
    quotes = smilefit.read_quotes(rows, valuation_date="2027-01-25", spot=5000, **given)
    assert quotes.market.calendar == calendar
