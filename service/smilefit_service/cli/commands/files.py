"""The commands that work on files, with no server. Each imports its work, so --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from smilefit_service.cli.flags import (
    FILE,
    FileFlags,
    FitFlags,
    MarketFlags,
    NoMarks,
    QuoteFileFlags,
    Report,
    flag,
    given,
    listed,
    pairs,
    under,
    with_flag_groups,
)
from smilefit_service.cli.output import Output

QuoteFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A quote file or a JSON request; - is standard input."),
]
_OPTIONS = "The options: each type at each strike and maturity"


def register(app: typer.Typer) -> None:
    for command in (mark, calibrate, compare, estimate, price, exotics, models):
        app.command()(with_flag_groups(command))


def mark(
    file: QuoteFile,
    *,
    model: Annotated[str | None, flag(None, "NAME", "Under the marks; bates by default.")] = None,
    initial: Annotated[
        Path | None, flag(None, "FILE", "Re-mark from a fit saved with --json.")
    ] = None,
    output: Output,
    report: Report = None,
    surface: Annotated[
        Path | None, flag(None, "FILE", "Also write the marked volatilities as CSV.")
    ] = None,
    by: Annotated[str | None, flag(None, "AXIS", "Of that file: moneyness or delta.")] = None,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Mark a market: a surface inside its spreads and free of arbitrage, at every live expiry."""
    from smilefit_service.cli.work import fitting

    table = fitting.table_to_write(surface, by, file)
    body, quotes = fitting.read_fit_file(file, fit, market, reading, for_marks=True)
    body |= given({"model": model, "marks": True})
    fitting.run_calibration(file, body, quotes, report, output, initial, table)


def calibrate(
    file: QuoteFile,
    *,
    model: Annotated[str | None, flag(None, "NAME", "See `smilefit models`.")] = None,
    output: Output,
    report: Report = None,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Fit a model to option quotes."""
    from smilefit_service.cli.work import fitting

    body, quotes = fitting.read_fit_file(file, fit, market, reading)
    fitting.run_calibration(file, body | given({"model": model}), quotes, report, output)


def compare(
    file: QuoteFile,
    *,
    models: Annotated[
        list[str] | None, flag(None, "NAMES", "Separated by commas; all of them by default.")
    ] = None,
    rank_by: Annotated[str | None, flag(None, "NAME", "error, aic, bic or out_of_sample.")] = None,
    output: Output,
    report: Report = None,
    fit: FitFlags,
    market: MarketFlags,
    reading: QuoteFileFlags,
) -> None:
    """Fit several models to the same quotes, and rank them."""
    from smilefit_service.cli.work import fitting

    names = listed(models)
    choice = given({"models": "all" if names == ["all"] else names, "rank_by": rank_by})
    body, quotes = fitting.read_fit_file(file, fit, market, reading)
    fitting.run_comparison(file, body | choice, quotes, report, output)


def estimate(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A price file or a JSON request; - is standard input."),
    ],
    *,
    model: Annotated[
        str | None, flag(None, "NAME", "kou (the default), merton or black_scholes.")
    ] = None,
    periods_per_year: Annotated[
        float | None, flag(None, "NUMBER", "By default from the dates: 252, 365, 52, 12 or 4.")
    ] = None,
    output: Output,
    report: Report = None,
    start: Annotated[str | None, flag(FILE, "DATE", "The first day to use.")] = None,
    end: Annotated[str | None, flag(FILE, "DATE", "The last day to use.")] = None,
    column: Annotated[str | None, flag(FILE, "HEADER", "Which column has the prices.")] = None,
    reading: FileFlags,
) -> None:
    """Estimate a jump diffusion from a history of prices."""
    from smilefit_service.cli.work.estimating import run_estimation

    fields = {"model": model, "periods_per_year": periods_per_year}
    options = given({"start": start, "end": end, "column": column}) | reading.fields()
    run_estimation(file, given(fields), options, report, output)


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
    no_marks: NoMarks = False,
    output: Output,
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
        "greeks": listed(greeks),
        "method": method,
        "max_age_days": max_age_days,
        "marks": False if no_marks else None,
        "options": option_grid(listed(types), strike or [], maturity or [], listed(expiry)),
        **under("params", pairs(param, "--param")),
    }
    run_pricing(file, given(fields) | under("market", market.fields()), exercise, output)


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
            "repeated. Kinds: variance_swap, forward_start, barrier, asian, lookback, cliquet, "
            "american, autocallable.",
        ),
    ] = None,
    dynamics: Annotated[
        str | None, flag(None, "NAME", "model, or with marks local_vol or stochastic_local_vol.")
    ] = None,
    no_marks: NoMarks = False,
    model: Annotated[str | None, flag(None, "NAME", "See `smilefit models`.")] = None,
    param: Annotated[list[str] | None, flag(None, "NAME=VALUE", "One for each parameter.")] = None,
    tolerance: Annotated[
        float | None, flag(None, "SHARE", "The standard error to reach; by default 1e-4 of spot.")
    ] = None,
    seed: Annotated[int | None, flag(None, "N", "The same seed gives the same result.")] = None,
    max_iv_rmse: Annotated[
        float | None, flag(None, "ERROR", "Of the models that count in a comparison's range.")
    ] = None,
    output: Output,
    market: MarketFlags,
) -> None:
    """Price exotics from parameters, a saved fit, or all the fits of a saved comparison."""
    from smilefit_service.cli.work.exotics import read_products, run_exotics

    fields = {
        "model": model,
        "products": read_products(product or []),
        "dynamics": dynamics,
        "marks": False if no_marks else None,
        "tolerance": tolerance,
        "seed": seed,
        "max_iv_rmse": max_iv_rmse,
        **under("params", pairs(param, "--param")),
    }
    run_exotics(file, given(fields) | under("market", market.fields()), output)


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this model's parameters.")
    ] = None,
    as_json: Annotated[bool, flag(None, None, "Print them as JSON.", "--json")] = False,
) -> None:
    """List the models, or describe one."""
    from smilefit_service.cli.work.catalogue import show_models

    show_models(name, as_json)
