"""An `as_of` has one answer, and the record says who took what back, and why."""

import csv
import io
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event, select, update

from smilefit_worker.store import states
from smilefit_worker.store.fits import latest_fit, withdraw
from smilefit_worker.store.history_clock import close_now, closed_until, settled
from smilefit_worker.store.migration import migrate
from smilefit_worker.store.tables import fits, history_clock, jobs
from tests.notices import codes_of, notice_of
from tests.servers.deployments import Embedded
from tests.servers.workload import (
    cancel,
    ended,
    flat,
    history,
    look,
    metric,
    refusal,
    run,
    slow,
    submit,
    unique,
)
from tests.worker.test_states import DAX, LONG, add, outcome

CALL = {"type": "call", "strike": 100, "maturity": 1}


def fitted(database):
    add(database)
    job = states.claim(database, "worker", LONG)
    states.succeed(database, job, outcome(0.2))
    return job.id


@pytest.mark.parametrize("change", ["fit", "withdrawal"])
@pytest.mark.parametrize(
    "as_of", [closed_until, close_now, lambda database: settled(database, datetime.now(UTC))[0]]
)
def test_a_change_that_is_stamped_and_not_yet_committed(empty_database, change, as_of):
    migrate(database := empty_database)
    _, newest = fitted(database), fitted(database)
    is_stamped, is_read = threading.Event(), threading.Event()

    @event.listens_for(database.engine, "after_cursor_execute")
    def dawdle(_connection, _cursor, statement, *_):
        if statement.startswith("UPDATE fits") and not is_stamped.is_set():
            is_stamped.set()
            is_read.wait(0.3)

    with ThreadPoolExecutor(1) as pool:
        work = (fitted, database) if change == "fit" else (withdraw, database, newest, "x", None)
        writer = pool.submit(*work)
        assert is_stamped.wait(60)
        then = as_of(database)
        seen = latest_fit(database, DAX, then).calibration
        is_read.set()
        writer.result()
    assert latest_fit(database, DAX, then).calibration == seen
    assert latest_fit(database, DAX).calibration != newest


def book(client, name, **fields):
    body = {"positions": [CALL | {"underlying": name, "quantity": 1}], **fields}
    return client.post("/v1/books", json=body).raise_for_status().json()


def served(client, name, **when):
    """The fit that each route uses."""
    asked = {"underlying": name, "model": "black_scholes", **when}
    swap = {"kind": "variance_swap", "maturity": 1}
    return {
        book(client, name, **when)["fits"][0]["calibration"],
        client.post("/v1/prices", json=asked | {"options": [CALL]}).json()["calibration"],
        client.get("/v1/parameters/latest", params=asked).json()["calibration"],
        run(client, asked | {"products": [swap]}, "/v1/exotics")["result"]["calibration"],
    }


def test_books_replay_while_fits_are_landing(client):
    name = unique()
    run(client, flat(0.1, underlying=name))
    items = [flat(0.2 + n / 1000, underlying=name) for n in range(60)]
    batch, books = submit(client, {"calibrations": items}, "/v1/batches"), []
    while look(client, batch)["status"] != "succeeded" and len(books) < 300:
        for fields in ({}, {"max_age_days": 9}, {"as_of": datetime.now(UTC).isoformat()}):
            books.append(book(client, name, **fields))
    run(client, flat(0.5, underlying=name))
    assert books
    for first in books:
        assert book(client, name, as_of=first["as_of"]) == first


def test_a_batchs_end_is_an_as_of_that_finds_its_last_fit(client):
    name = unique()
    batch = run(client, {"calibrations": [flat(0.2, underlying=name)]}, "/v1/batches")
    (item,) = batch["result"]["items"]
    assert served(client, name, as_of=batch["finished_at"]) == {item["calibration"]}


def test_an_as_of_in_the_future_draws_a_warning_on_every_route(client):
    name, swap = unique(), {"kind": "variance_swap", "maturity": 1}
    first = run(client, flat(0.2, underlying=name))
    asked = {"underlying": name, "model": "black_scholes", "as_of": "2400-01-01"}
    priced = book(client, name, as_of=asked["as_of"])
    for answer in (
        priced,
        client.post("/v1/prices", json=asked | {"options": [CALL]}).json(),
        client.get("/v1/parameters/latest", params=asked).json(),
        run(client, asked | {"products": [swap]}, "/v1/exotics")["result"],
    ):
        assert notice_of(answer, "as_of_in_future")["field"] == "as_of"
    run(client, flat(0.3, underlying=name))
    assert served(client, name, as_of=priced["as_of"]) == {first["id"]}


