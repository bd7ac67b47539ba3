"""A backup that was made beside a busy service restores, and one that fails leaves nothing."""

import os
import re
import shlex
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from smilefit import InputError
from smilefit_worker.settings import Settings
from smilefit_worker.store.backup import back_up
from smilefit_worker.store.database import Database
from smilefit_worker.store.jobs import find_job
from smilefit_worker.store.migration import migrate, revision_of
from tests.notices import refused
from tests.servers.deployments import Embedded, smilefit
from tests.servers.workload import cancel, flat, history, look, quick, run, submit
from tests.worker.test_states import add

ROOT = Path(__file__).parents[2]


@pytest.fixture
def client_tools(postgres, monkeypatch):
    monkeypatch.setenv("PATH", f"{postgres.bin}{os.pathsep}{os.environ['PATH']}")


def restored(postgres, dump):
    url = postgres.new_database()
    subprocess.run(["pg_restore", "--exit-on-error", f"--dbname={url}", dump], check=True)
    return url


def test_a_backup_beside_a_busy_service_restores(storage, empty_database, tmp_path, request):
    migrate(empty_database)
    if not empty_database.is_sqlite:
        request.getfixturevalue("client_tools")
    file = tmp_path / "backup"
    with Embedded(tmp_path, 2, **storage) as service:
        job = run(service.client, quick(underlying="KEPT"))
        entries = history(service.client, "KEPT")
        busy = submit(service.client, {"calibrations": [flat(0.2)] * 300}, "/v1/batches")
        done = smilefit("backup", file, **storage)
        assert done.returncode == 0, done.stderr
        cancel(service.client, busy)
    assert file.stat().st_mode & 0o077 == 0
    is_sqlite = empty_database.is_sqlite
    url = f"sqlite:///{file}" if is_sqlite else restored(request.getfixturevalue("postgres"), file)
    with Embedded(tmp_path, 1, database_url=url) as service:
        assert look(service.client, job) == job
        assert history(service.client, "KEPT") == entries
        run(service.client, quick(underlying="KEPT", initial="latest"))


@pytest.fixture
def database(tmp_path):
    (tmp_path / "copies").mkdir()
    return Database(Settings(data_dir=tmp_path / "data"))


def test_an_earlier_releases_database_is_copied_as_it_is(database, tmp_path):
    migrate(database, "0005")
    back_up(database, file := tmp_path / "copies/old.db")
    for each in (database, Database(Settings(database_url=f"sqlite:///{file}"))):
        with each.read() as connection:
            assert revision_of(connection) == "0005"


def test_no_file_is_overwritten(database):
    migrate(database)
    before = Path(database.place).read_bytes()
    with refused(InputError.code, "file"):
        back_up(database, Path(database.place))
    assert Path(database.place).read_bytes() == before


def test_a_backup_that_fails_leaves_no_file(database, tmp_path):
    with refused("backup_failed"):
        back_up(database, tmp_path / "copies/of-nothing.db")
    assert not Path(database.place).exists()
    migrate(database)
    add(database)
    with refused("backup_failed"):
        back_up(database, tmp_path / "absent/copy.db")
    with closing(sqlite3.connect(database.place, isolation_level=None)) as raw:
        raw.execute("DELETE FROM jobs")
    with refused("backup_failed"):
        back_up(database, tmp_path / "copies/damaged.db")
    assert not list((tmp_path / "copies").iterdir())


@pytest.mark.xdist_group("storage")
@pytest.mark.usefixtures("client_tools")
def test_the_manuals_commands_for_composes_postgres(postgres, tmp_path):
    """Within the container, whose place this server takes."""
    manual = (ROOT / "docs/guides/operator.md").read_text()
    container = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["postgres"]
    commands = re.findall(r"^docker compose exec -T postgres (.*)", manual, re.MULTILINE)
    assert len(commands) == 2
    source, target = (Database(Settings(database_url=postgres.new_database())) for _ in range(2))
    migrate(source)
    job = add(source)
    place = {"PGHOST": "127.0.0.1", "PGPORT": str(urlsplit(postgres.url).port)}
    for command, database in zip(commands, (source, target), strict=True):
        name = container["environment"]["POSTGRES_USER"]
        assert {f"--username={name}", f"--dbname={name}"} <= set(shlex.split(command))
        here = command.replace(f"--dbname={name}", f"--dbname={database.engine.url.database}")
        subprocess.run(here, shell=True, check=True, cwd=tmp_path, env=os.environ | place)
    assert find_job(target, job.id) == job
