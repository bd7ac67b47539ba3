"""The same work in QuantLib. Its maturities are whole days."""

from collections.abc import Callable

import numpy as np
import QuantLib as ql

from smilefit.market import Market

TODAY = ql.Date(2, 1, 2020)
HESTON_ORDER = ("v0", "kappa", "theta", "sigma", "rho")


class Peer:
    def __init__(self, surface: dict) -> None:
        ql.Settings.instance().evaluationDate = TODAY
        market = Market(**surface["market"])
        self.quotes = surface["quotes"]
        self.spot = market.spot
        self.days = [round(365 * quote["maturity"]) for quote in self.quotes]
        days = [0, *sorted(set(self.days))]
        carry = market.carry(np.array(days) / 365)
        self.forwards = dict(zip(days, carry.forward, strict=True))
        self.rate, self.dividend = (
            ql.YieldTermStructureHandle(
                ql.DiscountCurve([TODAY + day for day in days], list(factors), ql.Actual365Fixed())
            )
            for factors in (carry.discount, carry.discount * carry.forward / self.spot)
        )

    def model(self, params: dict):
        market = (self.rate, self.dividend, ql.QuoteHandle(ql.SimpleQuote(self.spot)))
        heston = [params[name] for name in HESTON_ORDER]
        if "intensity" not in params:
            return ql.HestonModel(ql.HestonProcess(*market, *heston))
        jumps = [params[name] for name in ("intensity", "jump_mean", "jump_std")]
        return ql.BatesModel(ql.BatesProcess(*market, *heston, *jumps))

    def pricer(self, params: dict, exact: bool = False) -> Callable[[dict], np.ndarray]:
        """Out-of-the-money Heston prices as a function of the parameters."""
        model = self.model(params)
        engine = (
            ql.AnalyticHestonEngine(model, 1e-13, 1_000_000)
            if exact
            else ql.ExponentialFittingHestonEngine(model)
        )
        options = []
        for quote, days in zip(self.quotes, self.days, strict=True):
            kind = ql.Option.Call if quote["strike"] >= self.forwards[days] else ql.Option.Put
            payoff = ql.PlainVanillaPayoff(kind, quote["strike"])
            options.append(ql.EuropeanOption(payoff, ql.EuropeanExercise(TODAY + days)))
            options[-1].setPricingEngine(engine)

        def prices(params: dict) -> np.ndarray:
            model.setParams([params[name] for name in ("theta", "kappa", "sigma", "rho", "v0")])
            return np.array([option.NPV() for option in options])

        return prices

    def fit(self, start: dict) -> float:
        """Levenberg-Marquardt on implied volatilities with the 64-node engine; gives the RMSE."""
        model = self.model(start)
        engine = (ql.BatesEngine if "intensity" in start else ql.AnalyticHestonEngine)(model, 64)
        helpers = []
        for quote, days in zip(self.quotes, self.days, strict=True):
            helper = ql.HestonModelHelper(
                ql.Period(days, ql.Days),
                ql.NullCalendar(),
                self.spot,
                quote["strike"],
                ql.QuoteHandle(ql.SimpleQuote(quote["implied_vol"])),
                self.rate,
                self.dividend,
                ql.BlackCalibrationHelper.ImpliedVolError,
            )
            helper.setPricingEngine(engine)
            helpers.append(helper)
        # The settings of QuantLib's own DAX test.
        optimiser = ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8)
        model.calibrate(helpers, optimiser, ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
        return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def implied_deviations(strikes: list[float], prices: list[float]) -> np.ndarray:
    """Of out-of-the-money options on a forward of 1."""
    call, put, invert = ql.Option.Call, ql.Option.Put, ql.blackFormulaImpliedStdDev
    guess = ql.nullDouble()
    return np.array(
        [
            invert(call if strike >= 1 else put, strike, 1.0, price, 1.0, 0.0, guess, 1e-12, 100)
            for strike, price in zip(strikes, prices, strict=True)
        ]
    )
