"""Where `--report` may write."""

import os
from pathlib import Path

from smilefit.base.errors import InputError
from smilefit.library.display.report import write_report as write_report
from smilefit_service.cli.inputs import STANDARD_INPUT


def check_writable(path: Path | None, source: Path) -> None:
    """Refuse a bad path before the fit, which may take minutes."""
    if path is None:
        return
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: give --report a file in a writable folder")
    source = Path("/dev/stdin") if source == STANDARD_INPUT else source
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--report would overwrite the quotes in {source}: give another name")
