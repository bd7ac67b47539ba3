"""One of everything that a release can store, for every later release to open."""

from smilefit.estimation import EstimationRequest
from smilefit_service.examples import examples
from tests.servers.workload import cancel, quick, run, slow, smile, submit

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


def make_later_data(client):
    """What the second release added."""
    surface = smile(3, 7) | {"model": "heston", "method": "local", "underlying": "LATER"}
    paced = run(client, surface | {"term_structure": "by_part"})
    withdrawn = run(client, surface)
    client.post(f"/v1/parameters/{withdrawn['id']}/withdraw").raise_for_status()
    chained = surface | {"regularization": {"prior": "previous", "strength": 1}}
    batch = run(client, {"label": "night", "calibrations": [chained, {}, chained]}, "/v1/batches")
    swap = {"kind": "variance_swap", "maturity": 1}
    exotics = run(client, {"calibration": paced["id"], "products": [swap]}, "/v1/exotics")
    items = [{"id": item["calibration"]} for item in batch["result"]["items"]]
    jobs = (paced, batch, exotics, *items)
    return [
        *(f"/v1/jobs/{job['id']}{part}" for job in jobs for part in ("", "/request")),
        f"/v1/jobs/{withdrawn['id']}/request",
        "/v1/parameters?underlying=LATER",
        "/v1/parameters/latest?underlying=LATER&term_structure=by_part",
        f"/v1/parameters/latest?underlying=LATER&as_of={withdrawn['finished_at']}",
    ]
