"""Each stated limit is served up to its edge and refused beyond it, under a cap on memory."""

import json
import select
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from smilefit import price
from smilefit.base.limits import MAX_FITTED_MATURITIES, MAX_OPTIONS, MAX_POPULATION, MAX_QUOTES
from smilefit.quotes import MAX_FILE_BYTES
from smilefit_service.http.intake import MAX_BODY_BYTES
from tests.notices import cause
from tests.servers.deployments import Embedded
from tests.servers.processes import eventually
from tests.servers.workload import (
    ONE_PRICE,
    cancel,
    look,
    many_prices,
    quick,
    refusal,
    run,
    slow,
    smile,
    submit,
)

pytestmark = [
    pytest.mark.xdist_group("limits"),
    pytest.mark.skipif(sys.platform != "linux", reason="caps memory with prlimit"),
]

MEMORY_CAP = 2 * 2**30


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("capped"), 1, max_queued_jobs=2) as running:
        api = psutil.Process(running.api.pid)
        for process in (api, *api.children(recursive=True)):
            process.rlimit(psutil.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        yield running


@pytest.fixture
def client(capped):
    return capped.client


def test_the_most_options_are_priced_while_others_are_served(capped, client):
    api = psutil.Process(capped.api.pid)
    before = set(api.children(recursive=True))
    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(client.post, "/v1/prices", json=many_prices(MAX_OPTIONS))
        # Held still, the large request shows that nothing else waits for it.
        (child,) = eventually(lambda: set(api.children(recursive=True)) - before, every=0.005)
        child.suspend()
        try:
            assert client.post("/v1/prices", json=ONE_PRICE).status_code == 200
            run(client, quick())
            assert not large.done()
        finally:
            child.resume()
        assert len(large.result().json()["results"]) == MAX_OPTIONS


def test_a_request_whose_process_dies_is_told_to_retry(capped, client):
    api = psutil.Process(capped.api.pid)
    before = set(api.children(recursive=True))
    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(client.post, "/v1/prices", json=many_prices(MAX_OPTIONS))
        (child,) = eventually(lambda: set(api.children(recursive=True)) - before, every=0.005)
        child.kill()
        refusal(large.result(), 503)
    assert client.post("/v1/prices", json=many_prices(10_000)).status_code == 200


def test_one_option_too_many(client):
    problem = refusal(client.post("/v1/prices", json=many_prices(MAX_OPTIONS + 1)))
    assert "options has 100,001 items, and the limit is 100,000" in problem["detail"]


def test_the_most_quotes_and_one_more(client):
    body = smile(40, MAX_QUOTES // 40) | {"model": "black_scholes", "method": "local"}
    assert run(client, body)["result"]["fit"]["quotes_used"] == MAX_QUOTES
    body["quotes"].append(body["quotes"][0])
    assert cause(refusal(client.post("/v1/calibrations", json=body))) == (
        "limit_exceeded",
        "quotes",
    )


def test_too_many_maturities_or_particles(client):
    for body, limit in (
        (quick(**smile(MAX_FITTED_MATURITIES + 1, 3)), MAX_FITTED_MATURITIES),
        (slow(method_options={"population": MAX_POPULATION + 1}), MAX_POPULATION),
    ):
        detail = refusal(client.post("/v1/calibrations", json=body))["detail"]
        assert str(limit) in detail.replace(",", "")


def announcing(service, size):
    """A connection that has promised a body of this size."""
    connection = socket.create_connection(("127.0.0.1", service.port), timeout=60)
    connection.sendall(
        b"POST /v1/prices HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % size
    )
    return connection


def test_a_body_declared_too_large_is_refused_unread(capped):
    with announcing(capped, 10**12) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_large_bodies_cannot_pile_up(capped, client):
    with ExitStack() as stack:
        senders = [stack.enter_context(announcing(capped, MAX_BODY_BYTES)) for _ in range(5)]
        for sender in senders:
            sender.sendall(b" " * (MAX_BODY_BYTES - 1))
        refused, _, _ = select.select(senders, [], [], 60)
        assert refused[0].recv(100).startswith(b"HTTP/1.1 429")
        assert client.post("/v1/prices", json=ONE_PRICE).status_code == 200
    large = b" " * 2**21 + json.dumps(ONE_PRICE).encode()
    eventually(lambda: client.post("/v1/prices", content=large).status_code == 200)


def test_a_body_that_stops_or_trickles_is_given_up(capped, client):
    with ExitStack() as stack:
        silent, trickling = (stack.enter_context(announcing(capped, 10**7)) for _ in range(2))
        for sender in (silent, trickling):
            sender.sendall(b" " * 10**6)
        for _ in range(200):
            if select.select([trickling], [], [], 0.3)[0]:
                break
            trickling.sendall(b" ")
        for sender in (silent, trickling):
            assert sender.recv(100).startswith(b"HTTP/1.1 408")


def wrong_map(size):
    return b"{" + b",".join(b'"%d":"x"' % number for number in range(size)) + b"}"


@pytest.mark.parametrize(
    ("path", "template", "field"),
    [
        ("prices", b'{"params": %s}', "params"),
        ("calibrations", b'{"a,\\"[\\\\": [[1], 2], "bounds" : %s, "seed": [1]}', "bounds"),
        ("comparisons", b'{"regularization": {"prior": %s}}', "prior"),
        ("estimations", b"%s", None),
    ],
)
def test_a_huge_map_is_refused_by_its_size_alone(client, path, template, field):
    problem = refusal(client.post(f"/v1/{path}", content=template % wrong_map(300_000)))
    assert "has 300,000 items" in problem["detail"]
    assert problem["field"] == field


def test_the_commas_in_a_text_are_not_items(client):
    problem = refusal(client.post("/v1/prices", json=ONE_PRICE | {"method": '\\",' * 9000}))
    assert problem["field"] == "method"


def test_the_time_limit_holds_for_a_small_body_that_is_much_work(tmp_path):
    # With no diffusion the transform never decays, so each maturity is refined up to the cap.
    params = {"vol": 0, "intensity": 1, "jump_mean": -0.1, "jump_std": 0}
    options = [{"type": "call", "strike": 100, "maturity": 1 + n / 1000} for n in range(4000)]
    body = ONE_PRICE | {"model": "merton", "params": params, "options": options}
    with Embedded(tmp_path, 0, max_request_seconds=0.5) as service:
        problem = refusal(service.client.post("/v1/prices", json=body))
    assert problem["code"] == "out_of_time"


def test_a_tiny_body_that_outgrows_its_first_try_gets_the_whole_answer(client):
    params, years = {"vol": 0, "intensity": 1, "jump_mean": -0.1, "jump_std": 0}, [1, 2, 3]
    options = [{"type": "call", "strike": 100, "maturity": t} for t in years]
    body = ONE_PRICE | {"model": "merton", "params": params, "options": options}
    results = client.post("/v1/prices", json=body).json()["results"]
    expected = price("merton", params, body["market"], strike=100, maturity=years).price
    assert [each["price"] for each in results] == pytest.approx(expected, abs=1e-12)


def test_a_body_of_undeclared_size_is_cut_off(client):
    chunks = (b" " * 2**20 for _ in range(MAX_BODY_BYTES // 2**20 + 1))
    assert refusal(client.post("/v1/prices", content=chunks), 413)["code"] == "limit_exceeded"


def test_a_file_one_byte_too_large(client):
    response = client.post("/v1/quote-sets", files={"file": ("a.csv", b"1" * (MAX_FILE_BYTES + 1))})
    assert refusal(response, 413)["code"] == "limit_exceeded"


def test_a_body_of_tiny_values_is_not_parsed(client):
    body = b'{"options": [' + b"{}," * 10_000_000 + b"{}]}"
    assert refusal(client.post("/v1/prices", content=body), 413)["code"] == "limit_exceeded"


def test_a_mistake_in_every_item_gives_a_short_answer(client):
    body = json.dumps(many_prices(5000)).replace("strike", "strik")
    response = client.post("/v1/prices", content=body)
    assert refusal(response)["field"] == "options[0]"
    assert len(response.content) < 10_000


def test_a_full_queue_answers_429_but_still_knows_repeats(client):
    blocker = submit(client, slow())
    eventually(lambda: look(client, blocker)["status"] == "running")
    key = {"Idempotency-Key": "second"}
    waiting = [
        submit(client, quick()),
        client.post("/v1/calibrations", json=quick(), headers=key).json(),
    ]

    response = client.post("/v1/calibrations", json=quick())
    assert refusal(response, 429)["code"] == "queue_full"
    assert int(response.headers["Retry-After"]) > 0
    assert client.post("/v1/calibrations", json=quick(), headers=key).json() == waiting[1]

    for job in (*waiting, blocker):
        cancel(client, job)
    run(client, quick())
