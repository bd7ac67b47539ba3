"""The Dockerfile's install, replayed without Docker: only what it copies, and no test package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.servers.quick import needs

ROOT = Path(__file__).parents[2]


def build_image(folder):
    """Returns the folder of its commands."""
    needs("an install")
    source, home = Path(folder, "source"), Path(folder, "smilefit")
    source.mkdir()
    everything, *rules = (ROOT / ".dockerignore").read_text().split()
    assert everything == "*"
    left_out = [rule.removeprefix("**/") for rule in rules if not rule.startswith("!")]
    for name in (rule[1:] for rule in rules if rule.startswith("!")):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns(*left_out))
        else:
            shutil.copy(ROOT / name, source)

    recipe = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    (install,) = re.findall(r"^RUN (uv .*)", recipe, re.MULTILINE)
    tools = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-ec", install.replace("/opt/smilefit", str(home))],
        cwd=source,
        env=os.environ | tools | {"UV_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    # The second stage keeps the environment alone.
    shutil.rmtree(source)
    return home / "bin"
