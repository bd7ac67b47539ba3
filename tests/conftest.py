"""Running services. Tests that share one share an xdist group, so that it starts only once."""

import os

# Before numpy loads, as in the product: test processes run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from smilefit_worker.collector import collect_less
from tests.servers import quick
from tests.servers.deployments import Distributed, Embedded


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip servers, browsers and installs")


def pytest_configure(config):
    quick.is_asked = config.getoption("quick")


def pytest_collection_finish():
    """Or each full collection would look through all the libraries and thousands of tests."""
    collect_less()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """Has `url` and an httpx `client`. Mark its tests with xdist_group("embedded")."""
    with Embedded(tmp_path_factory.mktemp("embedded")) as running:
        yield running


@pytest.fixture(scope="session")
def distributed(tmp_path_factory):
    with Distributed(tmp_path_factory.mktemp("distributed")) as running:
        yield running


@pytest.fixture(
    params=[
        pytest.param(runner, marks=pytest.mark.xdist_group(runner))
        for runner in ("embedded", "distributed")
    ]
)
def service(request):
    """Each runner, or `on_one_runner`. Other tests use it too: pick an underlying of your own."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def client(service):
    return service.client
