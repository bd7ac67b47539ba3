"""The client gives what the library gives, from a real service."""

import time

import numpy as np
import pandas as pd
import pytest

import smilefit
from tests.servers.deployments import Embedded
from tests.servers.relays import PrefixProxy, Relay
from tests.servers.workload import slow, unique

pytestmark = pytest.mark.xdist_group("library")

WRITE, READ = "w" * 32, "r" * 32
OPTIONS = {
    "strike": [90, 100, 115],
    "expiry": [["2024-04-02"], ["2024-08-01"], ["2025-06-20"]],
    "type": "put",
    "exercise": ["american", "european", "american"],
    "greeks": ["delta", "theta"],
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    keys = f"writer:write:{WRITE},reader:read:{READ}"
    with Embedded(tmp_path_factory.mktemp("client"), 1, api_keys=keys) as running:
        yield running


@pytest.fixture
def client(service):
    with smilefit.Client(service.url, WRITE) as client:
        yield client


def jobs_of(client, underlying):
    return client.request("GET", "/v1/jobs", underlying=underlying)["items"]


def test_one_greek_and_a_tenor(client):
    given = ("black_scholes", {"vol": 0.2}, {"spot": 100})
    option = {"strike": 100, "maturity": "3M", "greeks": "gamma"}
    assert client.price(*given, **option).gamma == smilefit.price(*given, **option).gamma


def test_a_fit_prices_exactly_as_the_service_prices_it(client, chain):
    dividends = [{"ex_date": "2024-03-25", "amount": 0.5}, {"ex_date": "2024-07-01", "amount": 1}]
    market = {"spot": 100, "rate": 0.05, "dividends": dividends}
    market["valuation_date"] = "2024-03-15T16:00:00-04:00"
    controls = {"method": "local", "term_structure": "shared", "underlying": unique()}
    fit = client.calibrate("heston", chain.to_frame().drop(columns="maturity"), market, **controls)
    assert client.latest(controls["underlying"], term_structure="shared") == fit
    for changes in ({}, {"spot": 93, "valuation_date": "2024-04-02", "market": {"rate": 0.04}}):
        here = fit.price(**OPTIONS, **changes)
        there = client.price(calibration=fit.job, **OPTIONS, **changes)
        assert there.to_frame().equals(here.to_frame())
        assert (there.calibration, there.valuation_date) == (fit.job, here.valuation_date)
    assert client.history(controls["underlying"], term_structure="shared").to_frame()[
        "iv_rmse"
    ].tolist() == [fit.iv_rmse]


def test_the_calls_give_what_the_library_s_do(client, chain_file, chain, ranking):
    stored = client.read_quotes(chain_file, underlying="XYZ", filters={"min_days": 6.5})
    assert stored.to_frame().equals(chain.to_frame())
    assert len(stored.dropped) == len(chain.dropped)
    assert client.read_quotes(pd.read_csv(chain_file)).quotes == chain.quotes
    steps = []
    found = client.compare(
        ["black_scholes", "heston"], stored, method="local", progress=steps.append
    )
    assert steps[-1].fraction == 1
    assert found.best.to_frame().equals(ranking.best.to_frame())
    assert client.load(found.job) == found
    assert client.list_models() == smilefit.list_models()
    returns = np.random.default_rng(0).normal(0, 0.01, 100)
    weekly = pd.Series(returns, pd.date_range("2020-01-03", periods=100, freq="7D"))
    assert client.estimate("black_scholes", returns=weekly) == smilefit.estimate(
        "black_scholes", returns=weekly
    )
    given = ("black_scholes", {"vol": 0.2}, {"spot": 100})
    assert round(client.price(*given, strike=100, maturity=1).price, 6) == 7.965567


def test_a_quote_set_that_was_changed_is_sent_as_it_is(client, chain_file):
    stored = client.read_quotes(chain_file)
    del stored.quotes[5:]
    assert client.calibrate("black_scholes", stored).fit.quotes_used == 5


def test_keys_and_refusals(service, chain, monkeypatch):
    monkeypatch.setenv("SMILEFIT_KEY", READ)
    with PrefixProxy(service.url) as proxy, smilefit.Client(proxy.url) as reader:
        assert reader.list_models()
    for key, status in ((None, 403), ("", 401)):
        with pytest.raises(smilefit.ServiceError) as caught:
            smilefit.Client(service.url, key).calibrate("heston", chain)
        assert caught.value.status == status
    writer = smilefit.Client(service.url, WRITE)
    assert WRITE not in repr(writer)
    with pytest.raises(smilefit.InputError, match="did you mean 'heston'") as caught:
        writer.calibrate("hestn", chain)
    assert caught.value.field == "model"
    with pytest.raises(smilefit.InputError, match="url is"):
        smilefit.Client(service.url.removeprefix("http://"))


class Unreliable(Relay):
    """Passes every request on, and puts `answers` in place of the service's first ones."""

    def __init__(self, url, answers):
        super().__init__(url)
        self.answers = answers

    async def _pass_on(self, reader, writer, is_client):
        if is_client or not self.answers:
            return await super()._pass_on(reader, writer, is_client)
        await reader.read(1)
        writer.write(self.answers.pop(0))
        return writer.close()


LOST = b""
BUSY = b"HTTP/1.1 503 Busy\r\nRetry-After: 0\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"


def test_lost_answers_make_no_second_job(service, client, chain):
    name = unique()
    with Unreliable(service.url, [LOST, BUSY]) as link, smilefit.Client(link.url, WRITE) as far:
        fit = far.calibrate("black_scholes", chain, underlying=name)
        assert not link.answers
    assert [job["id"] for job in jobs_of(client, name)] == [fit.job]


class WithoutPrefer(Relay):
    looks = 0

    def rewrite(self, sent):
        self.looks += sent.count(b"\r\nPrefer:")
        return sent.replace(b"\r\nPrefer:", b"\r\nX-Lost:")


def test_polling_pauses_where_a_gateway_drops_prefer(service, client):
    job = client.request("POST", "/v1/calibrations", slow(time_limit=1))
    with WithoutPrefer(service.url) as gateway, smilefit.Client(gateway.url, WRITE) as remote:
        started = time.monotonic()
        remote.load(job["id"])
        assert 2 <= gateway.looks <= 6 + time.monotonic() - started


def test_a_long_wait_says_once_why_no_job_runs(tmp_path, chain, caplog, monkeypatch):
    monkeypatch.setattr("smilefit.library.client.connection._QUIET_WAIT", 0)
    looks = iter(range(3))
    with Embedded(tmp_path, 0) as idle, smilefit.Client(idle.url) as client:
        with pytest.raises(StopIteration):
            client.calibrate("black_scholes", chain, progress=lambda _: next(looks))
        (reason,) = idle.client.get("/readyz").json()["warnings"]
    assert sum(reason in message for message in caplog.messages) == 1


def test_retries_end(service):
    with (
        Unreliable(service.url, [LOST] * 20) as link,
        pytest.raises(smilefit.ServiceError, match="does not answer"),
    ):
        smilefit.Client(link.url, WRITE, retry_seconds=0.2).list_models()


def test_a_key_of_one_s_own_finds_the_job_again(client, chain):
    key = unique()
    first, again = (client.calibrate("black_scholes", chain, idempotency_key=key) for _ in "12")
    assert first.job == again.job


def test_an_interrupt_cancels_the_job(client):
    def interrupt(progress):
        raise KeyboardInterrupt

    name = unique()
    with pytest.raises(KeyboardInterrupt):
        client.calibrate(**slow(underlying=name, time_limit=20), progress=interrupt)
    (job,) = jobs_of(client, name)
    with pytest.raises(smilefit.ServiceError, match="was cancelled"):
        client.load(job["id"])


def test_a_batch_lists_its_items_and_their_errors(client, chain, fit):
    same = {"quotes": chain, "method": "local", "term_structure": "shared"}
    items = client.calibrate_batch([same | {"model": "heston"}, same | {"model": "hestn"}])
    frame = items.to_frame()
    assert frame["status"].tolist() == ["succeeded", "refused"]
    assert frame["rho"][0] == fit.params["rho"]
    assert "did you mean 'heston'" in repr(items)


def test_a_book_is_priced_from_the_latest_fits(client, chain):
    name = unique()
    fit = client.calibrate("black_scholes", chain, underlying=name)
    columns = {"underlying": [name, name, "?"], "quantity": [-3, 2, 1], "type": ["P", "C", "C"]}
    book = pd.DataFrame(columns).assign(strike=95, expiry=pd.Timestamp("2024-08-01"))
    fields = {"markets": {name: {"spot": 98}}, "scenarios": [{"spot_shift": -0.1}]}
    there, here = (
        client.price_book(book, **fields),
        smilefit.price_book(book, {name: fit}, **fields),
    )
    assert (there.totals, there.scenarios) == (here.totals, here.scenarios)
    alone = fit.price(**book[["type", "strike", "expiry"]][:2], spot=98)
    assert there.to_frame()["price"][:2].tolist() == pytest.approx(alone.price)
    assert f"{alone.price @ [-3, 2]:,.2f}" in repr(there)
    assert "Not priced: 2: " in repr(there)
    local = smilefit.calibrate("black_scholes", chain)
    assert smilefit.price_book(book, {name: local}, **fields).totals == here.totals


def test_exotics_are_the_same_here_and_on_the_service(client):
    asked = ("black_scholes", {"vol": 0.2}, {"spot": 100})
    products = [{"kind": "variance_swap", "maturity": 1, "observations": "continuous"}]
    here = smilefit.price_exotics(*asked, products=products)
    assert client.price_exotics(*asked, products=products).results == here.results
    assert here.to_frame()["fair_variance"].tolist() == pytest.approx([0.04])
    assert "fair_variance" in repr(here)
