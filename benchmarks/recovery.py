"""Do the methods get known parameters back, with no starting point?

python -m benchmarks.recovery [--seeds 5] [--methods auto,pso]
"""

import argparse
import json
from statistics import median
from time import process_time

from benchmarks.surfaces import REFERENCE, from_model, grid
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate
from smilefit.calibration.search.methods import METHODS

SETS = json.loads((REFERENCE / "recovery_sets.json").read_text())


def recover(case: dict, **controls):
    """The fit, and its worst parameter error as a share of max(|value|, 0.1)."""
    options = grid(case["strikes"], case["maturities"])
    surface = from_model(case["model"], case["params"], case["market"], options)
    result = calibrate(CalibrationRequest(model=case["model"], **surface, **controls))
    errors = [abs(result.params[n] - x) / max(abs(x), 0.1) for n, x in case["params"].items()]
    return result, max(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--methods", default=",".join(METHODS))
    arguments = parser.parse_args()
    print("| Method | Within 1e-3 | Within 1e-4 | Evaluations | Seconds | Slowest | Missed |")
    print("|---|---|---|---|---|---|---|")
    for method in arguments.methods.split(","):
        errors, evaluations, seconds, missed = [], [], [], set()
        for case in SETS:
            for seed in range(arguments.seeds):
                start = process_time()
                result, error = recover(case, method=method, seed=seed)
                seconds.append(process_time() - start)
                errors.append(error)
                evaluations.append(result.fit.evaluations)
                if error > 1e-3:
                    missed.add(case["name"])
        print(
            f"| `{method}` | {sum(e <= 1e-3 for e in errors)} of {len(errors)} "
            f"| {sum(e <= 1e-4 for e in errors)} | {median(evaluations):,.0f} "
            f"| {median(seconds):.2f} | {max(seconds):.1f} | {', '.join(sorted(missed))} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
