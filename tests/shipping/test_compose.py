"""What is shipped, without Docker: the image's install, running the compose file's commands."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import typer
import yaml

from smilefit_service.cli import app
from smilefit_service.settings import Settings
from tests.servers.api_processes import client_of_each
from tests.servers.deployments import STARTED, Distributed, environment, smilefit
from tests.servers.image import ROOT, build_image
from tests.servers.processes import eventually
from tests.servers.workload import metric, quick, run, smile
from tests.shared_data import shared_file

pytestmark = pytest.mark.xdist_group("image")

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]
BIN = Path(sys.executable).parent


def test_the_file_follows_the_compose_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([BIN / "check-jsonschema", *schema, FILE]).returncode == 0


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_docker_compose_reads_the_file():
    assert subprocess.run(["docker-compose", "--file", FILE, "config", "-q"]).returncode == 0


def test_only_the_api_is_published_and_nothing_runs_as_root():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}
    assert "\nUSER 10001\n" in FILE.with_name("Dockerfile").read_text()
    for name, service in SERVICES.items():
        assert "build" in service or service["user"] == name


def test_logs_are_rotated_and_the_installer_is_pinned():
    for service in SERVICES.values():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}
    assert re.search(r"pip install .* uv==[\d.]+\n", FILE.with_name("Dockerfile").read_text())


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return build_image(tmp_path_factory.mktemp("image"))


class Composed(Distributed):
    """The file's own commands and variables, on loopback in place of the containers' network."""

    def __init__(self, folder, image):
        variables = {
            name.removeprefix("SMILEFIT_").lower(): re.sub(r"\$\{\w+:-(.*?)}", r"\1", value)
            for name, value in SERVICES["api"]["environment"].items()
        }
        redis = shutil.which("redis-server")
        super().__init__(folder, command=[image / "smilefit"], broker_binary=redis, **variables)
        self.image = image

    def localised(self, words):
        here = {"0.0.0.0": "127.0.0.1", "8000": str(self.port), "$$": "$"}
        for theirs, ours in here.items():
            words = [word.replace(theirs, ours) for word in words]
        return words

    def execute(self, words):
        variables = environment(**self.settings) | {"PATH": f"{self.image}:{os.defpath}"}
        command = self.localised(words)
        return subprocess.run(command, env=variables, cwd=self.folder, timeout=120).returncode

    def is_healthy(self, name):
        form, *words = SERVICES[name]["healthcheck"]["test"]
        return self.execute(words if form == "CMD" else ["sh", "-c", *words]) == 0

    def _start(self):
        self.start_backing()
        assert self.execute(SERVICES["migration"]["command"]) == 0
        self.api, self.worker = (
            self.new_process(name, *self.localised(SERVICES[name]["command"][1:])).start()
            for name in ("api", "worker")
        )
        self.api.wait_for(STARTED)
        self.worker.wait_for("worker ready")


@pytest.fixture(scope="module")
def composed(image, tmp_path_factory):
    with Composed(tmp_path_factory.mktemp("composed"), image) as running:
        yield running


def test_every_module_imports_from_the_image_alone(image, tmp_path):
    script = """
import importlib, importlib.util, pkgutil
assert not any(map(importlib.util.find_spec, ["pytest", "QuantLib", "pandas"]))
for package in map(importlib.import_module, ["smilefit", "smilefit_worker", "smilefit_service"]):
    assert "site-packages" in package.__file__
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        print(importlib.import_module(module.name).__name__)
"""
    done = subprocess.run(
        [image / "python", "-I", "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    sources = [ROOT / "core", ROOT / "worker", ROOT / "service"]
    files = [file for source in sources for file in source.rglob("*.py")]
    assert len(done.stdout.split()) == len(files) - len(sources)


def test_every_command_runs_from_the_image_alone(image, tmp_path):
    quotes, closes = tmp_path / "quotes.xlsx", tmp_path / "closes.csv"
    book = openpyxl.Workbook()
    book.active.append(["strike", "years", "implied_vol"])
    for quote in smile(3, 7)["quotes"]:
        book.active.append(list(quote.values()))
    book.save(quotes)
    levels = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 200)))
    closes.write_text("close\n" + "\n".join(f"{level:.2f}" for level in levels))
    surface = [quotes, "--spot", "100", "--rate", "0.02"]
    positions = tmp_path / "book.csv"
    positions.write_text("underlying,type,strike,maturity,quantity\nX,call,100,1,2\n")
    given = ["--model", "black_scholes", "--param", "vol=0.2", "--spot", "100"]
    uses = {
        "batch": [*surface, "--model", "black_scholes", "--underlying", "X"],
        "book": [positions],
        "explain": [positions, "--from", "2400-01-01", "--to", "2400-01-01"],
        "mark": [*surface, "--model", "heston", "--surface", tmp_path / "vols.csv"],
        "read": surface,
        "profiles": [],
        "backup": [tmp_path / "backup.db"],
        "prune": ["--older-than", "1"],
        "exotics": [*given, "--product", "asian type=call strike=100 maturity=1 observations=4"],
        "models": [],
        "calibrate": [*surface, "--model", "heston", "--report", tmp_path / "fit.html"],
        "compare": [*surface, "--models", "heston,black_scholes"],
        "estimate": [closes, "--model", "black_scholes"],
        "price": [*given, "--strike", "100", "--maturity", "1"],
    }
    run_by_compose = {SERVICES[name]["command"][1] for name in ("api", "worker", "migration")}
    assert {*uses, *run_by_compose} == set(typer.main.get_command(app).commands)
    for name, arguments in uses.items():
        done = smilefit(name, *arguments, command=[image / "smilefit"], data_dir=tmp_path / "data")
        assert done.returncode == 0, done.stderr
        assert done.stdout


def test_the_image_calibrates_a_real_chain(composed):
    chain = shared_file("market-data/cboe_spx_2011-01-24_oldlayout.csv").read_bytes()
    found = composed.client.post("/v1/quote-sets", files={"file": chain}).json()
    job = run(composed.client, {"quote_set": found["id"], "model": "bates"})
    assert job["result"]["fit"]["iv_rmse"] < 0.009


def test_other_containers_may_call_it_by_its_name(composed):
    assert composed.client.get("/v1/models", headers={"Host": "api:8000"}).status_code == 200
    assert composed.client.get("/v1/models", headers={"Host": "other:8000"}).status_code == 403


def test_each_api_process_takes_jobs_and_counts_for_both(composed):
    asked = (
        'smilefit_http_request_duration_seconds_count{method="GET",route="/readyz",status="200"}'
    )
    before = metric(composed.client, asked)
    with client_of_each(composed) as clients:
        for client in clients.values():
            run(client, quick())
            assert client.get("/readyz").json()["workers"] > 0
        eventually(lambda: [metric(each, asked) for each in clients.values()] == [before + 2] * 2)


def test_the_file_passes_every_setting_on():
    given = {name.removeprefix("SMILEFIT_").lower() for name in SERVICES["api"]["environment"]}
    assert given == set(Settings.model_fields) - {"data_dir"}


def test_the_files_commands_bring_up_a_healthy_service(composed):
    run(composed.client, quick())
    assert composed.is_healthy("api")
    assert composed.is_healthy("worker")
    assert composed.worker.stop() == 0
    assert not composed.is_healthy("worker")
    composed.worker.start().wait_for("worker ready")
