"""Records what this release stores and answers, for every later release to open.

    python -m tests.worker.record_release

Run it once for each release that changes the stored format. Never change an earlier record.
"""

import json
import sqlite3
import tempfile
from pathlib import Path

from smilefit import __version__
from smilefit.estimation import EstimationRequest
from smilefit_service.examples import examples
from smilefit_worker.store.tables import metadata
from tests.servers.deployments import Embedded
from tests.servers.workload import cancel, quick, run, slow, submit

RELEASES = Path(__file__).with_name("releases")
QUOTE_FILE = b"strike,years,implied_vol\n90,1,0.22\n100,1,0.2\n110,1,0.19\n120,1,N/A\n"


def make_data(client):
    """One of everything. Returns the paths that show it."""
    facts = {"spot": "100", "rate": "0.02", "valuation_date": "2020-03-20"}
    file = {"file": ("quotes.csv", QUOTE_FILE)}
    quote_set = client.post("/v1/quote-sets", files=file, data=facts).json()["id"]
    flat = {"quote_set": quote_set, "underlying": "OLD", "method": "local"}
    (returns,) = examples()[EstimationRequest].values()
    made = [
        run(client, quick(underlying="OLD", quotes=quick()["quotes"][::5])),
        run(client, flat | {"model": "black_scholes", "publish_if": {"max_iv_rmse": 0.001}}),
        run(client, flat | {"models": ["black_scholes"]}, "/v1/comparisons"),
        run(client, returns | {"model": "black_scholes"}, "/v1/estimations"),
        cancel(client, submit(client, slow())),
    ]
    return [
        *(f"/v1/jobs/{job['id']}{part}" for job in made for part in ("", "/request")),
        *(
            f"/v1/quote-sets/{quote_set}{part}"
            for part in ("", "/quotes", "/quotes?status=dropped")
        ),
        "/v1/parameters?underlying=OLD",
        "/v1/parameters/latest?underlying=OLD&model=heston",
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Embedded(folder, 1) as service:
            answers = {path: service.client.get(path).json() for path in make_data(service.client)}
        with Embedded(folder, 0) as service:
            queued = submit(service.client, quick(quotes=quick()["quotes"][::5]))["id"]
        stored = sqlite3.connect(Path(folder, "data", "smilefit.db"))
        stored.row_factory = sqlite3.Row
        stored.execute("UPDATE jobs SET worker = 'host:1' WHERE worker IS NOT NULL")
        record = {
            "revision": stored.execute("SELECT * FROM alembic_version").fetchone()[0],
            "tables": {
                table.name: [dict(row) for row in stored.execute(f"SELECT * FROM {table.name}")]
                for table in metadata.sorted_tables
            },
            "answers": answers,
            "queued": queued,
        }
    with (RELEASES / f"{__version__}.json").open("x") as file:
        print(json.dumps(record, separators=(",", ":")), file=file)


if __name__ == "__main__":
    main()
