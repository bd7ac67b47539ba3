"""What the fork server imports, so that no child has to."""

from importlib import import_module

from smilefit_worker.collector import collect_less

collect_less()
# Each child runs the command's script again, and each upload needs scipy's splines.
for name in ("smilefit_service.server", "smilefit_service.cli", "scipy.interpolate"):
    import_module(name)
