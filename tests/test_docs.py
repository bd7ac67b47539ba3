"""The manual's examples run, its links lead somewhere, and its tables are the code's."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

from docs.refresh import EXAMPLE, PAGES, ROOT, with_output
from docs.tables import with_tables
from tests.notices import codes_of
from tests.releases import RELEASED, released_code
from tests.servers.deployments import Embedded


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def pages_with(language, containing=""):
    found = [page for page in PAGES if any(containing in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Like the checkout's top folder."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
@pytest.mark.xdist_group("manual")
def test_python_examples_run(page, folder, capsys, request):
    run_python(page, request)
    assert capsys.readouterr().out


@pytest.mark.parametrize("commit", RELEASED)
@pytest.mark.xdist_group("manual")
def test_the_python_examples_of_each_release_still_run(commit, folder, capsys, request):
    code = released_code(commit)
    (folder / "chain.csv").symlink_to(ROOT / "examples/chain.csv")
    pages = [
        page for page in (code / "README.md", *code.glob("docs/**/*.md")) if blocks(page, "python")
    ]
    assert len(pages) >= 4
    today = {block for page in PAGES for block in blocks(page, "python")}
    for page in pages:
        if not today.issuperset(blocks(page, "python")):
            run_python(page, request)
            assert capsys.readouterr().out


def run_python(page, request):
    pyplot.switch_backend("agg")
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        if "Client(" in block:
            url = request.getfixturevalue("fresh_service").url
            block = block.replace("http://127.0.0.1:8000", url)
            assert f'Client("{url}"' in block
        exec(compile(block, str(page), "exec"), namespace)
    pyplot.close("all")


def test_python_examples_pass_mypy(tmp_path):
    for page in PAGES:
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text(
            "\n".join(["# mypy: allow-untyped-defs, allow-untyped-calls", *blocks(page, "python")])
        )
    # It must also see a mistake, or else it would not be seeing the library's types.
    (tmp_path / "mistake.py").write_text(
        'import smilefit\nsmilefit.calibrate("heston", [], fixd={})\n'
    )
    # With the project's settings, so that the cache of `make lint` serves.
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--no-error-summary", *tmp_path.glob("*.py")],
        cwd=ROOT, capture_output=True, text=True,
    )  # fmt: skip
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 1, done.stdout + done.stderr
    assert 'did you mean "fixed"' in errors[0]


@pytest.fixture(scope="module")
def fresh_service(tmp_path_factory):
    """Not the shared one, since the examples publish under a name of their own choosing."""
    with Embedded(tmp_path_factory.mktemp("manual")) as running:
        yield running


@pytest.mark.xdist_group("manual")
@pages_with("sh", containing="curl ")
def test_curl_examples_succeed(page, fresh_service, folder, request):
    if page.name == "desk.md":  # Its request is for the marks that it publishes from Python.
        run_python(page, request)
    commands = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for block in blocks(page, "sh"):
        if "curl " in block:
            script = block.replace("http://127.0.0.1:8000", fresh_service.url)
            assert fresh_service.url in script
            strict = 'curl() { command curl --silent --fail-with-body --noproxy "*" "$@"; }\n'
            done = subprocess.run(
                ["bash", "-euo", "pipefail", "-c", strict + script],
                capture_output=True, text=True, env=os.environ | {"PATH": commands}, timeout=120,
            )  # fmt: skip
            assert done.returncode == 0, done.stdout + done.stderr
            assert '"status":"failed"' not in done.stdout
            if page.name == "README.md":
                (shown,) = json.loads(blocks(page, "json")[0])["results"]
                assert json.loads(done.stdout)["results"] == [pytest.approx(shown, abs=1e-9)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_those_of_the_code(page):
    assert with_tables(page.read_text()) == page.read_text(), "run `make docs`"


def test_every_page_can_be_reached_from_the_readme():
    readme, *manual = PAGES
    assert [
        page for page in manual if f"({page.relative_to(ROOT)})" not in readme.read_text()
    ] == []


def printed(text):
    """Its words, and its numbers other than the time taken."""
    output = re.sub(r"in [\d.]+ s", "", "".join(each[3] or "" for each in EXAMPLE.finditer(text)))
    numbers = re.findall(r"-?\d[\d,]*\.?\d*", output)
    return re.findall(r"[A-Za-z_]+", output), [float(each.replace(",", "")) for each in numbers]


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_the_output_shown_is_the_real_one(name, folder):
    pyplot.switch_backend("agg")
    text = (ROOT / name).read_text()
    (words, numbers), shown = printed(with_output(text)), printed(text)
    assert numbers
    assert (words, numbers) == (shown[0], pytest.approx(shown[1], rel=1e-3, abs=0.011)), (
        "run `make docs`"
    )


def test_the_readmes_example_draws_no_warning(folder):
    found = {}
    exec(blocks(PAGES[0], "python")[0], found)
    assert codes_of(found["fit"], "warning") == codes_of(found["call"]) == []
