"""Barndorff-Nielsen and Shephard's model, with a Gamma Ornstein-Uhlenbeck variance."""

import numpy as np
from scipy.special import exprel

from smilefit import complex_math
from smilefit.base.arrays import Numeric
from smilefit.models.parameter import NON_NEGATIVE, POSITIVE, REAL, Parameter
from smilefit.models.part import Exponent, Gradient, Part, Rule, Values
from smilefit.models.parts.clocks import memory_slope
from smilefit.models.parts.variance import KAPPA, V0, brownian
from smilefit.models.processes.diffusion import Diffusion, JumpingVariance
from smilefit.models.processes.square_root import SquareRoot
from smilefit.models.tolls import lower_tail, upper_tail


class GammaOu(Part):
    """dv = −kappa v dt + dz(kappa t), and the log price jumps by rho dz.

    That driver jumps at the rate a, by 1/b on average. With the transform's own z, the term is

        c v0 E + a kappa (b G − t − z t rho / (b − rho))      E = (1 − exp(−kappa t)) / kappa
        G = (kappa t + log(1 − c E / q)) / (kappa q − c)      q = b − rho z
    """

    parameters = (
        V0,
        KAPPA,
        Parameter("a", "Jumps in each 1/kappa years", NON_NEGATIVE, (0.01, 50), (0.1, 5), 0.05),
        Parameter(
            "b", "One over the mean jump of the variance", POSITIVE, (0.5, 500), (2, 60), 0.1
        ),
        Parameter(
            "rho",
            "Log price jump for each unit of variance jump; not a correlation",
            REAL,
            (-30, 0.45),
            (-6, 0.2),
            0.5,
        ),
    )
    tolls = (
        lower_tail(("rho", "b"), lambda rho, b: -rho / b),
        upper_tail(("rho", "b"), lambda rho, b: rho / b),
    )
    rules = (
        Rule(
            "rho < b",
            {
                "b": lambda low, high: (low["rho"] * (1 + 1e-12), np.inf),
                "rho": lambda low, high: (-np.inf, high["b"] * (1 - 1e-12)),
            },
        ),
    )

    def exponent(self, z: Numeric, t: Numeric, p: Values) -> Exponent:
        v0, kappa, a, b, rho = p["v0"], p["kappa"], p["a"], p["b"], p["rho"]
        c, x = brownian(z), kappa * t
        memory = t * exprel(-x)
        # A jump s years before expiry has the transform b / (room − c·memory(s)).
        room = b - rho * z
        pressure = c / room
        # The nudge keeps 0/0 away where kappa and c both vanish.
        pressure = pressure - 1e-150
        spread = np.reciprocal(room * (kappa - pressure))
        used = pressure * memory
        integral = (x + complex_math.log1p(-used)) * spread
        drift = z * (rho / (b - rho))
        jumps = b * integral - (1.0 + drift) * t

        def gradient() -> Gradient:
            left = np.reciprocal(1.0 - used)
            by_memory = memory_slope(x, t)
            integral_by_room = (used * left / room - kappa * integral) * spread
            integral_by_kappa = (t - pressure * by_memory * left - room * integral) * spread
            drift_slope = z * (t / (b - rho) ** 2)
            rate = a * kappa
            return {
                "v0": c * memory,
                "kappa": c * (v0 * by_memory) + a * jumps + (rate * b) * integral_by_kappa,
                "a": kappa * jumps,
                "b": rate * (integral + b * integral_by_room + rho * drift_slope),
                "rho": -(rate * b) * (z * integral_by_room + drift_slope),
            }

        return Exponent(
            c * (v0 * memory) + (a * kappa) * jumps,
            gradient,
            lambda: c * (v0 * np.exp(-x)) + a * kappa * (b / (room - c * memory) - 1.0 - drift),
        )

    def covariance(self, z: Numeric, t: Numeric, p: Values) -> Numeric:
        rate, b, rho = p["a"] * p["kappa"], p["b"], p["rho"]
        lift = rho * z + brownian(z) * (t * exprel(-p["kappa"] * t))
        room = b - rho - lift
        # E[(exp(lift·Z) − 1)(exp(rho·Z) − 1)] over a jump Z of the variance.
        each = lift * rho * (b + room) / (room * (b - lift) * (b - rho))
        return p["v0"] * z + np.where(rate == 0, 0.0, np.where(room.real > 0, rate * each, np.nan))

    def has_moment(self, power: Numeric, t: Numeric, p: Values) -> Numeric:
        used = np.maximum(brownian(power), 0.0) * t * exprel(-p["kappa"] * t)
        return (p["rho"] * power + used < p["b"]) | (p["a"] * p["kappa"] == 0)

    def process(self, p: Values) -> JumpingVariance:
        fading = Diffusion(SquareRoot(p["v0"], p["kappa"]))
        return JumpingVariance(fading, p["a"] * p["kappa"], size=1.0 / p["b"], slope=p["rho"])
