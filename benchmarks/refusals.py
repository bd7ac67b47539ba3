"""How long the service takes to refuse the costliest bodies, and in how much memory.

python -m benchmarks.refusals
"""

import json
import time

from benchmarks.service import peak_during, running
from smilefit.base.limits import MAX_OPTIONS, MAX_QUOTES
from tests.servers.workload import many_prices, smile


def joined(template, count):
    return ",".join(template.replace("#", str(number)) for number in range(count))


def bodies():
    """Each body's name, route and text."""
    params, words = joined('"#":"x"', 2_900_000), joined('"#"', 2_100_000)
    yield "2.9 million params", "prices", '{"params": {' + params + "}}"
    yield "2.1 million greeks", "prices", '{"greeks": [' + words + "]}"
    quotes = joined("{" + ",".join(f'"{c}#":"#"' for c in "abcdefghi") + "}", MAX_QUOTES)
    yield "200,000 quotes of wrong fields", "calibrations", '{"quotes": [' + quotes + "]}"
    curve = [{str(number): 1} for number in range(10_000)]
    yield "wrong curves", "prices", json.dumps({"market": {"rate": curve, "forwards": curve}})
    yield "100,000 wrong returns", "estimations", json.dumps({"returns": ["x"] * 100_000})
    prices, fit = many_prices(MAX_OPTIONS), smile(40, MAX_QUOTES // 40) | {"model": "heston"}
    prices["options"][-1]["strike"] = fit["quotes"][-1]["strike"] = -1
    yield "the last of the most options", "prices", json.dumps(prices)
    yield "the last of the most quotes", "calibrations", json.dumps(fit)


def main():
    for name, route, text in bodies():
        body, seconds = text.encode(), []

        def refuse(client, route=route, body=body, seconds=seconds):
            for _ in range(3):
                started = time.perf_counter()
                assert client.post(f"/v1/{route}", content=body).status_code in (413, 422)
                seconds.append(time.perf_counter() - started)

        with running(workers=0) as service:
            peak = peak_during(service, refuse)
        print(f"{name:<32}{len(body) / 2**20:>4.0f} MiB{sorted(seconds)[1]:>7.2f} s{peak:>6.0f} MB")


if __name__ == "__main__":
    main()
