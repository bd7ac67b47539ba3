"""The example notebook runs in a kernel, and shows what it says."""

import shutil
from pathlib import Path

import nbclient
import nbformat

import smilefit
from tests.servers.quick import needs

EXAMPLES = Path(__file__).parents[2] / "examples"
CHECK = """
assert ranking.best.inside_spread < 0.5 and fit.marks.inside_spread > 0.95
assert (outcomes["hedged"].abs() < 0.1 * outcomes["bare"].abs()).all()
"""


def test_the_notebook_goes_from_a_file_to_a_hedge(tmp_path, monkeypatch):
    needs("a server")  # The kernel is one.
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shutil.copy(EXAMPLES / "chain.csv", tmp_path)
    notebook = nbformat.read(EXAMPLES / "from_file_to_hedge.ipynb", as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code"), (
        "run `make docs`"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(CHECK))
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) == 1
    assert any("within bid and ask" in data.get("text/html", "") for data in shown)
    assert smilefit.load(tmp_path / "fit.json").marks
