"""From what Python callers pass to what requests hold."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from smilefit.base.errors import InputError
from smilefit.market import Market

MarketLike: TypeAlias = Market | Mapping[str, Any]


def plain(given: Any) -> Any:
    """The same with numpy's arrays and numbers as Python's, which is what requests hold."""
    if isinstance(given, Mapping):
        return {name: plain(item) for name, item in given.items()}
    if isinstance(given, list | tuple):
        return [plain(item) for item in given]
    return given.tolist() if hasattr(given, "tolist") else given


def broadcast(columns: Mapping[str, Any]) -> tuple[Any, ...]:
    try:
        return np.broadcast_arrays(*map(np.asarray, columns.values()))
    except ValueError:
        shapes = ", ".join(
            f"{name} {np.shape(each)}" for name, each in columns.items() if np.ndim(each)
        )
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None
