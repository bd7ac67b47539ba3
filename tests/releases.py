"""Earlier releases, taken from the repository's history."""

import subprocess
from pathlib import Path

import pytest

from tests.servers.deployments import SMILEFIT

RELEASED = ["6e42c4b", "0a29a1c"]


def released_environment(commit, folder):
    """The start of a command line that runs that commit's code, with today's libraries."""
    git = ["git", "-C", Path(__file__).parents[1]]
    archive = subprocess.run([*git, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs commit {commit} of the repository's history")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return ["env", f"PYTHONPATH={folder}/core:{folder}/worker:{folder}/service"]


def released_command(commit, folder):
    return [*released_environment(commit, folder), SMILEFIT]
