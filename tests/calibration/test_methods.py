"""What every method owes, and what makes each the algorithm of its paper."""

import numpy as np
import pytest

from smilefit import calibrate
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate as run
from smilefit.calibration.search import monitor
from smilefit.calibration.search.methods.genetic import select
from smilefit.calibration.search.methods.swarm import move
from smilefit.calibration.search.methods.three_phase import sup_local_search
from smilefit.models import MODELS
from tests.calibration.samples import (
    BRIEF,
    DAX,
    METHODS,
    OBJECTIVES,
    fitting,
    synthetic,
    true_rmse,
)
from tests.draws import HESTON
from tests.notices import codes_of, notice_of, refused

STAGES = {
    "auto": ["starts", "search", "polish"],
    "local": ["local"],
    "three_phase": ["local", "sup_local", "swarm", "polish"],
    "annealing": ["annealing", "polish"],
    "pso": ["swarm", "polish"],
    "genetic": ["genetic", "polish"],
}


def brief(method, **options):
    return {"method": method, "method_options": BRIEF.get(method, {}) | options}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("method", METHODS)
def test_any_method_under_any_objective(method, objective):
    result = calibrate("heston", **synthetic(), objective=objective, **brief(method))
    assert result.params == pytest.approx(HESTON, rel=1e-5)


@pytest.mark.parametrize(
    ("place", "model"), list(enumerate(MODELS)), ids=lambda x: getattr(x, "name", "")
)
def test_any_model_by_a_method_of_the_papers(place, model):
    result = calibrate(model.name, **DAX, **brief(METHODS[2 + place % 4]))
    assert result.fit.iv_rmse == pytest.approx(true_rmse(result, DAX), abs=1e-9)
    assert result.fit.iv_rmse < 0.0709


@pytest.mark.parametrize("method", METHODS)
def test_reports_stages_and_progress_and_repeats_for_a_seed(method):
    request, seen = CalibrationRequest(model="heston", seed=5, **DAX, **brief(method)), []
    first, second = run(request, seen.append), run(request)
    timeless = {"fit": {"seconds"}}
    assert first.model_dump(exclude=timeless) == second.model_dump(exclude=timeless)
    assert [stage.name for stage in first.stages] == STAGES[method]
    objectives = [stage.objective for stage in first.stages]
    assert objectives == sorted(objectives, reverse=True)
    assert (objectives[-1], first.stages[-1].params) == (first.fit.objective, first.params)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert set(STAGES[method]) <= {progress.stage for progress in seen}


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_gives_the_best_so_far_with_its_true_error(method):
    endless = {"generations": 100_000} if method in BRIEF else {}
    result = calibrate("bates", **DAX, time_limit=1e-6, **brief(method, **endless))
    assert notice_of(result, "time_limit_reached")["field"] == "time_limit"
    assert result.fit.evaluations < 300
    assert result.fit.iv_rmse >= true_rmse(result, DAX) - 1e-9 or np.isnan(true_rmse(result, DAX))


def test_progress_follows_a_time_limit_that_will_end_the_search():
    endless, seen = brief("pso", generations=100_000), []
    run(CalibrationRequest(model="heston", time_limit=1e-6, **DAX, **endless), seen.append)
    assert min(progress.fraction for progress in seen if progress.stage == "swarm") > 0.9


def test_time_in_the_progress_callback_is_not_the_calibrations(monkeypatch):
    now, calls = [0.0], []

    def clock():
        now[0] += 0.001
        return now[0]

    def fit(pause):
        def report(progress):
            calls.append(pause)
            now[0] += pause

        return run(CalibrationRequest(model="heston", time_limit=100, **DAX), report)

    monkeypatch.setattr(monitor, "perf_counter", clock)
    prompt, kept_waiting = fit(0), fit(1000)
    assert calls.count(1000) > 3
    assert "time_limit_reached" not in codes_of(kept_waiting)
    assert kept_waiting.params == prompt.params
    assert 0 < kept_waiting.fit.seconds == pytest.approx(prompt.fit.seconds, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_raising_from_the_progress_callback_cancels(method):
    def cancel(progress):
        if progress.best_objective is not None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(CalibrationRequest(model="bates", method=method, **DAX), cancel)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *(("pso", {"boundary": name}) for name in ("penalize", "absorb", "nearest")),
        *(
            ("genetic", {"selection": name})
            for name in ("tournament", "roulette", "stochastic_uniform")
        ),
        *(("annealing", {"cooling": name}) for name in ("exponential", "fast")),
    ],
)
def test_the_search_itself_gets_close_before_any_polish(method, options):
    result = calibrate("heston", **DAX, method=method, method_options=options)
    search, polish = result.stages
    assert search.objective < 1.6 * polish.objective


def test_annealing_starts_at_the_acceptance_asked_for():
    cool, hot = (
        calibrate("heston", **DAX, **brief("annealing", initial_acceptance=rate)).stages[0].details
        for rate in (0.8, 0.95)
    )
    assert (cool["initial_acceptance"], hot["initial_acceptance"]) == pytest.approx((0.8, 0.95))
    assert cool["initial_temperature"] < hot["initial_temperature"]


@np.errstate(all="ignore")
def test_the_sup_local_search_leaves_a_poor_basin():
    trap = {"vol": 0.3, "intensity": 0.003, "jump_mean": 0.39, "jump_std": 0.001}
    # Without bounds of its own, the toll on jumps of one size would lead out of the trap.
    subject = fitting("merton", initial=trap, bounds={"jump_std": (0.001, 1)})
    poor = subject.descend(subject.guesses, 100)
    assert poor.costs[0] ** 0.5 == pytest.approx(0.0697, abs=1e-4)
    found, moves = sup_local_search(subject, poor, rays=6)
    assert moves > 0
    assert found.costs[0] ** 0.5 < 0.04


@pytest.mark.parametrize(
    ("boundary", "expected"),
    [("penalize", [1.2, 0.7]), ("absorb", [1, 0.6]), ("nearest", [1, 0.7])],
)
def test_boundary_handling(boundary, expected):
    assert move(np.array([[0.8, 0.5]]), np.array([[0.4, 0.2]]), boundary)[0][0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("selection", ["tournament", "roulette", "stochastic_uniform"])
def test_selection_favours_the_fit(selection):
    counts = np.bincount(select(selection, 5, 5000, np.random.default_rng(0)))
    assert (np.diff(counts) < 0).all()


@pytest.mark.parametrize(
    ("method", "options", "code", "field"),
    [
        ("pso", {"populaton": 5}, "unknown_field", "method_options"),
        ("pso", {"population": 10**6}, "invalid_value", "method_options.population"),
        ("auto", {"population": 5}, "unknown_field", "method_options"),
    ],
)
def test_bad_options_are_refused(method, options, code, field):
    with refused(code, field):
        calibrate("heston", **DAX, method=method, method_options=options)
