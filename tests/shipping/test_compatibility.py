"""All that each release offered to programs is still there: names, flags, settings and routes."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.releases import RELEASED, released_environment
from tests.servers.deployments import SMILEFIT, Embedded

pytestmark = pytest.mark.xdist_group("compatibility")

WORDS = {"description", "summary", "title", "examples", "version"}
UPPER_LIMITS, LOWER_LIMITS = ("maxItems", "maxLength", "maximum"), ("minItems", "minimum")


@pytest.fixture(scope="module", params=RELEASED)
def release(request):
    return released_environment(request.param)


def interface(prefix, names=()):
    command = [*prefix, sys.executable, Path(__file__).with_name("interface.py")]
    done = subprocess.run(command, input=json.dumps(list(names)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_names_arguments_flags_and_settings(release):
    old = interface(release)
    new = interface([], old["names"])
    assert len(old["names"]) > 60
    for kind in ("names", "flags"):
        for name, before in old[kind].items():
            now = new[kind][name]
            assert before.keys() <= now.keys(), name
            assert {each for each in now if now[each]} <= {
                each for each in before if before[each]
            }, name
    assert old["settings"].items() <= new["settings"].items()


def losses(old, new, path=""):
    """Where the new document lacks, or narrows, something in the old one."""
    if isinstance(old, dict) and isinstance(new, dict):
        is_schema = not path.endswith("/properties")
        # An answer may not promise less, and a request may not demand more.
        is_request = is_schema and any(word in path for word in ("Request", "PublishIf"))
        if is_request and not {*new.get("required", [])} <= {*old.get("required", [])}:
            yield f"{path}/required"
        for name in old.keys() - (WORDS if is_schema else set()) - {"required" * is_request}:
            if is_schema and name in UPPER_LIMITS + LOWER_LIMITS:
                room = new.get(name, old[name]) - old[name]
                yield from [path] * (room < 0 if name in UPPER_LIMITS else room > 0)
            elif name not in new:
                yield f"{path}/{name}"
            else:
                yield from losses(old[name], new[name], f"{path}/{name}")
    elif isinstance(old, list) and isinstance(new, list):
        for place, item in enumerate(old):
            if all(any(losses(item, other, path)) for other in new):
                yield f"{path}/{place}"
    elif old != new:
        yield path


def test_a_loss_is_noticed():
    old = {"properties": {"title": {"enum": ["a", "b"], "maxLength": 5}}}
    assert not list(losses(old, {"properties": {"title": {"enum": ["c", "b", "a"]}, "more": {}}}))
    for narrower in ({"enum": ["a"]}, {"enum": ["a", "b"], "maxLength": 4}):
        assert list(losses(old, {"properties": {"title": narrower}}))
    assert list(losses(old, {"properties": {}}))
    one, two = {"required": ["a"]}, {"required": ["a", "b"]}
    assert list(losses(one, two, "/Request"))
    assert list(losses(two, one, "/Result"))
    assert not list(losses(two, one, "/Request"))


def openapi_document(prefix, folder):
    with Embedded(folder, 0, command=[*prefix, SMILEFIT]) as service:
        return service.client.get("/openapi.json").json()


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return openapi_document([], tmp_path_factory.mktemp("today"))


def test_the_openapi_document(release, new, tmp_path):
    old = openapi_document(release, tmp_path)
    # Prefer was described as a list of texts. On the wire it is the same header as one text.
    for operations in old["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", []):
                if parameter["name"] == "prefer":
                    parameter["schema"]["anyOf"][0] = {"type": "string"}
    # A total of which nothing was priced was 0, which was wrong, and is now null.
    if total := old["components"]["schemas"].get("Total"):
        total["properties"]["value"] = {"anyOf": [{"type": "number"}]}
    assert list(losses(old, new)) == []
