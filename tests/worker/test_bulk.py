"""Quotes are stored once, come back to the last digit, and are pruned only when asked."""

import json
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest
from pydantic_core import to_json
from sqlalchemy import delete, func, select, update

from benchmarks.batches import bytes_a_quote
from smilefit.base.notices import classified
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate
from smilefit_worker.store.bulk import documents
from smilefit_worker.store.bulk.blocks import Block, with_blocks
from smilefit_worker.store.bulk.columns import decode, encode
from smilefit_worker.store.bulk.pruning import prune
from smilefit_worker.store.migration import migrate
from smilefit_worker.store.submitting import NewJob, Sender, submit
from smilefit_worker.store.tables import blocks, job_requests, jobs, quote_sets
from tests.servers import workload
from tests.servers.deployments import Embedded, smilefit
from tests.servers.processes import eventually
from tests.servers.workload import WAIT, cancel, history, look, quick, refusal, run, slow, smile
from tests.terminal.sample_files import chain, many_surfaces
from tests.worker.test_migrations import RELEASES, load

OPTION = {"options": [{"type": "call", "strike": 100, "maturity": 1}]}


def test_columns_come_back_bit_for_bit():
    noon = datetime(2020, 1, 1, 12, tzinfo=UTC)
    moments = [noon, noon.astimezone(timezone(timedelta(hours=1))), date(2020, 1, 1), None]
    columns = {
        "float": np.array([-0.0, 5e-324, np.nan, np.inf]),
        "int": np.arange(8)[::2] - 2**40,
        "flag": np.array([True, False, True, True]),
        "word": np.array(["call", "put", "put", "a\nb"]),
        "moment": np.array(moments, object),
    }
    back = decode(encode(columns))
    for name in ("float", "int", "flag"):
        assert back[name].tobytes() == columns[name].tobytes()
    assert back["word"].tolist() == columns["word"].tolist()
    spelled = ["2020-01-01T12:00:00Z", "2020-01-01T13:00:00+01:00", "2020-01-01", None]
    assert back["moment"].tolist() == spelled


def test_documents_give_the_json_of_what_they_were_made_from():
    body = smile(3, 400) | {"model": "heston", "method": "local", "holdout_maturities": [0.08]}
    body["market"]["valuation_date"] = "2024-01-02"
    body["quotes"] += [
        {"strike": 100, "expiry": "2024-06-21", "type": "call", "bid": 5, "ask": 5.5},
        {"strike": 80, "expiry": "2024-06-21T16:00:00-04:00", "type": "put", "bid": 0, "ask": 1},
        {"strike": 90, "maturity": 0.5, "type": "put", "price": 2, "weight": 0.5},
        {"strike": 90, "maturity": 0.5, "implied_vol": -1},
    ]
    request = CalibrationRequest(**body, underlying='"quotes":[]')
    stored = documents.request_document(request)
    assert json.loads(documents.request_json(None, stored)) == request.model_dump(
        mode="json", exclude_none=True
    )
    assert documents.read_request(None, CalibrationRequest, stored) == request
    result = calibrate(request)
    stored = documents.result_document(result)
    fields, whole = stored.fields(), json.loads(result.model_dump_json())
    assert json.loads(documents.result_json(None, stored, fields)) == whole
    del fields["quotes"], whole["quotes"]
    assert json.loads(documents.result_json(None, stored, fields)) == whole


@pytest.fixture
def service(storage, empty_database, tmp_path):
    migrate(empty_database)
    with Embedded(tmp_path, 1, **storage) as running:
        yield running


def test_a_further_fit_stores_at_most_30_bytes_a_quote(service):
    rows = [f"{q['strike']},{q['maturity']},{q['implied_vol']}" for q in smile(20, 150)["quotes"]]
    file = "\n".join(["strike,years,implied_vol", *rows]).encode()
    assert 10 < bytes_a_quote(service, file, {"spot": "100", "rate": "0.02"}, fits=8) < 30


def upload(client, text):
    return client.post("/v1/quote-sets", files={"file": ("q.csv", text)}).json()["id"]


def count(database, table):
    with database.read() as connection:
        return connection.execute(select(func.count()).select_from(table)).scalar()


def test_a_file_that_finds_the_queue_full_leaves_nothing(storage, empty_database, tmp_path):
    migrate(empty_database)
    with Embedded(tmp_path, 0, max_queued_jobs=4, **storage) as service:

        def send(vols):
            files = {"file": ("days.csv", many_surfaces(["AAA"], days=3).replace(",0.2", vols))}
            data = {"calibration": '{"model": "black_scholes"}', "rate": "0"}
            return service.client.post("/v1/batches/from-file", files=files, data=data)

        assert send(",0.2").status_code == 202
        before = [count(empty_database, table) for table in (quote_sets, blocks)]
        assert refusal(send(",0.3"), 429)["code"] == "queue_full"
        assert [count(empty_database, table) for table in (quote_sets, blocks)] == before
        assert before[0] == 3


def grow_old(database):
    long_ago = datetime.now(UTC) - timedelta(days=40)
    with database.write() as connection:
        ended = update(jobs).where(jobs.c.finished_at.is_not(None))
        connection.execute(ended.values(finished_at=long_ago))
        connection.execute(update(quote_sets).values(created_at=long_ago))


