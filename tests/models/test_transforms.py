"""Each transform against its differential equations, its limits and finite differences."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from smilefit.models import MODELS, find_model
from smilefit.models.catalogue import nested_in
from tests.draws import BATES, HESTON, NAMES, SVJJ, draws

Z = np.array([0.5 + 0.01j, 0.5 + 1j, 0.5 + 6j, 0.1 + 2.5j, 1 + 15j])


def exponent(model, z, t, params):
    return model.exponent(z, t, params).value


def solved(slopes, size, t):
    solution = solve_ivp(slopes, (0, t), np.zeros(size, complex), "DOP853", rtol=1e-11, atol=1e-13)
    assert solution.success
    return solution.y[:, -1]


def riccati(c, t, start, kappa, theta, sigma, leverage=0.0):
    def slopes(_, y):
        return [c - (kappa - leverage) * y[1] + 0.5 * sigma**2 * y[1] ** 2, kappa * theta * y[1]][
            ::-1
        ]

    level, loading = solved(slopes, 2, t)
    return level + start * loading


def by_equations(z, t, p):
    """log E[(S/F)^z], written from the dynamics alone."""
    c = (z * z - z) / 2
    if "alpha" in p:

        def clocked(w):
            roots = np.sqrt(p["alpha"] ** 2 - (p["beta"] + np.array([0j, w])) ** 2)
            clock = (p["y0"], p["clock_kappa"], p["clock_theta"], p["clock_sigma"])
            return riccati(p["delta"] * (roots[0] - roots[1]), t, *clock)

        return clocked(z) - z * clocked(1.0)
    if "a" in p:

        def slopes(_, y):
            jump = p["b"] / (p["b"] - p["rho"] * z - y[1]) - 1 - z * p["rho"] / (p["b"] - p["rho"])
            return [p["a"] * p["kappa"] * jump, c - p["kappa"] * y[1]]

        level, loading = solved(slopes, 2, t)
        return level + p["v0"] * loading

    if "vol" in p:
        total = c * p["vol"] ** 2 * t
    else:
        sigma = p.get("sigma", 0.0)
        total = riccati(c, t, p["v0"], p["kappa"], p["theta"], sigma, p.get("rho", 0) * sigma * z)
    if "v0_2" in p:
        *second, rho = (p[f"{name}_2"] for name in HESTON)
        total += riccati(c, t, *second, rho * p["sigma_2"] * z)
    if "cojump_intensity" in p:

        def both(w, loading):
            normal = np.exp(p["cojump_mean"] * w + (p["cojump_std"] * w) ** 2 / 2)
            return normal / (1 - p["cojump_variance"] * (p["cojump_slope"] * w + loading))

        def slopes(_, y):
            k = p["kappa"] - p["rho"] * sigma * z
            jump = both(z, y[1]) - 1 - z * (both(1.0, 0.0) - 1)
            return [p["cojump_intensity"] * jump, c - k * y[1] + 0.5 * sigma**2 * y[1] ** 2]

        total += solved(slopes, 2, t)[0]
    if "intensity" in p:

        def moment(w):
            if "p_up" in p:
                up, down = p["eta_up"] / (p["eta_up"] - w), p["eta_down"] / (p["eta_down"] + w)
                return p["p_up"] * up + (1 - p["p_up"]) * down
            return np.exp(p["jump_mean"] * w + (p["jump_std"] * w) ** 2 / 2)

        clock = [p.get(f"intensity_{name}", 0.0) for name in ("kappa", "theta", "sigma")]
        total += riccati(moment(z) - 1 - z * (moment(1.0) - 1), t, p["intensity"], *clock)
    if "r0" in p:
        rate = (p["r0"], p["rate_kappa"], p["rate_theta"], p["rate_sigma"])
        total += riccati(z - 1, t, *rate) + (z - 1) * riccati(-1.0, t, *rate)
    return total


def test_there_are_28_models_and_aliases_name_the_same_one():
    assert len(set(NAMES)) == 28
    for alias, name in [("CVNJ", "black_scholes"), ("svci", "Bates"), ("cvci_de", "kou")]:
        assert find_model(alias) is find_model(name)


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_transform_solves_its_riccati_equations(model):
    for params, t in draws(model, 3):
        expected = [by_equations(z, t, params) for z in Z[1:]]
        assert exponent(model, Z[1:], t, params) == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("rho", [-0.9, 0.9])
def test_no_branch_cut_at_long_maturities(rho):
    params = HESTON | {"kappa": 0.3, "sigma": 1.5, "rho": rho}
    z = 0.5 + 1j * np.array([0.2, 1, 3, 10])
    expected = [by_equations(point, 50, params) for point in z]
    assert exponent(find_model("heston"), z, 50, params) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_the_forward_is_a_martingale(model):
    for params, t in draws(model, 30):
        assert exponent(model, np.array([0j, 1 + 0j]), t, params) == pytest.approx(0, abs=1e-11)


def central_difference(function, x):
    step = 1e-3 * abs(x) + 1e-6
    near, far = (function(x + h) - function(x - h) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


@pytest.mark.parametrize("model", MODELS, ids=NAMES)
def test_gradient_and_time_slope_match_finite_differences(model):
    for params, t in draws(model, 10, margin=0.1):
        at = model.exponent(Z, t, params)
        slopes = at.gradient() | {"t": at.time_slope()}
        values = params | {"t": t}
        assert slopes.keys() == values.keys()
        for name, slope in slopes.items():

            def moved(x, name=name, values=values):
                return exponent(model, Z, (values | {name: x})["t"], values | {name: x})

            noise = 1e-10 * np.abs(at.value).max() / (abs(values[name]) + 1e-3)
            assert slope == pytest.approx(
                central_difference(moved, values[name]), rel=2e-5, abs=noise
            ), name


@pytest.mark.parametrize(
    "edge",
    [
        {"sigma": 0.0},
        {"kappa": 0.0},
        {"sigma": 0.0, "kappa": 0.0},
        {"sigma": 1e-9, "kappa": 1e-9},
        {"rho": -1.0},
        {"v0": 0.0},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("model", "params"),
    [("heston", HESTON), ("svjj", SVJJ), ("svjj", SVJJ | {"cojump_variance": 0.0})],
)
def test_gradient_on_the_edge_of_the_domain_is_the_one_sided_derivative(model, params, edge):
    model, params, step = find_model(model), params | edge, 1e-5 if model == "heston" else 1e-6
    here = np.array([by_equations(z, 0.7, params) for z in Z])
    for name, slope in model.exponent(Z, 0.7, params).gradient().items():
        near, far = (
            np.array([by_equations(z, 0.7, params | {name: params[name] + n * step}) for z in Z])
            for n in (1, 2)
        )
        assert slope == pytest.approx(
            (4 * near - far - 3 * here) / (2 * step), rel=1e-5, abs=1e-6
        ), name


@pytest.mark.parametrize("model", [m for m in MODELS if nested_in(m)], ids=lambda m: m.name)
def test_a_model_becomes_its_nested_ones_in_the_limit(model):
    for simpler, embedding in nested_in(model):
        for (params, t), (others, _) in zip(draws(simpler, 5), draws(model, 5), strict=True):
            limit = {name: min(x, 1e300) for name, x in embedding(params).items()}
            assert exponent(model, Z, t, others | params | limit) == pytest.approx(
                exponent(simpler, Z, t, params), rel=1e-10, abs=1e-12
            )


def test_nested_models():
    def names(name):
        return {nested.model.name for nested in nested_in(find_model(name))}

    assert names("bates") == {"heston", "dvci"}
    assert names("svsi_de") == {"dvsi_de", "svdi_de"}
    assert names("bates_cir") == {"bates"}
    assert names("svjj") == {"heston", "bates"}
    assert names("double_heston_de") == {"double_heston", "svci_de"}
    assert names("double_svjj_de") == {"double_heston_de", "svjj"}


@pytest.mark.parametrize(("power", "rho"), [(6.0, 0.5), (-4.0, -0.7), (1.5, 0.95)])
def test_a_moment_is_lost_when_its_riccati_equation_explodes(power, rho):
    params = HESTON | {"kappa": 0.3, "sigma": 1.5, "rho": rho}

    def slope(_, b):
        return (power**2 - power) / 2 - (0.3 - rho * 1.5 * power) * b + 1.125 * b**2

    def exploded(_, b):
        return b[0] - 1e7

    exploded.terminal = True
    time = solve_ivp(slope, (0, 50), [0.0], events=exploded, rtol=1e-10).t_events[0][0]
    has_moment = find_model("heston").has_moment(power, time * np.array([0.999, 1.001]), params)
    assert has_moment.tolist() == [True, False]


def test_a_population_gives_what_its_members_give():
    model, z = find_model("bates"), 0.5 + 1j * np.geomspace(0.1, 300, 200)
    members = [params for params, _ in draws(model, 6)] + [BATES]
    together = exponent(model, z, 0.5, {n: np.array([[m[n]] for m in members]) for n in BATES})
    alone = [exponent(model, z, 0.5, member) for member in members]
    np.testing.assert_allclose(together, alone, rtol=1e-10, atol=1e-13)
