import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from smilefit_worker.store.errors import SchemaMismatch
from smilefit_worker.store.migration import check_schema, migrate
from smilefit_worker.store.tables import metadata
from tests.notices import codes_of
from tests.releases import RELEASED, released_command
from tests.servers.deployments import Embedded, smilefit
from tests.servers.workload import WAIT, ended, quick, run, slow, submit
from tests.worker.stored_data import make_data, make_later_data

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


def test_the_migrations_make_the_tables_that_the_code_uses(empty_database):
    with pytest.raises(SchemaMismatch, match="smilefit migrate"):
        check_schema(empty_database)
    migrate(empty_database)
    check_schema(empty_database)
    with empty_database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_two_migrations_at_once(storage, empty_database):
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: smilefit("migrate", **storage), range(2)))
    assert [(done.returncode, done.stderr) for done in runs] == [(0, "")] * 2
    check_schema(empty_database)


def test_a_later_releases_database_is_left_alone(empty_database):
    migrate(empty_database)
    with empty_database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SchemaMismatch, match="upgrade smilefit"):
        migrate(empty_database)


@pytest.mark.xdist_group("storage")
def test_the_service_does_not_migrate_postgres_by_itself(postgres):
    done = smilefit("serve", "--port", "0", database_url=postgres.new_database())
    assert done.returncode == 1
    assert "run `smilefit migrate`" in done.stderr


def load(database, tables):
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(text("SET LOCAL timezone = 'UTC'"))
        for table, rows in tables.items():
            columns = list(rows[0])
            marks = ", ".join(f":{column}" for column in columns)
            insert = text(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})")
            # Postgres reads a boolean from '1', but not from SQLite's 1.
            as_text = [row | {k: str(v) for k, v in row.items() if type(v) is int} for row in rows]
            connection.execute(insert, as_text)
        if not database.is_sqlite:
            connection.execute(text("SELECT setval('jobs_number_seq', max(number)) FROM jobs"))


def as_far_as(old, new):
    """The new answer without the fields that have been added since."""
    if isinstance(old, dict):
        return {name: as_far_as(value, new[name]) for name, value in old.items()}
    if isinstance(old, list):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_each_releases_data_still_opens(path, storage, empty_database, tmp_path):
    record = json.loads(path.read_text())
    migrate(empty_database, record["revision"])
    load(empty_database, record["tables"])
    migrate(empty_database)

    with Embedded(tmp_path, 1, **storage) as service:
        client = service.client
        for address, answer in record["answers"].items():
            assert as_far_as(answer, client.get(address).json()) == answer
        assert ended(client, {"id": record["queued"]})["status"] == "succeeded"
        option = {"type": "call", "strike": 4400, "expiry": "2003-01-01"}
        stored = {"underlying": "OLD", "model": "heston", "options": [option]}
        priced = client.post("/v1/prices", json=stored).json()
        assert priced["results"][0]["price"] > 0
        assert "exercise" not in str([each["field"] for each in priced["notices"]])
        run(client, quick(underlying="OLD", initial="latest"))


def test_old_jobs_get_their_labels(empty_database):
    record = json.loads(RELEASES[0].read_text())
    migrate(empty_database, record["revision"])
    load(empty_database, record["tables"])
    migrate(empty_database)
    with empty_database.read() as connection:
        labels = "kind, filename, valuation_date, method, objective"
        rows = connection.execute(text(f"SELECT {labels} FROM jobs ORDER BY number")).all()
    of_file = ("quotes.csv", "2020-03-20", "local", "implied_vol")
    assert rows[:6] == [
        ("calibration", None, "2002-07-05", "local", "implied_vol"),
        ("calibration", *of_file),
        ("comparison", *of_file),
        ("calibration", *of_file),
        ("estimation", None, None, None, None),
        ("calibration", None, "2002-07-05", "pso", "implied_vol"),
    ]


def assert_has_notices(answer):
    """Wherever it has warnings."""
    if isinstance(answer, dict):
        if "warnings" in answer:
            assert codes_of(answer) == ["unclassified"] * len(answer["warnings"])
            assert [each["message"] for each in answer["notices"]] == answer["warnings"]
        answer = list(answer.values())
    for part in answer if isinstance(answer, list) else ():
        assert_has_notices(part)


@pytest.mark.parametrize("commit", RELEASED)
def test_a_database_that_a_release_itself_wrote_opens_whole(commit, storage, tmp_path):
    old = released_command(commit)
    assert smilefit("migrate", command=old, **storage).returncode == 0
    retry = {"json": quick(), "headers": {"Idempotency-Key": '"quoted"'} | WAIT}
    with Embedded(tmp_path, 1, command=old, **storage) as service:
        assert service.client.get("/v1/notices").status_code == 404
        paths = make_data(service.client)
        paths += make_later_data(service.client) if commit != RELEASED[0] else []
        answers = {path: service.client.get(path).raise_for_status().json() for path in paths}
        first = service.client.post("/v1/calibrations", **retry).json()
        running = submit(service.client, slow(time_limit=1))
        service.api.stop()

    assert smilefit("migrate", **storage).returncode == 0
    with Embedded(tmp_path, 1, **storage) as service:
        client = service.client
        for path, answer in answers.items():
            now = client.get(path).json()
            assert as_far_as(answer, now) == answer
            assert_has_notices(now)
        assert client.post("/v1/calibrations", **retry).json()["id"] == first["id"]
        assert ended(client, running)["status"] == "succeeded"
