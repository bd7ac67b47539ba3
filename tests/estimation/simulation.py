"""Log returns drawn jump by jump, with no use of the densities under test."""

import numpy as np


def simulate(params, drift, size, seed, periods_per_year=252):
    random = np.random.default_rng(seed)
    step, vol = 1 / periods_per_year, params["vol"]
    returns = random.normal((drift - vol**2 / 2) * step, vol * np.sqrt(step), size)
    periods = np.repeat(np.arange(size), random.poisson(params.get("intensity", 0) * step, size))
    if "p_up" in params:
        up = random.random(periods.size) < params["p_up"]
        jumps = random.exponential(size=periods.size)
        jumps /= np.where(up, params["eta_up"], -params["eta_down"])
    else:
        jumps = random.normal(params.get("jump_mean", 0), params.get("jump_std", 0), periods.size)
    return returns + np.bincount(periods, jumps, size)
