"""No test builds the image. The compose file is validated, and its commands run as processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.servers.deployments import STARTED, Distributed, environment
from tests.servers.workload import quick, run

FILE = Path(__file__).parents[2] / "docker-compose.yml"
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


class Composed(Distributed):
    """The file's own commands, with loopback addresses in place of the containers'."""

    def localised(self, words):
        here = {"0.0.0.0": "127.0.0.1", "8000": str(self.port), "$$": "$"}
        for theirs, ours in here.items():
            words = [word.replace(theirs, ours) for word in words]
        return words

    def execute(self, words):
        variables = environment(**self.settings, api_keys="")
        variables["PATH"] = f"{BIN}{os.pathsep}{variables['PATH']}"
        return subprocess.run(self.localised(words), env=variables, timeout=120).returncode

    def is_healthy(self, name):
        form, *words = SERVICES[name]["healthcheck"]["test"]
        return self.execute(words if form == "CMD" else ["sh", "-c", *words]) == 0

    def _start(self):
        self.start_backing()
        assert self.execute(SERVICES["migration"]["command"]) == 0
        self.api, self.worker = (
            self._process(name, *self.localised(SERVICES[name]["command"][1:])).start()
            for name in ("api", "worker")
        )
        self.api.wait_for(STARTED)
        self.worker.wait_for("worker ready")


def test_the_files_commands_bring_up_a_healthy_service(tmp_path):
    with Composed(tmp_path) as service:
        given = {name.removeprefix("SMILEFIT_").lower() for name in SERVICES["api"]["environment"]}
        assert given == {"database_url", "broker_url", "api_keys"}
        run(service.client, quick())
        assert service.is_healthy("api")
        assert service.is_healthy("worker")
        assert service.worker.stop() == 0
        assert not service.is_healthy("worker")
