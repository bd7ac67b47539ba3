"""The `smilefit` command. Commands import what they need when they run, so --help is quick."""

import os

import typer

from smilefit_service.cli import files, servers

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

app = typer.Typer(
    help="Price European options, and calibrate models to market quotes.",
    no_args_is_help=True,
    add_completion=False,
    # Tracebacks with local variables would show API keys and passwords.
    pretty_exceptions_enable=False,
)
files.register(app)
servers.register(app)


def main() -> None:
    # Before numpy loads. The matrices are small, and the cores are for jobs side by side.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    app()
