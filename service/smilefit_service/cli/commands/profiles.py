"""`smilefit profiles` and `smilefit read`: their flags."""

from pathlib import Path
from typing import Annotated

import typer

from smilefit_service.cli.flags import (
    FILE,
    MarketFlags,
    QuoteFileFlags,
    flag,
    given,
    with_flag_groups,
)
from smilefit_service.cli.output import Output


def register(app: typer.Typer) -> None:
    for command in (read, profiles):
        app.command()(with_flag_groups(command))


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Of quotes; - is standard input.")],
    *,
    positions: Annotated[
        bool, flag(None, None, "The file holds positions.", "--positions")
    ] = False,
    save_profile: Annotated[
        Path | None, flag(None, "FILE", "Write what was inferred and given, for --profile.")
    ] = None,
    output: Output,
    multiplier: Annotated[
        float | None, flag(FILE, "UNITS", "In one contract of a position.")
    ] = None,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Show how a file of quotes or positions is read, and save that as a profile."""
    from smilefit_service.cli.work.profiles import run_reading

    fields = market.fields() | reading.fields() | given({"multiplier": multiplier})
    run_reading(file, fields, positions, save_profile, output)


def profiles(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this one, to start your own from.")
    ] = None,
) -> None:
    """List the vendors' profiles, or print one."""
    from smilefit_service.cli.work.profiles import show_profiles

    show_profiles(name)
