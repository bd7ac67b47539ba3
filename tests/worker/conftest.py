import pytest

from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from tests.servers.backing import Postgres


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server.start()
    server.close()


@pytest.fixture(
    params=["sqlite", pytest.param("postgres", marks=pytest.mark.xdist_group("storage"))]
)
def storage(request, tmp_path):
    """The settings of an empty database of each kind."""
    if request.param == "sqlite":
        return {"database_url": f"sqlite:///{tmp_path}/smilefit.db"}
    return {"database_url": request.getfixturevalue("postgres").new_database()}


@pytest.fixture
def empty_database(storage):
    database = Database(Settings(**storage))
    yield database
    database.engine.dispose()
