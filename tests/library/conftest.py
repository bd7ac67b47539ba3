"""One small chain, and quick fits to it."""

import pytest

import smilefit
from tests.terminal.sample_files import chain as chain_text


@pytest.fixture(scope="session")
def chain_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "chain.csv"
    path.write_text(chain_text(skew=-0.2))
    return path


@pytest.fixture(scope="session")
def chain(chain_file):
    return smilefit.read_quotes(chain_file, underlying="XYZ")


@pytest.fixture(scope="session")
def fit(chain):
    return smilefit.calibrate("heston", chain, method="local", term_structure="shared")


@pytest.fixture(scope="session")
def ranking(chain):
    return smilefit.compare(["black_scholes", "heston"], chain, method="local")
