"""Lists that print as tables."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from smilefit.base.notices import Notice, classified
from smilefit.display.frames import by_column, frame
from smilefit.display.summary import Block, Outline, Summarised, block_of, counted, notes
from smilefit.models import MODELS, ModelInfo

if TYPE_CHECKING:
    from pandas import DataFrame

_MAIN = ("status", "underlying", "model", "valuation_date", "published", "iv_rmse")
_SHOWN = {False: _MAIN, True: (*_MAIN, "inside_spread", "calibration")}
_OF_MARKS = ("inside_spread", "iv_rmse")


class FitList(Summarised, list[dict[str, Any]]):
    """Fits in brief: the API's records of a history or a batch."""

    def to_frame(self) -> "DataFrame":
        """One row for each, with a column for each parameter and error."""
        return frame(self._columns())

    def _columns(self) -> dict[str, Any]:
        return by_column(
            {name: value for name, value in each.items() if name not in ("params", "fit", "marks")}
            | (each.get("params") or {})
            | (each.get("fit") or {})
            | {f"marks_{name}": each["marks"][name] for name in _OF_MARKS if each.get("marks")}
            for each in self
        )

    def _outline(self, whole: bool) -> Outline:
        statuses = Counter(each["status"] for each in self if "status" in each)
        known, shown = self._columns(), [*_SHOWN[whole], *(f"marks_{name}" for name in _OF_MARKS)]
        columns = {"#": np.arange(len(self))} | {n: known[n] for n in shown if n in known}
        errors = [f"[{n}] {each['error']}" for n, each in enumerate(self) if each.get("error")]
        return Outline(
            counted(len(self), "calibration"),
            [", ".join(f"{count:,} {name}" for name, count in statuses.items())]
            if statuses
            else [],
            [block_of(columns, whole)],
            [
                Notice.model_validate(each).about(f"[{n}]")
                for n, fit in enumerate(self)
                for each in classified(fit)["notices"]
            ],
            notes("Not fitted", errors, whole),
        )


class ModelList(Summarised, list[ModelInfo]):
    def _outline(self, whole: bool) -> Outline:
        columns = {"Model": [model.name for model in self]}
        if whole:
            columns["Alias"] = [", ".join(model.aliases) for model in self]
            columns["Description"] = [model.description for model in self]
        else:
            columns["Parameters"] = [" ".join(x.name for x in model.parameters) for model in self]
        return Outline(f"{len(self)} models", [], [Block.of(columns)])


def list_models() -> ModelList:
    """Every model, with its parameters' meanings, domains and search ranges."""
    return ModelList(model.describe() for model in MODELS)
