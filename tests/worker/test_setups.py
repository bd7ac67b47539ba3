"""A wrong set-up is refused at start, or shows in /readyz and the log."""

import ssl
from contextlib import contextmanager

import psycopg
import pytest
import trustme

from smilefit_worker.processes import usable_cores
from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import migrate
from tests.notices import codes_of
from tests.servers.deployments import STARTED, Distributed, Embedded, smilefit
from tests.servers.processes import eventually, free_port
from tests.servers.relays import Relay
from tests.servers.workload import cancel, history, metric, quick, refusal, run, submit

pytestmark = pytest.mark.xdist_group("setups")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With no worker."""
    with Distributed(tmp_path_factory.mktemp("setups"), 0, lease_seconds=2) as running:
        yield running


@contextmanager
def running(process):
    try:
        yield process.start()
    finally:
        process.stop()


def warnings(client):
    return codes_of(client.get("/readyz").raise_for_status().json())


def database_with(service, *defaults):
    """The URL of a migrated database that has these defaults."""
    url = service.postgres.new_database()
    migrate(database := Database(Settings(database_url=url)))
    database.engine.dispose()
    with psycopg.connect(service.postgres.url, autocommit=True) as connection:
        for default in defaults:
            connection.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET {default}")
    return url


def test_a_worker_needs_a_database(service, tmp_path):
    done = smilefit("worker", broker_url=service.broker.url, data_dir=tmp_path)
    assert done.returncode == 2
    assert "SMILEFIT_DATABASE_URL is not set" in done.stderr
    assert not list(tmp_path.iterdir())


def test_workers_are_counted_while_they_live(service, client):
    def count():
        return client.get("/readyz").json()["workers"], metric(client, "smilefit_workers")

    assert count() == (0, 0)
    assert warnings(client) == ["no_worker"]
    service.api.wait_for("no worker process is running")
    first, second = (service.new_worker(name).start() for name in ("first", "second"))
    eventually(lambda: count() == (2, 2))
    assert warnings(client) == []
    first.stop()
    assert count() == (1, 1)
    second.kill()
    eventually(lambda: count() == (0, 0))


def test_a_worker_on_another_broker_is_noticed(service, client):
    with running(service.new_worker("astray", broker_url=service.broker.url[:-1] + "7")):
        job = submit(client, quick())
        eventually(lambda: "queue_stuck" in warnings(client))
        service.api.wait_for("another SMILEFIT_BROKER_URL")
        cancel(client, job)


def test_a_stray_celery_variable_is_ignored(service, client, monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", f"redis://127.0.0.1:{free_port()}/0")
    with running(service.new_worker("stray")) as worker:
        run(client, quick())
        assert "CELERY_BROKER_URL" in worker.output()


def test_a_read_only_database(service, tmp_path):
    url = database_with(service, "default_transaction_read_only = on")
    with Embedded(tmp_path, 1, database_url=url) as reader:
        assert refusal(reader.client.get("/readyz"), 503)["code"] == "database_read_only"
        reader.api.wait_for("read-only")
        assert reader.client.get("/v1/jobs").status_code == 200
    done = smilefit("worker", database_url=url, broker_url=service.broker.url)
    assert done.returncode == 1
    assert "read-only" in done.stderr


def test_no_default_of_the_server_matters(service, tmp_path):
    url = database_with(
        service,
        "DateStyle = 'SQL, DMY'",
        "TimeZone = 'Asia/Kathmandu'",
        "extra_float_digits = -10",
        "default_transaction_isolation = serializable",
        "synchronous_commit = off",
        "statement_timeout = 50",
    )
    with Embedded(tmp_path, 1, database_url=url) as odd:
        job = run(odd.client, quick(underlying="ODD"))
        assert job["progress"]["best_objective"] == job["result"]["fit"]["objective"]
        assert history(odd.client, "ODD")[0]["created_at"] == job["finished_at"]
        with odd.database.read() as connection:
            names = ("synchronous_commit", "transaction_isolation")
            shown = [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in names]
        assert shown == ["on", "read committed"]


@pytest.mark.parametrize(
    ("host", "query", "is_trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={authority}", True),
        ("broker.example", "?ssl_ca_certs={authority}", False),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
    ],
)
def test_a_brokers_certificate_is_checked(service, tmp_path, host, query, is_trusted):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    with Relay(service.broker.url[:-1] + "3", tls) as secured:
        url = secured.url.replace("redis", "rediss") + query
        url = url.format(authority=tmp_path / "authority.pem")
        port = free_port()
        api = service.new_process("tls", "serve", "--port", port, broker_url=url)
        with running(api), service.new_client(base_url=f"http://127.0.0.1:{port}") as client:
            api.wait_for(STARTED)
            if is_trusted:
                with running(service.new_worker("tls-worker", broker_url=url)):
                    run(client, quick())
            else:
                eventually(lambda: "broker_untrusted" in warnings(client))
                api.wait_for("certificate is not trusted")


def test_a_mistyped_certificate_check_is_refused(service):
    url = service.broker.url.replace("redis", "rediss") + "?ssl_cert_reqs=REQUIRED"
    done = smilefit("worker", broker_url=url, database_url=service.postgres.url)
    assert done.returncode == 2
    assert "ssl_cert_reqs must be" in done.stderr


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "100000 100000", "a/b/cpu.max": "max 100000"}, 1),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        (
            "3:cpu,cpuacct:/docker/1\n2:memory:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            3,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == cores
