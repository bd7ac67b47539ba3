"""The state changes on both databases, with races played out step by step or in threads."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from sqlalchemy.exc import IntegrityError

from smilefit import SmilefitError
from smilefit.base.progress import Progress
from smilefit.calibration.result import Fit
from smilefit.market import Market
from smilefit_worker.store import states
from smilefit_worker.store.bulk.documents import Document
from smilefit_worker.store.errors import QueueFull, WrongState
from smilefit_worker.store.fits import (
    HistoryFilter,
    NewFit,
    Series,
    latest_entry,
    latest_fit,
    list_history,
)
from smilefit_worker.store.jobs import JobFilter, find_job, list_jobs, stored_result
from smilefit_worker.store.migration import migrate
from smilefit_worker.store.statistics import read_statistics
from smilefit_worker.store.submitting import NewJob, Sender, submit

EMPTY = Document(b"{}")
CALIBRATION = NewJob("calibration", EMPTY, "black_scholes", "DAX")
COMPARISON = NewJob(
    "comparison", EMPTY, parts=[NewJob("calibration", None, m) for m in ("heston", "bates", "kou")]
)
DAX = Series("DAX", ["black_scholes"], "none")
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
    return states.Outcome(Document(b'{"vol": %g}' % vol), fit=fit)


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
    assert not states.fail(database, stale, SmilefitError("late"))
    assert not states.hand_back(database, stale)
    assert not states.renew(database, stale, stale.progress, LONG)
    assert states.succeed(database, fresh, outcome(0.2))
    assert not states.succeed(database, fresh, outcome(0.3))
    assert stored_result(database, fresh.id).text == b'{"vol": 0.2}'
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
    assert latest_fit(database, DAX).calibration == newer.id


def test_a_valuation_time_without_a_zone_is_stored_as_utc(database):
    add(database)
    states.succeed(database, states.claim(database, "worker", LONG), outcome(0.2))
    entry = latest_entry(database, DAX)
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
    states.cancel(database, job.id, "test")
    assert not states.succeed(database, job, outcome(0.2))
    assert states.recover(database) == []
    assert (find_job(database, job.id).status, history(database)) == ("cancelled", [])


def test_a_reason_with_control_characters_is_stored(database):
    add(database)
    job = states.claim(database, "worker", LONG)
    states.fail(database, job, SmilefitError("a\0b\ud800c"))
    assert find_job(database, job.id).error == "a b c"


def test_other_jobs_go_before_a_comparisons_calibrations(database):
    comparison, short = add(database, COMPARISON), add(database)
    claims = [states.claim(database, "worker", LONG) for _ in range(5)]
    assert claims[0].id == short.id
    assert [(job.parent, job.model) for job in claims[1:4]] == [
        (comparison.id, part.model) for part in COMPARISON.parts
    ]
    assert claims[4] is None


def test_a_comparison_is_ranked_once_when_its_calibrations_end_together(database):
    for _ in range(10):
        comparison = add(database, COMPARISON)
        parts = [states.claim(database, "worker", LONG) for _ in COMPARISON.parts]
        in_threads(lambda part: states.fail(database, part, SmilefitError("no")), parts)
        assert states.claim(database, "worker", LONG).id == comparison.id
        assert states.claim(database, "worker", LONG) is None


def test_cancelling_a_comparison_as_its_calibrations_end_ends_each_job_once(database):
    def end(job):
        if job.parent:
            return states.succeed(database, job, outcome(0.2))
        return states.cancel(database, job.id, "test")

    for _ in range(10):
        comparison = add(database, COMPARISON)
        parts = [states.claim(database, "worker", LONG) for _ in COMPARISON.parts]
        in_threads(end, [*parts, comparison])
    found = read_statistics(database)
    assert (found.queued, found.running, sum(row.jobs for row in found.tallies)) == (0, 0, 40)
    assert states.claim(database, "worker", LONG) is None


def batch_of(*series):
    return NewJob("batch", EMPTY, parts=[replace(CALIBRATION, series=each) for each in series])


def claims(database):
    return list(iter(lambda: states.claim(database, "worker", LONG), None))


def test_a_batchs_items_go_last_and_stay_last_when_they_are_handed_back(database):
    batch = add(database, batch_of(None, None))
    states.hand_back(database, states.claim(database, "stopping", LONG))
    comparison, short = add(database, COMPARISON), add(database)
    assert [job.parent or job.id for job in claims(database)] == [
        short.id,
        *[comparison.id] * 3,
        *[batch.id] * 2,
    ]


def test_a_series_takes_turns_and_passes_over_what_was_cancelled(database):
    batch = add(database, batch_of(0, 1, 0, 0, 1))
    items = {job.item: job for job in list_jobs(database, JobFilter(parent=batch.id), 9)[0]}
    first, other = claims(database)
    assert (first.item, other.item) == (0, 1)
    states.cancel(database, items[2].id, "test")
    assert claims(database) == []
    states.fail(database, first, SmilefitError("no"))
    (fourth,) = claims(database)
    states.succeed(database, other, outcome(0.2))
    (fifth,) = claims(database)
    assert (fourth.item, fifth.item) == (3, 4)
    states.succeed(database, fourth, outcome(0.2))
    assert find_job(database, batch.id).progress.stage == "4 of 5 calibrations"
    states.succeed(database, fifth, outcome(0.2))
    assert find_job(database, batch.id).status == "succeeded"


def test_a_batch_ends_once_however_its_items_and_its_cancel_race(database):
    def end(job):
        with suppress(WrongState):
            if job.parent and job.attempts:
                return states.succeed(database, job, outcome(0.2))
            return states.cancel(database, job.id, "test")

    for round_ in range(10):
        batch = add(database, batch_of(0, 1, 2, 0, 1, 2))
        held = claims(database)
        waiting, _ = list_jobs(database, JobFilter("queued", parent=batch.id), 9)
        in_threads(end, [*held, *waiting, *[batch] * (round_ % 2)])
        assert find_job(database, batch.id).has_ended
    found = read_statistics(database)
    assert (found.queued, found.running, sum(row.jobs for row in found.tallies)) == (0, 0, 70)


def test_batches_fill_a_queue_of_their_own(database):
    def queue(new):
        return submit(database, new, Sender("test"), max_queued=3)

    queue(batch_of(None, None, None))
    queue(CALIBRATION)
    with pytest.raises(QueueFull, match="3 items of batches are queued"):
        queue(batch_of(None))
