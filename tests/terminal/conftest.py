import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from smilefit_service.cli import app
from tests.terminal import sample_files


class Terminal:
    def run(self, command):
        return CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)

    def text(self, command):
        done = self.run(command)
        assert done.exit_code == 0, done.output
        return done.stdout

    def json(self, command, save_as=None):
        output = self.text(f"{command} --json")
        if save_as:
            Path(save_as).write_text(output)
        return json.loads(output)

    def error(self, command):
        """The one line of a command that refuses its input."""
        done = self.run(command)
        assert (done.exit_code, done.stdout) == (2, ""), done.output
        assert done.stderr.count("error: ") == 1
        assert done.stderr.splitlines()[-1].startswith("error: ")
        return done.stderr.splitlines()[-1]

    def flag(self, command):
        """The one that the refusal names as settling it."""
        return re.search(r"\(flag: (--[a-z-]+)\)$", self.error(command))[1]


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    """Runs commands in a folder with dax.json, quotes.csv, vols.csv and prices.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    shutil.copy(sample_files.DAX, "dax.json")
    Path("quotes.csv").write_text(sample_files.chain())
    Path("vols.csv").write_text(sample_files.vol_table())
    Path("prices.csv").write_text(sample_files.price_history(sample_files.weekdays())[0])
    return Terminal()
