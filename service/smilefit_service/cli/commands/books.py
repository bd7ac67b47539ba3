"""`smilefit book` and `smilefit explain`: their flags."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from smilefit_service.cli.commands.servers import configured
from smilefit_service.cli.flags import (
    FILE,
    MARKET,
    NoMarks,
    TableFlags,
    flag,
    given,
    listed,
    parsed,
    with_flag_groups,
)
from smilefit_service.cli.output import Output

_FITS, _GRID = "The fits", "Scenarios: each combination"
_Texts = list[str] | None
PositionFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A file of positions, or a request as for the API.")
]


@dataclass(frozen=True)
class PositionFlags(TableFlags):
    model: Annotated[str | None, flag(_FITS, "NAME", "By default, the latest fit's.")] = None
    term_structure: Annotated[str | None, flag(_FITS, "NAME", "none, shared or by_part.")] = None
    multiplier: Annotated[
        float | None, flag(FILE, "UNITS", "In one contract, if the file counts contracts.")
    ] = None
    exercise: Annotated[str | None, flag(FILE, "STYLE", "european or american.")] = None


def register(app: typer.Typer) -> None:
    for command in (book, explain):
        app.command(rich_help_panel="Service")(with_flag_groups(command))


def book(
    file: PositionFile,
    *,
    greeks: Annotated[
        _Texts, flag(None, "NAMES", "As for `smilefit price`, such as black_delta,black_vega.")
    ] = None,
    output: Output,
    fit: Annotated[
        _Texts, flag(_FITS, "UNDERLYING=FILE", "Saved with --json; in place of the service's.")
    ] = None,
    as_of: Annotated[str | None, flag(_FITS, "TIME", "Use the fits that were latest then.")] = None,
    max_age_days: Annotated[float | None, flag(_FITS, "DAYS", "Refuse older fits.")] = None,
    no_marks: NoMarks = False,
    spot: Annotated[_Texts, flag(MARKET, "UNDERLYING=PRICE", "By default, the fit's.")] = None,
    valuation_date: Annotated[str | None, flag(MARKET, "DATE", "Roll all the fits to it.")] = None,
    spot_shift: Annotated[_Texts, flag(_GRID, "SHARES", "Such as -0.1,0,0.1.")] = None,
    vol_shift: Annotated[_Texts, flag(_GRID, "VOLS", "Such as 0,0.05 for five points.")] = None,
    days: Annotated[_Texts, flag(_GRID, "DAYS", "That pass, such as 0,1,7.")] = None,
    smile: Annotated[_Texts, flag(_GRID, "RULES", "moves (the default) or sticky_strike.")] = None,
    reading: PositionFlags,
) -> None:
    """Price a file of positions from the latest fits, with totals and scenarios."""
    from smilefit_service.cli.work.books import run_book, scenario_grid

    shifts = {"spot_shift": spot_shift, "vol_shift": vol_shift, "days": days, "smile": smile}
    fields = {
        "greeks": listed(greeks),
        "as_of": as_of,
        "max_age_days": max_age_days,
        "marks": False if no_marks else None,
        "valuation_date": valuation_date,
        "scenarios": scenario_grid(
            {name: list(map(parsed, listed(texts))) for name, texts in shifts.items()}
        ),
    }
    settings = configured(log_level="WARNING")
    run_book(settings, file, given(fields), reading.fields(), spot or [], fit or [], output)


def explain(
    file: PositionFile,
    *,
    output: Output,
    start: Annotated[
        str | None, flag(_FITS, "DATE", "Picks the service's latest fits by then.", "--from")
    ] = None,
    end: Annotated[str | None, flag(_FITS, "DATE", "The same.", "--to")] = None,
    before: Annotated[
        _Texts, flag(_FITS, "UNDERLYING=FILE", "Saved with --json; in place of --from.")
    ] = None,
    after: Annotated[_Texts, flag(_FITS, "UNDERLYING=FILE", "In place of --to.")] = None,
    no_marks: NoMarks = False,
    settlements: Annotated[
        str | None, flag(MARKET, "JSON", 'Spots at expiry: {"AAPL": {"2016-01-29": 97.34}}.')
    ] = None,
    reading: PositionFlags,
) -> None:
    """Explain a book's profit and loss between two dates by delta, gamma, vega, theta and carry."""
    from smilefit_service.cli.work.books import run_explanation

    fields = {"from": start, "to": end, "settlements": parsed(settlements)}
    fields["marks"] = False if no_marks else None
    settings = configured(log_level="WARNING")
    run_explanation(
        settings, file, given(fields), reading.fields(), before or [], after or [], output
    )
