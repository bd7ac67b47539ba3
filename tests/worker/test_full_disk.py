"""When writes fail for want of room, the service says so, and finished work waits."""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from smilefit_worker.settings import Settings
from smilefit_worker.store.database import Database
from smilefit_worker.store.migration import migrate
from tests.servers.backing import Postgres
from tests.servers.deployments import SMILEFIT, Embedded
from tests.servers.processes import eventually
from tests.servers.workload import ended, look, metric, quick, refusal, run, slow, smile, submit


@pytest.fixture
def disk():
    """The environment of a server whose disk can be made to seem full."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    # Not under tmp_path, which Postgres's user may not enter.
    with tempfile.TemporaryDirectory(prefix="smilefit-disk-") as folder:
        Path(folder).chmod(0o755)
        library, source = f"{folder}/full_disk.so", Path(__file__).with_name("full_disk.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
        yield {"LD_PRELOAD": library, "FULL_DISK_FLAG": f"{folder}/full"}


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_full_disk(kind, disk, tmp_path):
    with ExitStack() as stack:
        if kind == "postgres":
            # Its log stays writable, since Postgres stops altogether when that is not.
            server = stack.enter_context(closing(Postgres(**disk, FULL_DISK_PATH="/data/base/")))
            options = {"database_url": server.start().new_database()}
            migrate(Database(Settings(**options)))
        else:
            variables = [f"{name}={value}" for name, value in disk.items()]
            command = ["env", *variables, "FULL_DISK_PATH=/small/", SMILEFIT]
            options = {"data_dir": tmp_path / "small", "command": command}
        service = stack.enter_context(Embedded(tmp_path, 1, max_job_seconds=6, **options))
        client, flag = service.client, Path(disk["FULL_DISK_FLAG"])
        assert metric(client, "smilefit_database_up") == 1
        job = submit(client, slow(**smile(10, 500), time_limit=1))
        eventually(lambda: look(client, job)["status"] == "running")

        flag.touch()
        assert refusal(client.get("/readyz"), 503)["code"] == "disk_full"
        assert metric(client, "smilefit_database_up") == 0
        response = client.post("/v1/calibrations", json=quick(**smile(10, 600)))
        assert refusal(response, 503)["code"] == "disk_full"
        time.sleep(7)
        assert look(client, job)["status"] == "running"

        flag.unlink()
        assert ended(client, job)["status"] == "succeeded"
        assert client.get("/readyz").status_code == 200
        run(client, quick())


def test_a_postgres_that_allows_no_temporary_files_is_not_full(postgres):
    database = Database(Settings(database_url=postgres.new_database()))
    with database.write() as connection:
        connection.exec_driver_sql("SET LOCAL temp_file_limit = 0")
        database.dialect.check_room(connection)
        assert connection.exec_driver_sql("SELECT 1").scalar() == 1
