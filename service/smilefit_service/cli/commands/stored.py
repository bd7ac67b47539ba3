"""The commands that work on the service's database, whether or not it runs."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from smilefit_service.cli.commands.servers import configured
from smilefit_service.cli.flags import (
    FIT,
    FitFlags,
    MarketFlags,
    QuoteFileFlags,
    flag,
    with_flag_groups,
)
from smilefit_service.cli.output import Output


def register(app: typer.Typer) -> None:
    for command in (with_flag_groups(batch), prune, backup):
        app.command(rich_help_panel="Service")(command)


def batch(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A quote file, or a batch as for the API.")
    ],
    *,
    model: Annotated[str | None, flag(None, "NAME", "See `smilefit models`.")] = None,
    marks: Annotated[bool, flag(None, None, "Mark each chain too.", "--marks")] = False,
    label: Annotated[str | None, flag(None, "TEXT", "By default, the file's name.")] = None,
    output: Output,
    regularize: Annotated[
        bool, flag(FIT, None, "Regularise each day to the one before.", "--regularize")
    ] = False,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Fit each date and underlying of a file, and file the fits in the service's histories."""
    from smilefit_service.cli.work import batches

    settings = configured(log_level="WARNING")
    template = batches.template(model, regularize, fit) | ({"marks": True} if marks else {})
    fields = market.fields() | reading.fields()
    batches.run_batch(settings, file, template, fields, label, output)


def prune(
    older_than: Annotated[
        float, typer.Option(min=0, max=36_500, metavar="DAYS", help="Since a job ended.")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be dropped, and drop nothing.")
    ] = False,
) -> None:
    """Drop old jobs' requests and quotes, and unused quote sets. Histories and fits stay."""
    from smilefit_worker.store import migration
    from smilefit_worker.store.bulk import pruning
    from smilefit_worker.store.database import Database

    if older_than != older_than:
        raise typer.BadParameter("--older-than must be a number of days")
    settings = configured()
    database = Database(settings)
    migration.check_schema(database)
    done = pruning.prune(database, timedelta(older_than), dry_run)
    typer.echo(
        f"{'Would drop' if dry_run else 'Dropped'} the requests and quotes of {done.jobs:,} jobs "
        f"that ended before {done.before:%Y-%m-%d %H:%M} UTC, and {done.quote_sets:,} unused "
        f"quote sets: {done.bytes / 1e6:,.2f} MB."
    )


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="It must not exist yet.")],
) -> None:
    """Copy the database to a file, and check the copy. The service may be running."""
    from smilefit_worker.store.backup import back_up
    from smilefit_worker.store.database import Database

    settings = configured()
    back_up(database := Database(settings), file)
    typer.echo(
        f"Copied {database.place} to {file}, and checked it: {file.stat().st_size / 1e6:,.2f} MB."
    )
