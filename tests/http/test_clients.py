"""Generated clients, and the habits of HTTP libraries and proxies."""

import subprocess
import sys
from pathlib import Path
from urllib.parse import urljoin

import pytest

from tests.servers.deployments import Embedded
from tests.servers.relays import PrefixProxy
from tests.servers.workload import ONE_PRICE, WAIT, quick, refusal, run, unique

pytestmark = pytest.mark.xdist_group("embedded")

# It needs an older typer than smilefit does, so it runs in an environment of its own.
GENERATOR = [Path(sys.executable).with_name("uv"), "tool", "run", "openapi-python-client@0.29.1"]
PROGRAM = """
import io, sys
from made import Client, models
from made.api.jobs import calibrate, compare, estimate, get_job
from made.api.pricing import price_options
from made.api.quote_sets import upload_quotes
from made.types import File

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
file = File(io.BytesIO(b"strike,years,iv\\n90,1,0.2\\n110,1,0.2\\n"), "quotes.csv")
found = upload_quotes.sync(client=client, body=models.UploadQuotesBody(file=file, spot="100"))
request = models.CalibrationRequest(model="black_scholes", quote_set=found.id)
job = calibrate.sync(client=client, body=request, idempotency_key=found.id)
job = get_job.sync(job.id, client=client, prefer="wait=60")
assert isinstance(job.result, models.CalibrationResult), job
option = models.Option(type_=models.OptionType.CALL, strike=100, maturity=1)
body = models.PriceRequest(calibration=job.id, options=[option])
print(price_options.sync(client=client, body=body).results[0].price)
"""


@pytest.fixture
def service(embedded):
    return embedded


def test_a_generated_client_uploads_calibrates_and_prices(service, client, tmp_path):
    (tmp_path / "api.json").write_bytes(client.get("/openapi.json").content)
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = ["--path=api.json", "--config=config.yml", "--meta=none", "--output-path=made"]
    made = subprocess.run(
        [*GENERATOR, "generate", *options, "--fail-on-warning"],
        cwd=tmp_path, capture_output=True, text=True,
    )  # fmt: skip
    assert made.returncode == 0, made.stdout + made.stderr
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, service.url], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(7.965567, abs=1e-6)


def test_a_quoted_idempotency_key_is_the_same_key(client):
    key = unique('a"b')
    quoted = '"{}"'.format(key.replace('"', '\\"'))
    first, second = (
        client.post("/v1/calibrations", json=quick(), headers={"Idempotency-Key": form}).json()
        for form in (key, quoted)
    )
    assert first["id"] == second["id"]


def test_answers_that_depend_on_prefer_say_so(client):
    headers = [("Prefer", "respond-async"), ("Prefer", "wait=120")]
    submitted = client.post("/v1/calibrations", json=quick(), headers=headers)
    assert submitted.json()["status"] == "succeeded"
    assert "Prefer" in submitted.headers["Vary"]
    assert "Prefer" in client.get(submitted.headers["Location"]).headers["Vary"]


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_a_health_check_may_use_head(client, path):
    assert client.head(path).status_code == 200


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_no_other_site_may_frame_a_page(client, path):
    assert "frame-ancestors 'none'" in client.get(path).headers["Content-Security-Policy"]


def follows_its_links(service, proxy):
    with service.new_client(base_url=proxy.url) as client:
        file = {"file": b"strike,years,iv\n100,1,0.2\n"}
        for answer in (
            client.post("/v1/calibrations", json=quick(), headers=WAIT),
            client.post("/v1/quote-sets", files=file, data={"spot": "100"}),
        ):
            assert answer.headers["Location"].startswith("/pricing/v1/")
            again = client.get(urljoin(str(answer.url), answer.headers["Location"]))
            assert again.json() == answer.json()
        assert client.get("/openapi.json").json()["servers"] == [{"url": "/pricing"}]
        assert client.get("/web/page.js").status_code == 200


def test_links_hold_behind_a_proxy_that_tells_its_prefix(service):
    with PrefixProxy(service.url, headers=b"X-Forwarded-Prefix: /pricing/\r\n") as proxy:
        follows_its_links(service, proxy)


def test_links_hold_under_a_prefix_that_is_set(tmp_path):
    with Embedded(tmp_path, 1, root_path="/pricing") as service:
        for cuts_prefix in (True, False):
            with PrefixProxy(service.url, cuts_prefix) as proxy:
                follows_its_links(service, proxy)
        run(service.client, quick())


def test_a_prefix_cannot_point_at_another_host(client):
    headers = {"X-Forwarded-Prefix": "//other.example"}
    answer = client.post("/v1/calibrations", json=quick(), headers=headers)
    assert answer.headers["Location"].startswith("/v1/jobs/")


def test_behind_a_proxy_only_our_own_page_may_post(client):
    def post(origin, **headers):
        return client.post("/v1/prices", json=ONE_PRICE, headers={"Origin": origin, **headers})

    assert post("http://localhost:1", **{"X-Forwarded-Host": "localhost:1"}).status_code == 200
    refusal(post("http://localhost:1", **{"Sec-Fetch-Site": "same-site"}), 403)
    refusal(post("https://other.example", **{"Sec-Fetch-Site": "same-origin"}), 403)


def test_a_result_is_compressed_or_shortened_for_those_who_ask(client):
    job = run(client, quick())
    path = f"/v1/jobs/{job['id']}"
    plain, packed, refused = (
        client.get(path, headers={"Accept-Encoding": codings})
        for codings in ("identity", "br, gzip;q=0.5", "gzip;q=0, identity")
    )
    assert plain.content == packed.content == refused.content
    codings = [each.headers.get("Content-Encoding") for each in (plain, packed, refused)]
    assert codings == [None, "gzip", None]
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2

    del job["result"]["quotes"]
    assert client.get(path, params={"quotes": "false"}).json() == job
    assert '"quotes":' not in client.get(f"{path}/events", params={"quotes": "false"}).text
    short = client.post("/v1/calibrations?quotes=false", json=quick(), headers=WAIT).json()
    assert short["result"].keys() == job["result"].keys()