def test_pruning_drops_old_bulk_and_keeps_what_prices(service, storage):
    client, database = service.client, service.database
    unused, old_only, still_used = (upload(client, chain(skew)) for skew in (0, -0.1, -0.2))
    fit = {"model": "black_scholes", "underlying": "OLD"}
    old = [run(client, fit | {"quote_set": each}) for each in (old_only, still_used)]
    ranking = run(client, {"models": ["merton"], "quote_set": old_only}, "/v1/comparisons")
    batch = run(client, {"calibrations": [quick(), {}]}, "/v1/batches")
    swap = {"kind": "variance_swap", "maturity": 1}
    exotics = run(client, {"calibration": old[0]["id"], "products": [swap]}, "/v1/exotics")
    busy = workload.submit(client, {"calibrations": [quick(seed=1), slow()]}, "/v1/batches")
    eventually(lambda: look(client, busy)["progress"]["fraction"] == 0.5)
    grow_old(database)
    cancel(client, busy)
    fresh = run(client, fit | {"quote_set": still_used})
    prices = [client.post("/v1/prices", json=OPTION | {"calibration": j["id"]}) for j in old]
    entries, request = history(client, "OLD"), client.get(f"/v1/jobs/{fresh['id']}/request").json()

    stored = count(database, blocks)
    dry = smilefit("prune", "--older-than", "30", "--dry-run", **storage)
    assert "Would drop the requests and quotes of 7 jobs" in dry.stdout, dry.stderr
    assert "2 unused quote sets" in dry.stdout
    assert (count(database, blocks), count(database, quote_sets)) == (stored, 3)
    foreseen = prune(database, timedelta(30), dry_run=True)
    done = prune(database, timedelta(30), dry_run=False)
    assert (done.jobs, done.quote_sets, done.bytes) == (7, 2, foreseen.bytes)
    assert prune(database, timedelta(30), dry_run=False).bytes == 0

    for job, before in zip(old, prices, strict=True):
        after = look(client, job)
        assert after["pruned_at"]
        assert after["result"] == job["result"] | {"quotes": []}
        assert client.post("/v1/prices", content=before.request.content).json() == before.json()
    for job in (*old, ranking, batch, {"id": ranking["result"]["ranking"][0]["calibration"]}):
        assert refusal(client.get(f"/v1/jobs/{job['id']}/request"), 410)["code"] == "pruned"
    assert [look(client, j)["result"] for j in (ranking, batch)] == [
        j["result"] for j in (ranking, batch)
    ]
    assert look(client, exotics)["result"] == exotics["result"]
    (product,) = client.get(f"/v1/jobs/{exotics['id']}/request").json()["products"]
    assert swap.items() <= product.items()
    assert (history(client, "OLD"), look(client, fresh)) == (entries, fresh)
    assert client.get(f"/v1/jobs/{fresh['id']}/request").json() == request
    assert len(client.get(f"/v1/jobs/{busy['id']}/request").json()["calibrations"]) == 2
    statuses = [client.get(f"/v1/quote-sets/{x}/quotes") for x in (unused, old_only, still_used)]
    assert [response.status_code for response in statuses] == [404, 404, 200]

    assert "Dropped" in smilefit("prune", "--older-than", "0", **storage).stdout
    assert [count(database, table) for table in (blocks, job_requests, quote_sets)] == [0, 1, 0]
    run(client, quick())


def test_the_first_releases_data_is_shortened_fitted_and_pruned(storage, empty_database, tmp_path):
    record = json.loads(RELEASES[0].read_text())
    migrate(empty_database, record["revision"])
    load(empty_database, record["tables"])
    migrate(empty_database)
    path, answer = next(iter(record["answers"].items()))
    result, quote_set = (
        json.loads(to_json(classified(answer["result"]))),
        record["tables"]["quote_sets"][0]["id"],
    )
    del result["quotes"]
    with Embedded(tmp_path, 1, **storage) as service:
        client = service.client
        assert client.get(path, params={"quotes": "false"}).json()["result"] == result
        # A job that stays is newer than the quote set, and may have used it.
        with empty_database.write() as connection:
            recent = update(jobs).filter_by(id=answer["id"]).values(finished_at=datetime.now(UTC))
            connection.execute(recent)
            connection.execute(
                update(quote_sets).values(created_at=datetime(2020, 1, 1, tzinfo=UTC))
            )
        assert prune(empty_database, timedelta(hours=1), dry_run=True).quote_sets == 0
        fit = run(client, {"model": "black_scholes", "quote_set": quote_set})
        assert [quote["strike"] for quote in fit["result"]["quotes"]] == [90, 100, 110]
        client.get(f"/v1/jobs/{record['queued']}", headers=WAIT)
        assert prune(empty_database, timedelta(0), dry_run=False).quote_sets == 1
        assert client.get(path).json()["result"] == result | {"quotes": []}
        asked = OPTION | {"underlying": "OLD", "model": "heston"}
        assert client.post("/v1/prices", json=asked).json()["results"][0]["price"] > 0


def test_a_block_that_is_pruned_before_its_row_is_written_is_stored_again(empty_database):
    migrate(empty_database)
    block, attempts = Block.of({"strike": np.ones(3)}), []
    job = submit(empty_database, NewJob("estimation", documents.Document(b"{}")), Sender("x"), 9)

    def write(connection):
        if not attempts:
            connection.execute(delete(blocks))
        attempts.append(1)
        connection.execute(
            update(job_requests).filter_by(job_id=job.id).values(quotes=block.digest)
        )

    with_blocks(empty_database, [block], write)
    assert (len(attempts), count(empty_database, blocks)) == (2, 1)
