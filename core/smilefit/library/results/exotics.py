"""Prices of exotics."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from smilefit.library.display.frames import by_column, frame
from smilefit.library.display.summary import Summary, block_of, counted, notes
from smilefit.library.results.base import LibraryResult
from smilefit.pricing.exotics import request

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("price", "fair_variance", "standard_error", "delta", "method", "iv_rmse", "fits_well")


def _by_model(result: request.ExoticResult) -> Mapping[str, request.ExoticPrice]:
    return {result.model: result} if result.by_model is None else result.by_model


class ExoticsResult(LibraryResult, request.ExoticsResult):
    """Each product's price; from a ranking, under each of its models."""

    def to_frame(self) -> "pd.DataFrame":
        """One row for each product and model."""
        return frame(by_column(self._rows()))

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"product": place, "model": model}
            | {
                name: figure
                for name in _FIGURES
                if (figure := getattr(own, name, None)) is not None
            }
            for place, result in enumerate(self.results)
            for model, own in _by_model(result).items()
        ]

    def _summary(self, whole: bool) -> Summary:
        warnings = self.warnings + [
            f"products[{place}]: {warning}"
            for place, result in enumerate(self.results)
            for warning in result.warnings
        ]
        return Summary.of(
            counted(len(self.results), "exotic option"),
            [],
            [block_of(by_column(self._rows()), whole)],
            notes("Warning", warnings, whole),
        )
