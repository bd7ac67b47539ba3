"""`make docs`: writes the tables, output and pictures of the manual, and runs the notebook."""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

import nbclient
import nbformat

from docs.tables import with_tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK = ROOT / "examples/from_file_to_hedge.ipynb"
# An example in Python, and what it prints if the page shows that.
EXAMPLE = re.compile(r"(```python\n(.*?)```\n)(?:\n```output\n(.*?)```\n)?", re.DOTALL)


def with_output(page: str) -> str:
    """Runs the examples, in a folder that must be like the checkout's top one."""
    namespace: dict[str, object] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example[2], namespace)
        return example[1] + f"\n```output\n{printed.getvalue()}```\n" * (example[3] is not None)

    return EXAMPLE.sub(run, page) if "```output" in page else page


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        for page in PAGES:
            page.write_text(with_output(with_tables(page.read_text())))
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs/images")
        notebook = nbformat.read(NOTEBOOK, as_version=4)
        nbclient.execute(notebook, cwd="examples", record_timing=False)
        nbformat.write(notebook, NOTEBOOK)


if __name__ == "__main__":
    main()
