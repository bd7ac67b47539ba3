"""Installed outside the checkout, with only its declared dependencies, it does the main job."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers.deployments import Embedded, environment
from tests.servers.quick import needs
from tests.servers.workload import history

pytestmark = pytest.mark.xdist_group("installation")

ROOT = Path(__file__).parents[2]


def uv(*arguments):
    done = subprocess.run(
        [Path(sys.executable).with_name("uv"), *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    needs("an install")
    folder = tmp_path_factory.mktemp("venv")
    uv("venv", "--python", sys.executable, folder)
    return folder


def install(venv, source):
    pinned = ["--constraint", ROOT / "requirements.lock"]
    uv("pip", "install", "--python", venv, *pinned, "--reinstall-package", "smilefit", source)
    return [venv / "bin" / "smilefit"]


def example_script(name, service):
    command = [sys.executable, ROOT / "examples" / name, service.url]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=150)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_from_a_wheel_the_example_is_fitted_once_and_priced_after_a_restart(venv, tmp_path):
    # By way of the source distribution, which must therefore be complete too.
    uv("build", "--python", sys.executable, "--out-dir", tmp_path, ROOT)
    command = install(venv, next(tmp_path.glob("*.whl")))
    with Embedded(tmp_path, 1, command=command, arguments=["--example"]) as service:
        assert "DAX, bates: 48 quotes" in service.api.output()
        before = example_script("desk.py", service)
        service.api.stop()
        service.start_api()
        assert "DAX, bates: 48 quotes" in service.api.output()
        assert len(history(service.client, "DAX")) == 1
        assert example_script("desk.py", service) == before
        assert before.count("delta") == 3


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_from_a_git_url_a_risk_system_is_served(venv, tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit('a script in the working folder ran')")
    with Embedded(tmp_path, 1, command=install(venv, f"git+{ROOT.as_uri()}")) as service:
        printed = example_script("risk_system.py", service)
        assert printed.count("succeeded") == printed.count("rmse=") == 3
