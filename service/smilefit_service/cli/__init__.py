"""The `smilefit` command. Commands import what they need when they run, so --help is quick."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from smilefit_service.cli.command import Command, Group
from smilefit_service.cli.commands import books, files, profiles, servers, stored

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

app = typer.Typer(
    help="Price options, and calibrate models to market quotes.",
    cls=Group,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    # Tracebacks with local variables would show API keys and passwords.
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"smilefit {version('smilefit')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


files.register(app)
profiles.register(app)
servers.register(app)
stored.register(app)
books.register(app)
for registered in app.registered_commands:
    registered.cls = Command


def main() -> None:
    # Before numpy loads. The matrices are small, and the cores are for jobs side by side.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    try:
        sys.exit(app(args=sys.argv[1:] or ["--help"], standalone_mode=False))
    except typer.TyperException as error:
        # A mistake in the flags gets one line, like any other.
        typer.echo(f"error: {' '.join(error.format_message().split())}", err=True)
        sys.exit(2)
