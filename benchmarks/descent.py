"""The product's Levenberg-Marquardt against scipy's least_squares, on the same residuals.

python -m benchmarks.descent
"""

from time import perf_counter

import numpy as np
from scipy.optimize import least_squares

from benchmarks.surfaces import REFERENCE, from_file
from smilefit.calibration.preparation import prepare
from smilefit.calibration.request import CalibrationRequest
from smilefit.calibration.search.descent import descend
from smilefit.calibration.search.monitor import Monitor

STARTS, TOLERANCE = 32, 1e-6


def by_scipy(landscape, start):
    space, root, latest = landscape.space, np.sqrt(landscape.grid.surface.weight), {}

    def residuals(point):
        errors, latest["jacobian"] = landscape.errors(space.decode(point[None]), space.names)
        return errors[0] * root

    def jacobian(point):
        return (space.slopes(point[None]) @ latest["jacobian"])[0].T * root[:, None]

    return 2 * least_squares(residuals, start, jacobian, (0, 1), ftol=TOLERANCE, max_nfev=100).cost


@np.errstate(all="ignore")
def main() -> None:
    request = CalibrationRequest(model="bates", **from_file(REFERENCE / "surface_dax_104.csv"))
    search = prepare(request, Monitor(None, None)).search
    landscape, starts = search.rough, search.starts(STARTS)
    for name, run in {
        "smilefit": lambda: (
            descend(landscape.quadratics, search.monitor, starts, 100, TOLERANCE).costs
        ),
        "scipy": lambda: np.array([by_scipy(landscape, start) for start in starts]),
    }.items():
        start = perf_counter()
        errors = np.sqrt(run())
        best = np.count_nonzero(errors < 1.005 * errors.min())
        print(
            f"{name}: {perf_counter() - start:.2f} s; {best} of {STARTS} reach {errors.min():.5f}"
        )


if __name__ == "__main__":
    main()
