"""Earlier releases, taken from the repository's history."""

import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.servers.deployments import SMILEFIT
from tests.servers.quick import needs

ROOT = Path(__file__).parents[1]
RELEASED = ["6e42c4b", "0a29a1c"]


def released_code(commit):
    """Its folder. All tests share it, so that it is compiled once."""
    needs("an install")
    folder = ROOT / ".pytest_cache/releases" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
        if archive.returncode:
            pytest.skip(f"needs commit {commit} of the repository's history")
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        subprocess.run(["tar", "-x", "-C", unpacked], input=archive.stdout, check=True)
        with suppress(OSError):  # Another process of the tests was first.
            unpacked.rename(folder)
    return folder


def released_environment(commit):
    """The start of a command line that runs that commit's code, with today's libraries."""
    folder = released_code(commit)
    return ["env", f"PYTHONPATH={folder}/core:{folder}/worker:{folder}/service"]


def released_command(commit):
    return [*released_environment(commit), SMILEFIT]
