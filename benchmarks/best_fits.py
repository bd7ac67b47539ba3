"""Does `auto` reach the best known fit of every model, whatever the seed?

python -m benchmarks.best_fits [--seeds 5] [further surface files]
"""

import argparse
import json
from pathlib import Path

from benchmarks.surfaces import REFERENCE, from_file
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.run import calibrate
from smilefit.models import MODELS, find_model

BEST = {
    surface: {find_model(name).name: rmse for name, rmse in fits.items()}
    for surface, fits in json.loads((REFERENCE / "best_fits.json").read_text()).items()
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    files = [REFERENCE / "surface_dax_48.csv", REFERENCE / "surface_dax_104.csv", *arguments.files]
    surfaces = {file.name: from_file(file) for file in files}
    print("Worst RMSE over the seeds in vol points, and its distance from the best known.\n")
    print("| Model | " + " | ".join(surfaces) + " |\n|---" + "|---" * len(surfaces) + "|")
    for model in MODELS:
        cells = []
        for name, surface in surfaces.items():
            errors = [
                calibrate(CalibrationRequest(model=model.name, seed=seed, **surface)).fit.iv_rmse
                for seed in range(arguments.seeds)
            ]
            best = BEST.get(name, {}).get(model.name, min(errors))
            cells.append(f"{100 * max(errors):.3f} ({max(errors) / best - 1:+.2%})")
        print(f"| `{model.name}` | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
