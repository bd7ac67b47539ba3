"""The commands that work on files, with no server. Each imports its work, so --help is quick."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from smilefit_service.cli.flags import (
    FILE,
    AsJson,
    DateOrder,
    DecimalMark,
    FitFlags,
    MarketFlags,
    QuoteFileFlags,
    Report,
    Sheet,
    flag,
    given,
    pairs,
    with_flag_groups,
)

QuoteFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A quote file or a JSON request; - is standard input."),
]
_OPTIONS = "The options: each type at each strike and maturity"


def register(app: typer.Typer) -> None:
    for command in (calibrate, compare, estimate, price, exotics, models):
        app.command()(_with_one_line_errors(with_flag_groups(command)))


def _with_one_line_errors(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**values: object) -> None:
        from smilefit.base.errors import InputError, SmilefitError

        try:
            command(**values)
        except SmilefitError as error:
            typer.echo(f"error: {' '.join(str(error).split())}", err=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return run


def calibrate(
    file: QuoteFile,
    *,
    model: Annotated[str | None, flag(None, "NAME", "See `smilefit models`.")] = None,
    as_json: AsJson = False,
    report: Report = None,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Fit a model to option quotes."""
    from smilefit_service.cli.work import fitting

    quotes = fitting.read_fit_file(file, fit, market, reading)
    fitting.run_calibration(quotes, model, as_json, report)


def compare(
    file: QuoteFile,
    *,
    models: Annotated[
        list[str] | None, flag(None, "NAMES", "Separated by commas; all of them by default.")
    ] = None,
    rank_by: Annotated[str | None, flag(None, "NAME", "error, aic, bic or out_of_sample.")] = None,
    as_json: AsJson = False,
    report: Report = None,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Fit several models to the same quotes, and rank them."""
    from smilefit_service.cli.work import fitting

    names = _split(models)
    choice = given({"models": "all" if names == ["all"] else names, "rank_by": rank_by})
    fitting.run_comparison(
        fitting.read_fit_file(file, fit, market, reading), choice, as_json, report
    )


def estimate(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A price file or a JSON request; - is standard input."),
    ],
    model: Annotated[
        str | None, flag(None, "NAME", "kou (the default), merton or black_scholes.")
    ] = None,
    periods_per_year: Annotated[
        float | None, flag(None, "NUMBER", "By default from the dates: 252, 365, 52, 12 or 4.")
    ] = None,
    as_json: AsJson = False,
    report: Report = None,
    start: Annotated[str | None, flag(FILE, "DATE", "The first day to use.")] = None,
    end: Annotated[str | None, flag(FILE, "DATE", "The last day to use.")] = None,
    column: Annotated[str | None, flag(FILE, "HEADER", "Which column has the prices.")] = None,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    sheet: Sheet = None,
) -> None:
    """Estimate a jump diffusion from a history of prices."""
    from smilefit_service.cli.work.estimating import run_estimation

    fields = {"model": model, "periods_per_year": periods_per_year}
    reading = {
        "start": start,
        "end": end,
        "column": column,
        "date_order": date_order,
        "decimal_mark": decimal_mark,
        "sheet": sheet,
    }
    run_estimation(file, given(fields), given(reading), as_json, report)


def price(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A fit or a comparison saved with --json, or a JSON request; - is standard input.",
        ),
    ] = None,
    *,
    model: Annotated[
        str | None,
        flag(None, "NAME", "See `smilefit models`. Of a comparison, by default the best."),
    ] = None,
    param: Annotated[list[str] | None, flag(None, "NAME=VALUE", "One for each parameter.")] = None,
    greeks: Annotated[
        list[str] | None,
        flag(
            None,
            "NAMES",
            "Of delta (the default), gamma, vega, theta, rho, parameters, black_delta, "
            "black_gamma, black_vega and min_variance_delta.",
        ),
    ] = None,
    method: Annotated[
        str | None, flag(None, "NAME", "auto, lewis, bakshi_madan, attari or carr_madan.")
    ] = None,
    max_age_days: Annotated[
        float | None,
        flag(None, "DAYS", "Refuse a saved fit older than this, now or at --valuation-date."),
    ] = None,
    as_json: AsJson = False,
    strike: Annotated[list[str] | None, flag(_OPTIONS, "PRICES", "Such as 1200,1300.")] = None,
    maturity: Annotated[
        list[str] | None, flag(_OPTIONS, "TIMES", "Years or tenors, such as 0.5,10D,2W,3M,1Y.")
    ] = None,
    expiry: Annotated[list[str] | None, flag(_OPTIONS, "DATES", "In place of maturities.")] = None,
    types: Annotated[
        list[str] | None,
        flag(_OPTIONS, "TYPE", "call (the default), put, digital_call or digital_put.", "--type"),
    ] = None,
    exercise: Annotated[
        str | None, flag(_OPTIONS, "STYLE", "european (the default) or american.")
    ] = None,
    market: MarketFlags,
) -> None:
    """Price options from parameters or from a saved fit."""
    from smilefit_service.cli.work.pricing import option_grid, run_pricing

    fields = {
        "model": model,
        "greeks": _split(greeks),
        "method": method,
        "max_age_days": max_age_days,
        "options": option_grid(_split(types), strike or [], maturity or [], _split(expiry)),
        **{f"params.{name}": value for name, value in pairs(param, "--param").items()},
    }
    changes = {f"market.{name}": value for name, value in market.fields().items()}
    run_pricing(file, given(fields) | changes, exercise, as_json)


def exotics(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A fit or comparison saved with --json, or a JSON request."
        ),
    ] = None,
    *,
    product: Annotated[
        list[str] | None,
        flag(
            None,
            "TEXT",
            "Such as 'asian type=call strike=100 maturity=1 observations=12', or JSON; may be "
            "repeated. Kinds: variance_swap, forward_start, barrier, asian, lookback, cliquet.",
        ),
    ] = None,
    model: Annotated[str | None, flag(None, "NAME", "See `smilefit models`.")] = None,
    param: Annotated[list[str] | None, flag(None, "NAME=VALUE", "One for each parameter.")] = None,
    tolerance: Annotated[
        float | None, flag(None, "SHARE", "The standard error to reach; by default 1e-4 of spot.")
    ] = None,
    seed: Annotated[int | None, flag(None, "N", "The same seed gives the same result.")] = None,
    max_iv_rmse: Annotated[
        float | None, flag(None, "ERROR", "Of the models that count in a comparison's range.")
    ] = None,
    as_json: AsJson = False,
    market: MarketFlags,
) -> None:
    """Price exotics from parameters, a saved fit, or all the fits of a saved comparison."""
    from smilefit_service.cli.work.exotics import read_products, run_exotics

    fields = {
        "model": model,
        "products": read_products(product or []),
        "tolerance": tolerance,
        "seed": seed,
        "max_iv_rmse": max_iv_rmse,
        **{f"params.{name}": value for name, value in pairs(param, "--param").items()},
    }
    changes = {f"market.{name}": value for name, value in market.fields().items()}
    run_exotics(file, given(fields) | changes, as_json)


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this model's parameters.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the models, or describe one."""
    from smilefit_service.cli.work.catalogue import show_models

    show_models(name, as_json)


def _split(lists: list[str] | None) -> list[str]:
    return [name.strip() for names in lists or () for name in names.split(",")]
