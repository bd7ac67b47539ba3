"""A priced book: its positions, totals, scenario grids and fits."""

from collections.abc import Sequence
from typing import Any, cast

from smilefit.pricing.books.request import BookRequest, BookResult, Position, ScenarioResult
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.screen import number

_MONEY = "z,.2f"


def greek_title(name: str) -> str:
    return name.replace("min_variance", "min-var.").replace("_", " ").capitalize()


def show_book(request: BookRequest, result: BookResult) -> None:
    greeks = [greek for greek in dict.fromkeys(request.greeks) if greek != "parameters"]
    titles = [f">{greek_title(greek)}" for greek in greeks]
    rows = cast(list[dict[str, Any]], result.positions)
    labels = [str(place if row["id"] is None else row["id"]) for place, row in enumerate(rows)]
    screen.heading("Positions", "The price and the Greeks are for one option.")
    screen.table(
        ["Id", "Underlying", "Type", ">Strike", ">Due", ">Quantity", ">Price", ">Value", *titles],
        [
            [label, *_terms(position), number(row.get("price")), number(row.get("value"), _MONEY)]
            + [number(row.get(greek)) for greek in greeks]
            for label, position, row in zip(labels, request.positions, rows, strict=True)
        ],
    )
    screen.table(
        ["Total", ">Value", *titles, ""],
        [
            [
                name,
                number(total["value"], _MONEY),
                *(number(total[greek]) for greek in greeks),
                "" if total["complete"] else "incomplete",
            ]
            for name, total in cast(dict[str, dict[str, Any]], result.totals).items()
        ],
    )
    if "parameters" in request.greeks:
        screen.table(
            ["Total", "Parameter", ">Slope of the value"],
            [
                [name, parameter, number(slope)]
                for name, total in result.totals.items()
                for parameter, slope in total["parameters"].items()
            ],
        )
    if result.scenarios:
        _show_scenarios(result)
    _show_fits(result)
    remarks = [
        f"{label}: {text}"
        for label, row in zip(labels, rows, strict=True)
        for text in ([row["error"]] if "error" in row else row.get("warnings", ()))
    ]
    screen.warn(result.warnings + remarks)


def _terms(position: Position) -> list[str]:
    kind = f"American {position.type}" if position.exercise == "american" else position.type
    due = str(position.expiry or number(position.maturity))
    strike, quantity = number(position.strike, ".10g"), number(position.quantity, ",.10g")
    return [position.underlying, kind, strike, due, quantity]


def _show_scenarios(result: BookResult) -> None:
    """A row for each spot shift, since those are the most, and a column for each vol shift."""
    vols = sorted({scenario.vol_shift for scenario in result.scenarios})
    lines: dict[tuple[float, float], dict[float, ScenarioResult]] = {}
    for scenario in result.scenarios:
        lines.setdefault((scenario.days, scenario.spot_shift), {})[scenario.vol_shift] = scenario
    names = list(result.totals)
    groups = [(name, [name]) for name in names] + [("All", names)] * (len(names) > 1)
    screen.table(
        ["Profit and loss", ">Days", ">Spot", *(f">Vol {100 * vol:+g} pts" for vol in vols)],
        [
            [
                title
                + " (incomplete)" * (not all(result.totals[name]["complete"] for name in own)),
                f"{days:g}",
                f"{100 * spot:+g}%",
                *(_cell(line.get(vol), own) for vol in vols),
            ]
            for title, own in groups
            for (days, spot), line in sorted(lines.items())
        ],
    )


def _cell(scenario: ScenarioResult | None, names: Sequence[str]) -> str:
    if scenario is None:
        return ""
    known = [pnl for name in names if (pnl := scenario.pnl[name]) is not None]
    return number(sum(known) if len(known) == len(names) else None, _MONEY)


def _show_fits(result: BookResult) -> None:
    if not result.fits:
        return
    screen.table(
        ["Fit", "Model", "Paces", "Fitted to", "Priced on", ">Spot", "Calibration"],
        [
            [fit.underlying, fit.model, fit.term_structure]
            + [str(day or "-") for day in (fit.valuation_date, fit.priced_on)]
            + [number(fit.spot, ".10g"), fit.calibration or "-"]
            for fit in result.fits
        ],
    )
    if result.as_of and any(fit.calibration for fit in result.fits):
        screen.remark([f"To price from these fits again: --as-of {result.as_of.isoformat()}"])
