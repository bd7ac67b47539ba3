"""A fit to American quotes warns of options that are European only by default, on each way in."""

import pytest

import smilefit
from tests.american.test_ways_in import CHAIN, terminal
from tests.notices import codes_of, notice_of
from tests.servers.workload import quick, run, unique

pytestmark = pytest.mark.xdist_group("embedded")

QUICK = {"model": "black_scholes", "method": "local"}
PUT = {"type": "put", "strike": 400, "maturity": 0.5}
SILENT = [
    PUT | {"exercise": "european"},
    PUT | {"exercise": "american"},
    PUT | {"type": "digital_put"},
]
POSITIONS = "underlying,type,strike,years,quantity\n{0},put,400,0.5,1\n{0},stock,,,1\n"


def warns(result):
    return "exercise_unset" in codes_of(result, "warning")


@pytest.fixture(scope="module")
def chain():
    return smilefit.read_quotes(CHAIN, exercise="american", rate=0.05)


@pytest.fixture(scope="module")
def fit(chain):
    return smilefit.calibrate(quotes=chain, **QUICK)


@pytest.fixture(scope="module")
def ranking(chain):
    return smilefit.compare(["black_scholes"], chain, method="local")


@pytest.fixture(scope="module")
def stored(embedded):
    """A request, and its job."""
    fields = {"exercise": "american", "rate": "0.05"}
    read = embedded.client.post("/v1/quote-sets", files={"file": CHAIN.read_bytes()}, data=fields)
    request = QUICK | {"quote_set": read.json()["id"], "underlying": unique()}
    return request, run(embedded.client, request)


def test_a_fit_in_the_library(chain, fit, ranking, tmp_path):
    fit.save(tmp_path / "fit.json")
    of_frame = smilefit.calibrate(quotes=chain.to_frame(), market=chain.market, **QUICK)
    for each in (fit, ranking.best, of_frame, smilefit.load(tmp_path / "fit.json")):
        assert each.exercise == "american"
        assert warns(each.price(**PUT))
    assert fit.price(**PUT).price == fit.price(**SILENT[0]).price
    assert not any(warns(fit.price(**option)) for option in SILENT)
    assert warns(fit.price(**PUT | {"type": ["digital_put", "call"]}))


def test_european_quotes_and_a_fit_saved_without_the_field_are_silent(chain, fit, tmp_path):
    plain = [
        each.model_copy(update={"american_bid": None, "american_ask": None})
        for each in chain.quotes
    ]
    (tmp_path / "old.json").write_text(fit.model_dump_json(exclude={"exercise"}))
    for each in (
        smilefit.calibrate(quotes=plain, market=chain.market, **QUICK),
        smilefit.load(tmp_path / "old.json"),
    ):
        assert each.exercise == "european"
        assert not warns(each.price(**PUT))


def test_a_book_in_the_library(fit, tmp_path):
    def book(options):
        held = [each | {"underlying": "X", "quantity": 1} for each in options]
        return smilefit.price_book(held, {"X": fit})

    silent = [*SILENT, {"type": "stock"}]
    assert not warns(book(silent))
    found = notice_of(book([*silent, PUT, PUT]), "exercise_unset")
    assert found["field"] == "positions[4].exercise"
    assert found["values"] == {"underlyings": ["X"], "model": "black_scholes"}
    (file := tmp_path / "book.csv").write_text(POSITIONS.format("X"))
    assert warns(smilefit.price_book(file, {"X": fit}))
    assert not warns(smilefit.price_book(file, {"X": fit}, exercise="european"))
    file.write_text("underlying,type,strike,years,quantity,exercise\nX,put,400,0.5,1,E\n")
    assert not warns(smilefit.price_book(file, {"X": fit}))


def test_the_terminal(fit, ranking, tmp_path):
    fit.save(saved := tmp_path / "fit.json")
    ranking.save(ranked := tmp_path / "ranking.json")
    (file := tmp_path / "book.csv").write_text(POSITIONS.format("X"))
    option = "--type put --strike 400 --maturity 6M"
    for command in (
        f"price {saved} {option}",
        f"price {ranked} {option}",
        f"book {file} --fit X={saved}",
    ):
        assert warns(terminal(command))
        assert not warns(terminal(f"{command} --exercise european"))


def test_each_kind_of_stored_fit(embedded, stored):
    client, (request, job) = embedded.client, stored
    compared = {"models": ["black_scholes"], "quote_set": request["quote_set"], "method": "local"}
    (entry,) = run(client, compared, "/v1/comparisons")["result"]["ranking"]
    (item,) = run(client, {"calibrations": [request]}, "/v1/batches")["result"]["items"]
    replayed = run(client, client.get(f"/v1/jobs/{job['id']}/request").json())
    assert job["result"]["exercise"] == entry["exercise"] == "american"

    def prices(source, options):
        return client.post("/v1/prices", json=source | {"options": options}).json()

    ids = job["id"], entry["calibration"], item["calibration"], replayed["id"]
    latest = {"underlying": job["underlying"], "model": job["model"]}
    for source in (latest, *({"calibration": each} for each in ids)):
        assert warns(prices(source, [*SILENT, PUT]))
    assert not warns(prices(latest, SILENT))
    assert not warns(prices({"calibration": run(client, quick())["id"]}, [PUT]))


def test_a_file_of_positions_over_http(embedded, stored):
    client, file = embedded.client, {"file": POSITIONS.format(stored[1]["underlying"])}
    for fields in ({}, {"exercise": "european"}):
        held = client.post("/v1/books/positions", files=file, data=fields).json()["positions"]
        assert warns(client.post("/v1/books", json={"positions": held}).json()) == (not fields)


def test_the_client(embedded, chain):
    with smilefit.Client(embedded.url) as client:
        name = unique()
        fit = client.calibrate(quotes=chain, underlying=name, **QUICK)
        assert warns(fit.price(**PUT))
        for option in (PUT, *SILENT):
            assert warns(client.price(calibration=fit.job, **option)) == (option is PUT)
            held = [option | {"underlying": name, "quantity": 1}]
            assert warns(client.price_book(held)) == (option is PUT)
