"""Time the estimates: python -m benchmarks.estimation [PRICE_FILE [START END]].

Without a file, the returns are heavy-tailed draws of several lengths.
"""

import sys
import time
from datetime import date
from pathlib import Path

import numpy as np

from smilefit.estimation import EstimationRequest, estimate
from smilefit.quotes import read_price_history

REPEATS = 3


def series(arguments: list[str]) -> list[list[float]]:
    if not arguments:
        random = np.random.default_rng(0)
        return [(0.01 * random.standard_t(4, size)).tolist() for size in (1000, 10_000, 100_000)]
    span = dict(zip(("start", "end"), map(date.fromisoformat, arguments[1:]), strict=False))
    history = read_price_history(Path(arguments[0]).read_bytes(), **span)
    return [np.diff(np.log(history.prices)).tolist()]


def main() -> None:
    print(f"{'model':<14}{'returns':>9}{'log-likelihood':>16}{'CPU seconds':>13}")
    for returns in series(sys.argv[1:]):
        for model in ("black_scholes", "merton", "kou"):
            request = EstimationRequest(model=model, returns=returns)
            seconds = []
            for _ in range(REPEATS):
                started = time.process_time()
                result = estimate(request)
                seconds.append(time.process_time() - started)
            print(
                f"{model:<14}{len(returns):>9}{result.log_likelihood:>16.2f}{min(seconds):>13.3f}"
            )


if __name__ == "__main__":
    main()
