from functools import partial

import pytest

from smilefit.base.errors import InputError
from smilefit_service.http.access import read_keys
from smilefit_service.settings import Settings
from smilefit_worker.runners.distributed import CeleryRunner
from smilefit_worker.store.database import Database
from tests.servers.deployments import Embedded, smilefit
from tests.servers.processes import eventually
from tests.servers.workload import ONE_PRICE, WAIT, quick, refusal

pytestmark = pytest.mark.xdist_group("access")

SECRETS = {"desk": "reading-secret", "risk": "writing:secret", "quant": "another-secret"}
KEYS = "desk:read:{desk}, risk:write:{risk},quant:write:{quant}".format(**SECRETS)


def bearer(name):
    return {"Authorization": f"Bearer {SECRETS[name]}"}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locked")
    with Embedded(folder, 1, arguments=["--example"], api_keys=KEYS, log_level="debug") as running:
        yield running


def test_every_operation_but_health_needs_a_key(locked):
    paths = locked.client.get("/openapi.json").json()["paths"]
    statuses = {
        path: locked.client.request(method, path).status_code
        for path, operations in paths.items()
        for method in operations
    }
    assert {path for path, status in statuses.items() if status != 401} == {"/healthz", "/readyz"}
    assert len(statuses) > 15


@pytest.mark.parametrize(
    "authorization",
    ["Bearer", "Bearer reading-secre", "Basic reading-secret", "reading-secret", b"Bearer \xff"],
)
def test_a_wrong_key(locked, authorization):
    response = locked.client.get("/v1/jobs", headers={"Authorization": authorization})
    refusal(response, 401)
    assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_read_key_reads_and_prices_only(locked):
    client, desk = locked.client, bearer("desk")
    job = client.get("/v1/jobs", headers=desk).json()["items"][0]
    assert client.post("/v1/prices", json=ONE_PRICE, headers=desk).status_code == 200
    file = {"file": "symbol,qty\nSPX260320P04400000,1"}
    held = client.post("/v1/books/positions", files=file, headers=desk).json()["positions"]
    assert client.post("/v1/books", json={"positions": held}, headers=desk).status_code == 200
    for path in (
        "calibrations",
        "comparisons",
        "estimations",
        "quote-sets",
        f"jobs/{job['id']}/cancel",
    ):
        assert refusal(client.post(f"/v1/{path}", headers=desk), 403)["code"] == "needs_write_key"


def test_jobs_and_idempotency_keys_belong_to_their_senders(locked):
    headers = {"Idempotency-Key": "nightly"} | WAIT
    jobs = [
        locked.client.post("/v1/calibrations", json=quick(), headers=headers | bearer(name)).json()
        for name in ("risk", "quant")
    ]
    assert [job["submitted_by"] for job in jobs] == ["risk", "quant"]


def test_no_secret_is_logged(locked):
    locked.client.get("/v1/jobs", params={"key": SECRETS["risk"]}, headers=bearer("desk"))
    locked.client.get(
        "/v1/models", headers={"Authorization": SECRETS["quant"], "X-Request-ID": "last"}
    )
    eventually(lambda: '"last"' in locked.api.output())
    assert '"caller": "desk"' in locked.api.output()
    assert not any(secret in locked.api.output() for secret in SECRETS.values())


def test_with_keys_any_host_name_will_do(locked):
    headers = bearer("desk") | {"Host": "smilefit.example"}
    assert locked.client.get("/v1/models", headers=headers).status_code == 200


def test_the_pages_are_open_but_lead_nowhere_else(locked):
    assert locked.client.get("/docs").status_code == 200
    assert locked.client.get("/docs/assets/swagger-ui.css").status_code == 200
    for path in ("/web/%2e%2e/access.py", "/web/%2e%2e/v1/jobs"):
        assert locked.client.get(path).status_code == 404


def test_without_keys_it_will_not_listen_beyond_loopback(tmp_path):
    done = smilefit("serve", "--port", "0", "--host", "0.0.0.0", data_dir=tmp_path)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "SMILEFIT_API_KEYS" in line


@pytest.mark.parametrize(
    ("reader", "setting"),
    [
        (read_keys, {"api_keys": "risk:hunter2"}),
        (read_keys, {"api_keys": "risk:admin:hunter2"}),
        (read_keys, {"api_keys": "risk:write:hunter2,desk:read:"}),
        (read_keys, {"api_keys": "a:read:hunter2,b:write:hunter2"}),
        (Database, {"database_url": "mysql://me:hunter2@localhost/x"}),
        (Database, {"database_url": "hunter2"}),
        (partial(CeleryRunner, None), {"broker_url": "amqp://me:hunter2@localhost"}),
    ],
)
def test_a_bad_setting_is_named_but_not_shown(reader, setting):
    with pytest.raises(InputError, match=f"SMILEFIT_{next(iter(setting)).upper()}") as raised:
        reader(Settings(**setting))
    assert "hunter2" not in str(raised.value)
