"""No worker runs a job on another release's schema."""

import pytest
from sqlalchemy import text

from smilefit import __version__
from smilefit_worker.store import migration
from tests.releases import RELEASED, released_command
from tests.servers.deployments import SMILEFIT, STARTED, Distributed, Embedded, smilefit
from tests.servers.processes import eventually
from tests.servers.workload import ended, look, quick, refusal, run, slow, submit


def set_revision(database, revision):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = :to"), {"to": revision})


def test_sqlite_is_not_migrated_under_an_earlier_release(tmp_path):
    with Embedded(tmp_path, 1, command=released_command(RELEASED[-1])) as service:
        for command in (["migrate"], ["serve", "--port", "0"]):
            done = smilefit(*command, **service.settings)
            assert done.returncode == 1
            assert f"process {service.api.pid}" in done.stderr
        run(service.client, quick())
        service.api.stop()
        assert smilefit("migrate", **service.settings).returncode == 0


class Earlier(Distributed):
    """Only a worker of an earlier release, with no API."""

    def _start(self):
        self.start_backing()
        assert smilefit("migrate", command=self.command, **self.settings).returncode == 0
        self.workers = [self.new_worker("forgotten")]
        self.start_workers()


@pytest.mark.parametrize("commit", RELEASED)
def test_a_forgotten_worker_stops_a_migration_and_could_spoil_no_job(commit, tmp_path, monkeypatch):
    with Earlier(tmp_path, command=released_command(commit)) as service:
        client, (forgotten,) = service.client, service.workers
        done = smilefit("migrate", **service.settings)
        assert (done.returncode, "earlier release is still running" in done.stderr) == (1, True)

        # As if it had been cut off just then.
        monkeypatch.setattr(service.database.dialect, "other_releases", lambda _: [])
        migration.migrate(service.database)
        service.command = [SMILEFIT]
        service.new_process("api", "serve", "--port", service.port).start().wait_for(STARTED)
        single = submit(client, quick())
        batch = submit(client, {"calibrations": [quick()] * 3}, "/v1/batches")
        forgotten.wait_for("cannot claim a job")
        assert [look(client, job)["status"] for job in (single, batch)] == ["queued"] * 2

        service.new_worker("new").start()
        assert ended(client, batch)["result"]["counts"]["succeeded"] == 3
        done = ended(client, single)
        assert (done["status"], done["attempts"], done["version"]) == ("succeeded", 1, __version__)


def test_celery_workers_exit_when_the_schema_is_no_longer_theirs(tmp_path):
    with Distributed(tmp_path, 2, lease_seconds=2) as service:
        own = migration.REVISION
        job = submit(service.client, slow(time_limit=3))
        eventually(lambda: look(service.client, job)["status"] == "running")
        set_revision(service.database, "9999")
        for worker in service.workers:
            eventually(lambda worker=worker: not worker.is_running)
            assert worker.stop() == 1
            assert "from a later release" in worker.output()
        for response in (
            service.client.get("/readyz"),
            service.client.post("/v1/calibrations", json=quick()),
        ):
            assert refusal(response, 503)["code"] == "schema_mismatch"
        set_revision(service.database, own)
        service.start_workers()
        assert ended(service.client, job)["status"] == "succeeded"


def test_an_embedded_worker_stores_and_claims_nothing_on_another_schema(tmp_path):
    with Embedded(tmp_path, 1) as service:
        client = service.client
        running = submit(client, slow(time_limit=1.5))
        waiting = submit(client, {"calibrations": [quick()]}, "/v1/batches")
        eventually(lambda: look(client, running)["status"] == "running")
        set_revision(service.database, "9999")
        service.api.wait_for("worker ended")
        assert [look(client, job)["status"] for job in (running, waiting)] == ["running", "queued"]
        assert service.api.output().count("worker ready") == 1
