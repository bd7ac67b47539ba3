"""Times the history's queries, over HTTP, with a million jobs and fits stored.

python -m benchmarks.history [--runner distributed]
"""

import argparse
import time
from statistics import median

from sqlalchemy import text

from benchmarks.service import running
from smilefit_worker.store.tables import fits, jobs
from tests.servers.deployments import RUNNERS
from tests.servers.workload import quick, run

# A fit a minute from 2020: every other one of one underlying, the rest spread over 500.
_MINUTE = {
    "sqlite": "datetime('2020-01-01', i || ' minutes') || '.000000'",
    "postgresql": "timestamptz '2020-01-01 00:00Z' + i * interval '1 minute'",
}
_UNDERLYING = "CASE WHEN i % 2 = 0 THEN 'BIG' ELSE 'U' || (i % 1000) END"

QUERIES = (
    "/v1/parameters/latest?underlying=BIG&model=heston",
    "/v1/parameters/latest?underlying=BIG&model=heston&as_of=2020-01-02",
    "/v1/parameters/latest?underlying=U7",
    "/v1/parameters",
    "/v1/parameters?underlying=U7",
    "/v1/parameters?model=kou",
    "/v1/parameters?underlying=BIG&model=kou",
    "/v1/parameters?underlying=BIG&model=heston&from=2020-02-01&to=2020-03-01",
    "/v1/jobs",
    "/v1/jobs?cursor=500",
    "/v1/jobs?status=failed",
    "/v1/jobs?status=succeeded&underlying=U7",
    "/v1/jobs?status=queued&underlying=BIG",
    "/v1/jobs?kind=batch",
    "/v1/jobs?label=night",
    "/v1/jobs?from=2020-02-01&to=2020-02-01",
    "/v1/parameters?term_structure=by_part",
    "/v1/underlyings",
    "/metrics",
)


def fill(service, rows):
    """Copy one real job and its fit, with other names and times."""
    run(service.client, quick(underlying="BIG"))
    with service.database.write() as connection:
        minute = _MINUTE[connection.dialect.name]
        job_id = "'copy-' || i"
        both = {"underlying": _UNDERLYING, "created_at": minute}
        for table, changes in (
            (jobs, both | {"id": job_id}),
            (fits, both | {"job_id": job_id, "job_number": "i + 1", "valued_at": minute}),
        ):
            names = [column.name for column in table.c if column.name != "number"]
            connection.execute(
                text(
                    "WITH RECURSIVE n(i) AS "
                    f"(SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rows}) "
                    f"INSERT INTO {table.name} ({', '.join(names)}) "
                    f"SELECT {', '.join(changes.get(name, name) for name in names)} "
                    f"FROM (SELECT * FROM {table.name} LIMIT 1) AS original, n"
                )
            )
        if not service.database.is_sqlite:
            # As autovacuum would, in time.
            connection.execute(text("ANALYZE"))


def query_times(runner="embedded", rows=1_000_000):
    """The median milliseconds of each query."""

    def milliseconds(query):
        started = time.perf_counter()
        service.client.get(query).raise_for_status()
        return 1000 * (time.perf_counter() - started)

    with running(RUNNERS[runner], 1) as service:
        fill(service, rows)
        return {query: median(milliseconds(query) for _ in range(5)) for query in QUERIES}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runner", choices=RUNNERS, default="embedded")
    for query, milliseconds in query_times(parser.parse_args().runner).items():
        print(f"{milliseconds:8.1f} ms  {query}")


if __name__ == "__main__":
    main()
