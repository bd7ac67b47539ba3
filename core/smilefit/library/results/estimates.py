"""An estimate."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from smilefit import estimation
from smilefit.library.display.frames import frame
from smilefit.library.display.report import write_report
from smilefit.library.display.summary import Summary, notes
from smilefit.library.results.base import Savable
from smilefit.library.results.fits import parameter_block
from smilefit.library.results.priceable import Priceable

if TYPE_CHECKING:
    from pandas import DataFrame

_FIGURES = ("intensity_up", "intensity_down", "drift", "expected_return", "total_vol")


class EstimationResult(Priceable, Savable, estimation.EstimationResult):
    """Real-world parameters, by the year. It has no market, so `price` needs a `spot`."""

    def to_frame(self) -> "DataFrame":
        """The value and the standard error of each parameter and figure, by name."""
        values = self._values()
        errors = np.array([self.uncertainty.standard_errors.get(name) for name in values], float)
        return frame({"value": list(values.values()), "standard_error": errors}, list(values))

    def report(self, path: str | PathLike[str]) -> None:
        """Write the estimate as one HTML page, which needs no server."""
        write_report(Path(path), self._title(), self, [])

    def _title(self) -> str:
        return (
            f"{self.model}, from {self.observations:,} returns at {self.periods_per_year:g} a year"
        )

    def _values(self) -> dict[str, float]:
        figures = {name: getattr(self, name) for name in _FIGURES}
        return self.params | {name: each for name, each in figures.items() if each is not None}

    def _summary(self, whole: bool) -> Summary:
        return Summary.of(
            self._title(),
            [f"Log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"],
            [parameter_block(self._values(), self.uncertainty)],
            notes("Warning", self.warnings, whole),
        )