def step_the_clock_back(database):
    """What has been stamped is then five minutes ahead of it."""
    stamps = [history_clock.c.closed_until, jobs.c.created_at, fits.c.created_at, fits.c.valued_at]
    with database.write() as connection:
        for column in stamps:
            for moment in connection.execute(select(column)).scalars().all():
                later = {column: moment + timedelta(minutes=5)}
                connection.execute(update(column.table).where(column == moment).values(later))


def test_all_routes_agree_after_the_clock_steps_back(storage, empty_database, tmp_path):
    migrate(empty_database)
    with Embedded(tmp_path, 1, **storage) as service:
        client = service.client
        first = run(client, flat(0.2, underlying="X"))
        step_the_clock_back(empty_database)
        assert served(client, "X") == {first["id"]}
        then = book(client, "X")["as_of"]
        second = run(client, flat(0.3, underlying="X"))
        assert served(client, "X") == {second["id"]}
        assert served(client, "X", as_of=then) == {first["id"]}
        assert codes_of(client.get("/readyz").json()) == ["clock_stepped_back"]


def take_back(client, job_id, **body):
    return client.post(f"/v1/parameters/{job_id}/withdraw", json=body)


def test_a_withdrawal_keeps_its_reason_and_shows_wherever_the_fit_does(client):
    name, reason = unique(), "=the feed was stale"
    batch = run(client, {"calibrations": [flat(0.2, underlying=name)]}, "/v1/batches")
    fit = batch["result"]["items"][0]["calibration"]
    assert refusal(take_back(client, fit, reasn=reason))["code"] == "unknown_field"
    assert take_back(client, fit, reason=reason).json()["withdrawal_reason"] == reason
    take_back(client, fit, reason="another").raise_for_status()
    assert history(client, name)[0]["withdrawal_reason"] == reason
    rows = client.get("/v1/parameters", params={"underlying": name, "format": "csv"}).text
    assert next(csv.DictReader(io.StringIO(rows)))["withdrawal_reason"] == f"'{reason}"

    for result in (look(client, {"id": fit})["result"], look(client, batch)["result"]["items"][0]):
        assert not result["published"]
        assert notice_of(result, "fit_withdrawn")["message"] in result["warnings"]
    pulled = run(client, flat(0.3, regularization={"prior": fit, "strength": 1}))
    assert notice_of(pulled["result"], "fit_withdrawn")["field"] == "regularization.prior"
    products = [{"kind": "variance_swap", "maturity": 1}]
    exotics = run(client, {"calibration": fit, "products": products}, "/v1/exotics")
    assert "fit_withdrawn" in codes_of(exotics["result"])


def test_previous_passes_over_a_withdrawn_fit_and_a_replay_does_not_change(client):
    pull = {"underlying": unique(), "regularization": {"prior": "previous", "strength": 1e-6}}
    blocker = slow(model="black_scholes", underlying=pull["underlying"])
    items = [flat(0.2, **pull), flat(0.3, **pull), blocker, flat(0.4, **pull)]
    batch = submit(client, {"calibrations": items}, "/v1/batches")
    listed = client.get("/v1/jobs", params={"parent": batch["id"]}).json()["items"]
    first, second, third, last = reversed(listed)
    ended(client, second)
    take_back(client, second["id"]).raise_for_status()
    cancel(client, third)
    prior = ended(client, last)["result"]["regularization"]["prior"]
    assert prior == look(client, first)["result"]["params"]
    take_back(client, first["id"]).raise_for_status()
    assert client.get(f"/v1/jobs/{last['id']}/request").json()["regularization"]["prior"] == prior


def test_a_cancelled_job_and_its_parts_say_who_cancelled_them(client):
    batch = submit(client, {"calibrations": [slow()]}, "/v1/batches")
    assert batch["cancelled_by"] is None
    done = cancel(client, batch)
    part = look(client, {"id": done["result"]["items"][0]["calibration"]})
    assert done["cancelled_by"] == part["cancelled_by"] == "anonymous"


def test_the_age_of_each_underlyings_latest_fit_is_a_metric(client):
    name = unique()
    series = f'smilefit_fit_age_seconds{{underlying="{name}"}}'

    def fit(days, **changes):
        day = (datetime.now(UTC) - timedelta(days)).isoformat()
        market = {"spot": 100, "valuation_date": day}
        return run(client, flat(0.2, underlying=name, market=market, **changes))

    fit(30)
    newer = fit(10, model="merton", method="local")
    assert metric(client, series) / 86400 == pytest.approx(10, abs=0.1)
    take_back(client, newer["id"])
    assert metric(client, series) / 86400 == pytest.approx(30, abs=0.1)
