"""Lists that print as tables."""

from typing import TYPE_CHECKING, Any

from smilefit.library.display.frames import by_column, frame
from smilefit.library.display.summary import Block, Summarised, Summary, block_of, counted, notes
from smilefit.models import MODELS, ModelInfo

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN = ("status", "underlying", "model", "valuation_date", "published", "iv_rmse")


class FitList(Summarised, list[dict[str, Any]]):
    """Fits in brief: the API's records of a history or a batch."""

    def to_frame(self) -> "DataFrame":
        """One row for each, with a column for each parameter and error."""
        return frame(self._columns())

    def _columns(self) -> dict[str, Any]:
        return by_column(
            {name: value for name, value in each.items() if name not in ("params", "fit")}
            | (each.get("params") or {})
            | (each.get("fit") or {})
            for each in self
        )

    def _summary(self, whole: bool) -> Summary:
        columns = self._columns()
        block = block_of({name: columns[name] for name in _SHOWN if name in columns}, whole)
        errors = [f"[{n}] {each['error']}" for n, each in enumerate(self) if each.get("error")]
        doubts = [
            f"[{n}] {text}" for n, each in enumerate(self) for text in each.get("warnings", ())
        ]
        remarks = notes("Error", errors, whole) + notes("Warning", doubts, whole)
        return Summary.of(counted(len(self), "calibration"), [], [block], remarks)


class ModelList(Summarised, list[ModelInfo]):
    def _summary(self, whole: bool) -> Summary:
        rows = [
            [model.name, " ".join(each.name for each in model.parameters)]
            + [model.description] * whole
            for model in self
        ]
        headers = ["Model", "Parameters"] + ["Description"] * whole
        return Summary.of(f"{len(self)} models", [], [Block(headers, rows)], [])


def list_models() -> ModelList:
    """Every model, with its parameters' meanings, domains and search ranges."""
    return ModelList(model.describe() for model in MODELS)
