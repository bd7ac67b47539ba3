"""Modules that have moved, under the paths that released programs import them by."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    **{
        f"smilefit.calibration.methods{name}": f"smilefit.calibration.search.methods{name}"
        for name in ("", ".annealing", ".genetic", ".swarm", ".three_phase")
    },
    "smilefit.calibration.methods.options": "smilefit.calibration.search.methods.tuning",
    "smilefit.calibration.curves": "smilefit.calibration.result.curves",
    "smilefit.errors": "smilefit.base.errors",
    "smilefit.library.results": "smilefit.display",
    "smilefit.library.results.base": "smilefit.display.result",
    "smilefit.library.results.estimates": "smilefit.estimation",
    "smilefit.library.results.exotics": "smilefit.pricing.exotics.request",
    "smilefit.library.results.fits": "smilefit.calibration.result",
    "smilefit.library.results.prices": "smilefit.pricing.prices",
    "smilefit.library.results.quote_sets": "smilefit.quotes",
    "smilefit.library.results.rankings": "smilefit.calibration.result.ranking",
    "smilefit.limits": "smilefit.base.limits",
    "smilefit.pricing.exotics.products.returns": "smilefit.pricing.exotics.products",
    "smilefit.progress": "smilefit.base.progress",
    "smilefit.schema": "smilefit.base.schema",
    "smilefit.quotes.options": "smilefit.quotes.request",
    "smilefit_worker.batches": "smilefit_worker.results",
    "smilefit_worker.fits": "smilefit_worker.store.fits",
    "smilefit_worker.jobs": "smilefit_worker.store.jobs",
    "smilefit_worker.quote_sets": "smilefit_worker.store.quote_sets",
}
# By former path, the names that changed on the way.
_RENAMED = {
    "smilefit.library.results.base": {"LibraryResult": "Printable"},
    "smilefit.library.results.rankings": {"BareFit": "RankedFit"},
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = moved = import_module(_MOVED[module.__name__])
        for former, name in _RENAMED.get(module.__name__, {}).items():
            setattr(moved, former, getattr(moved, name))


def forward_former_paths() -> None:
    # In front, or a folder of bytecode left by an earlier release would be found first.
    sys.meta_path.insert(0, _Forwarder())
