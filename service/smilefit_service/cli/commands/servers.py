"""The commands that run the service: serve, worker and migrate."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from smilefit_service.settings import Settings

_DEFAULT_WORKERS = 4


def register(app: typer.Typer) -> None:
    for command in (serve, worker, migrate):
        app.command(rich_help_panel="Service")(command)


def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="Processes that run jobs when there is no broker.",
            show_default=f"one a core, up to {_DEFAULT_WORKERS}",
        ),
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Show the bundled DAX surface, calibrated.")
    ] = False,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback without API keys.")
    ] = False,
    processes: Annotated[
        int, typer.Option(min=1, help="Processes that answer requests. Each uses one core.")
    ] = 1,
) -> None:
    """Run the HTTP service. With no broker it also runs the jobs."""
    from smilefit_worker.processes import preload, usable_cores

    settings = configured()
    context.with_resource(_counted_together(processes))
    preload("smilefit_service.preloaded")

    from smilefit.base.errors import SmilefitError
    from smilefit_service import server
    from smilefit_service.first_start import example_fit
    from smilefit_service.http.access import read_keys

    def announce(address: str) -> None:
        if example:
            try:
                typer.echo(example_fit(address, read_keys(settings)))
            except (SmilefitError, OSError) as error:
                typer.echo(f"warning: {error}", err=True)
        typer.echo(f"smilefit is running at {address} (API: {address}/docs). Ctrl-C stops it.")

    if settings.broker_url and workers is not None:
        typer.echo(
            "warning: with a broker, `smilefit worker` runs the jobs, not --workers", err=True
        )
    size = min(usable_cores(), _DEFAULT_WORKERS) if workers is None else workers
    server.serve(settings, host, port, size, allow_anonymous, announce, processes)


@contextmanager
def _counted_together(processes: int) -> Iterator[None]:
    """prometheus_client looks for this variable once, when it is imported."""
    if processes == 1:
        os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)
        yield
        return
    with TemporaryDirectory(prefix="smilefit-metrics-", ignore_cleanup_errors=True) as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield


def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Jobs at a time.", show_default="one a core")
    ] = None,
) -> None:
    """Run a Celery worker. It needs SMILEFIT_DATABASE_URL and SMILEFIT_BROKER_URL."""
    from smilefit_worker.processes import usable_cores
    from smilefit_worker.runners.celery_worker import run_worker

    settings = configured()
    raise typer.Exit(run_worker(settings, concurrency or usable_cores()))


def migrate() -> None:
    """Bring the database to the current schema. No earlier release may be running on it."""
    from smilefit_worker.store import migration
    from smilefit_worker.store.database import Database

    def idle_workers() -> list[str]:
        from smilefit_worker.runners.broker import listening_workers

        return listening_workers(settings)

    settings = configured()
    migration.migrate(Database(settings), idle_workers=idle_workers)
    typer.echo("The database has the current schema.")


def configured(log_level: str | None = None) -> "Settings":
    from smilefit_service.settings import Settings
    from smilefit_worker.logs import configure_logs
    from smilefit_worker.settings import read_settings

    settings = read_settings(Settings)
    configure_logs(log_level or settings.log_level)
    return settings
