"""The state changes on both databases, with races played out step by step or in threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from sqlalchemy.exc import IntegrityError

from smilefit.base.progress import Progress
from smilefit.calibration.result import Fit
from smilefit.market import Market
from smilefit_worker.store import states
from smilefit_worker.store.fits import HistoryFilter, NewFit, latest_entry, latest_fit, list_history
from smilefit_worker.store.jobs import NewJob, Sender, find_job, stored_result, submit
from smilefit_worker.store.migration import migrate
from smilefit_worker.store.statistics import read_statistics

CALIBRATION = NewJob("calibration", "{}", "black_scholes", "DAX")
COMPARISON = NewJob("comparison", "{}", parts=["heston", "bates", "kou"])
EXPIRED, LONG = -1, 600


@pytest.fixture
def database(empty_database):
    migrate(empty_database)
    return empty_database


def add(database, new=CALIBRATION):
    return submit(database, new, Sender("test"), max_queued=1000)


def outcome(vol):
    figures = Fit(**dict.fromkeys(Fit.model_fields, 1))
    market = Market(spot=100, valuation_date=datetime(2020, 3, 20, 16))
    fit = NewFit("black_scholes", {"vol": vol}, market, figures, published=True)
    return states.Outcome(f'{{"vol": {vol}}}', fit=fit)


def history(database):
    return [entry.params for entry in list_history(database, HistoryFilter(), 100)[0]]


def in_threads(work, items):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(work, items))


def test_each_job_is_claimed_once(database):
    added = {add(database).id for _ in range(20)}
    claims = in_threads(lambda n: states.claim(database, f"worker{n}", LONG), range(30))
    assert sorted(job.id for job in claims if job) == sorted(added)


def test_a_worker_that_lost_its_lease_changes_nothing(database):
    add(database)
    stale = states.claim(database, "stale", EXPIRED)
    assert states.recover(database) == ["stale"]
    fresh = states.claim(database, "fresh", LONG)

    assert not states.succeed(database, stale, outcome(0.1))
    assert not states.fail(database, stale, "late")
    assert not states.hand_back(database, stale)
    assert not states.renew(database, stale, stale.progress, LONG)
    assert states.succeed(database, fresh, outcome(0.2))
    assert not states.succeed(database, fresh, outcome(0.3))
    assert stored_result(database, fresh.id) == '{"vol": 0.2}'
    assert history(database) == [{"vol": 0.2}]


def test_a_renewed_lease_is_left_alone(database):
    add(database)
    job = states.claim(database, "worker", EXPIRED)
    progress = Progress(stage="search", fraction=0.5, best_objective=float("inf"))
    assert states.renew(database, job, progress, LONG)
    assert states.recover(database) == []
    assert find_job(database, job.id).progress == Progress(stage="search", fraction=0.5)


def test_only_lost_workers_count_against_a_job(database):
    job = add(database)
    for _ in range(5):
        assert states.hand_back(database, states.claim(database, "stopping", LONG))
    statuses = []
    for _ in range(3):
        states.claim(database, "dying", LONG)
        states.recover(database, dead_worker="dying")
        statuses.append(find_job(database, job.id).status)
    assert statuses == ["queued", "queued", "failed"]


def test_an_older_job_that_ends_late_does_not_become_the_latest(database):
    add(database), add(database)
    older, newer = (states.claim(database, "worker", LONG) for _ in range(2))
    states.succeed(database, newer, outcome(0.2))
    states.succeed(database, older, outcome(0.1))
    assert latest_fit(database, "DAX", ["black_scholes"]).job_id == newer.id


def test_a_valuation_time_without_a_zone_is_stored_as_utc(database):
    add(database)
    states.succeed(database, states.claim(database, "worker", LONG), outcome(0.2))
    entry = latest_entry(database, "DAX", ["black_scholes"])
    assert entry.valuation_date == datetime(2020, 3, 20, 16, tzinfo=UTC)


def test_the_result_and_the_history_entry_are_stored_together_or_not_at_all(database):
    add(database)
    job = states.claim(database, "worker", LONG)
    whole = outcome(0.2)
    with pytest.raises(IntegrityError):
        states.succeed(database, job, replace(whole, fit=replace(whole.fit, model=None)))
    assert find_job(database, job.id).status == "running"
    assert states.succeed(database, job, whole)


def test_a_cancelled_job_stays_cancelled(database):
    add(database)
    job = states.claim(database, "worker", EXPIRED)
    states.cancel(database, job.id)
    assert not states.succeed(database, job, outcome(0.2))
    assert states.recover(database) == []
    assert (find_job(database, job.id).status, history(database)) == ("cancelled", [])


def test_a_reason_with_control_characters_is_stored(database):
    add(database)
    job = states.claim(database, "worker", LONG)
    states.fail(database, job, "a\0b\ud800c")
    assert find_job(database, job.id).error == "a b c"


def test_other_jobs_go_before_a_comparisons_calibrations(database):
    comparison, short = add(database, COMPARISON), add(database)
    claims = [states.claim(database, "worker", LONG) for _ in range(5)]
    assert claims[0].id == short.id
    assert [(job.parent, job.model) for job in claims[1:4]] == [
        (comparison.id, model) for model in COMPARISON.parts
    ]
    assert claims[4] is None


def test_a_comparison_is_ranked_once_when_its_calibrations_end_together(database):
    for _ in range(10):
        comparison = add(database, COMPARISON)
        parts = [states.claim(database, "worker", LONG) for _ in COMPARISON.parts]
        in_threads(lambda part: states.fail(database, part, "no"), parts)
        assert states.claim(database, "worker", LONG).id == comparison.id
        assert states.claim(database, "worker", LONG) is None


def test_cancelling_a_comparison_as_its_calibrations_end_ends_each_job_once(database):
    def end(job):
        if job.parent:
            return states.succeed(database, job, outcome(0.2))
        return states.cancel(database, job.id)

    for _ in range(10):
        comparison = add(database, COMPARISON)
        parts = [states.claim(database, "worker", LONG) for _ in COMPARISON.parts]
        in_threads(end, [*parts, comparison])
    found = read_statistics(database)
    assert (found.queued, found.running, sum(row.jobs for row in found.tallies)) == (0, 0, 40)
    assert states.claim(database, "worker", LONG) is None
