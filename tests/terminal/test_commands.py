"""The command as a whole: its help, its progress bar and its manual."""

import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import get_args

import pytest

from smilefit.calibration.request import Method, Objective, Weighting
from smilefit.pricing.request import Formula, Greek, OptionType
from smilefit.quotes import QuoteFileOptions
from smilefit_service.cli.command import flag_for
from tests.servers.deployments import SMILEFIT
from tests.terminal.sample_files import chain

ROOT = Path(__file__).parents[2]


def test_models_are_listed_and_described(terminal):
    assert len(terminal.json("models")["items"]) == 28
    bates = re.escape(terminal.json("models bates")["description"])
    assert re.search(rf"^bates +svci +{bates}$", terminal.text("models"), re.MULTILINE)
    assert re.search(r"^rho .* -0.999 to 0.999", terminal.text("models SVNJ"), re.MULTILINE)
    assert terminal.json("models cvci_de")["name"] == "kou"
    assert "did you mean 'heston'?" in terminal.error("models hestn")


@pytest.mark.parametrize(
    ("command", "choices"),
    [("calibrate", [Method, Objective, Weighting]), ("price", [Formula, Greek, OptionType])],
)
def test_the_help_names_every_choice(terminal, command, choices):
    words = set(re.findall(r"\w+", terminal.text(f"{command} --help")))
    assert {choice for literal in choices for choice in get_args(literal)} <= words


@pytest.mark.parametrize("command", ["calibrate", "compare"])
def test_every_file_option_has_a_flag(terminal, command):
    flags = set(re.findall(r"--[a-z-]+", terminal.text(f"{command} --help")))
    assert set(map(flag_for, QuoteFileOptions.model_fields)) <= flags


def test_the_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", SMILEFIT, "calibrate", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"\| +(\w+)$", log, re.MULTILINE))
    assert "typer" in loaded
    assert not loaded & {"smilefit", "numpy", "scipy", "fastapi", "sqlalchemy"}


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_json(terminal):
    screen, device = pty.openpty()
    command = [SMILEFIT, "estimate", "prices.csv", "--model", "merton", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=device, env=environment) as run:
        os.close(device)
        shown = b""
        with suppress(OSError), open(screen, "rb", buffering=0) as stream:
            while chunk := stream.read(4096):
                shown += chunk
        assert json.loads(run.stdout.read())["model"] == "merton"
    assert re.search(rb"\d+%.*polish", shown)


@pytest.mark.parametrize(
    "page",
    [
        "guides/desk",
        *(f"reference/{name}" for name in ("python", "estimation", "exotics", "profiles")),
    ],
)
def test_the_commands_of_the_manual_run(terminal, page):
    for folder in ("core", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    Path("quotes.csv").write_text(chain(skew=-0.2))
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)
    commands = re.findall(
        r"^smilefit (.*?)(?: > (\S+))?$", "".join(blocks).replace("\\\n", ""), re.M
    )
    assert commands
    for command, file in commands:
        output = terminal.text(command)
        if file:
            Path(file).write_text(output)
