"""What is shown of a fit and of a ranking."""

from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING

from smilefit.base.notices import warning_count
from smilefit.calibration.result.figures import Errors, Uncertainty
from smilefit.display.summary import (
    Block,
    Outline,
    counted,
    moment,
    notes,
    number,
    points,
    share,
    shown_rows,
)
from smilefit.market.clock import ALWAYS
from smilefit.marks.record import Marks
from smilefit.models import find_model

if TYPE_CHECKING:
    from smilefit.calibration.result import CalibrationResult, ComparisonResult

_NEEDS_PACES = "The parameters alone misprice a fit with paces: price from the fit, or give both"


def fit_outline(fit: "CalibrationResult", whole: bool) -> Outline:
    marks = fit.marks
    quotes = counted((marks or fit.fit).quotes_used, "quote")
    if used := sum(not expiry.held_out for expiry in fit.expiries):
        quotes += f" at {counted(used, 'expiry', 'expiries')}"
    lines = [f"{quotes}, fitted in {fit.fit.seconds:.2f} s"]
    lines += [*_about_marks(marks), f"Model: {_errors(fit.fit)}"] if marks else [_errors(fit.fit)]
    if fit.out_of_sample:
        lines.append(f"Held out: {_errors(fit.out_of_sample)}")
    for first in fit.excluded[:1]:
        count = len(fit.excluded)
        lines.append(f"Excluded {count:,} more, first quote {first['index']}: {first['reason']}")
    if pull := fit.regularization:
        allowed = "" if pull.noise_level is None else f" of {pull.noise_level:.4g} allowed"
        lines.append(
            f"Regularised with strength {pull.strength:.4g} ({pull.rule}): error {pull.error:.4g}"
            f"{allowed}, distance from the prior {pull.distance:.4g}"
        )
    lines += [_NEEDS_PACES] * bool(fit.paces) + [f"AIC {fit.aic:.1f}, BIC {fit.bic:.1f}"] * whole
    blocks = [parameter_block(fit.model, fit.params, fit.uncertainty, whole, {})]
    if marks:
        blocks = [_smile_block(marks, whole), *blocks * whole]
    if whole:
        blocks += [] if marks else [_expiry_block(fit)]
        blocks += [_pace_block(fit), _alternative_block(fit)]
    return Outline(fit._title(), lines, blocks, fit.notices)


def ranking_outline(result: "ComparisonResult", whole: bool) -> Outline:
    """The notices are those of the best fit. The table counts the others' warnings."""
    best, fits = result.best, result.ranking
    columns = {
        ">#": [str(place + 1) for place in range(len(fits))],
        "Model": [fit.model for fit in fits],
        ">RMSE": [points(fit.iv_rmse) for fit in fits],
        ">Held out": [points(getattr(fit.out_of_sample, "iv_rmse", None)) for fit in fits],
        ">ATM": [points(fit.atm_iv_rmse) for fit in fits],
        ">In spread": [share(fit.inside_spread) for fit in fits],
        ">AIC": [f"{fit.aic:.1f}" for fit in fits],
        ">BIC": [f"{fit.bic:.1f}" for fit in fits],
        ">Seconds": [f"{fit.fit.seconds:.2f}" for fit in fits],
        ">Warnings": [str(warning_count(fit.notices)) for fit in fits],
    }
    blocks = [Block.of({name: cells for name, cells in columns.items() if set(cells) != {"-"}})]
    if whole:
        values = [[name, number(value)] for name, value in best.params.items()]
        blocks += [
            Block([best.model, ">Value"], values),
            _pace_block(best),
            _alternative_block(best),
        ]
    line = f"{counted(best.fit.quotes_used, 'quote')}; best first, with errors in vol points"
    return Outline(
        best._title("Models"),
        [line] + [_NEEDS_PACES] * bool(best.paces),
        blocks,
        [each.about(best.model) for each in best.notices],
        notes("Not fitted", [f"{each.model}: {each.error}" for each in result.failed], whole),
    )


def parameter_block(
    model: str,
    values: Mapping[str, float],
    uncertainty: Uncertainty,
    whole: bool,
    others: Mapping[str, str],
) -> Block:
    """`others` describes the values that are not parameters of the model."""
    meanings = {each.name: each.description for each in find_model(model).parameters} | dict(others)
    errors = uncertainty.standard_errors
    return Block(
        ["Parameter", ">Value", ">Std. error"] + ["Meaning"] * whole,
        [
            [name, number(value), number(errors.get(name), ".3g")] + [meanings[name]] * whole
            for name, value in values.items()
        ],
    )


def _expiry_block(fit: "CalibrationResult") -> Block:
    return Block(
        [">Days", ">Forward", ">Quotes", ">RMSE", ">ATM", ">Largest", ""],
        [
            [
                f"{365 * expiry.maturity:.1f}",
                number(expiry.forward),
                f"{expiry.quotes_used:,}",
                *map(points, (expiry.iv_rmse, expiry.atm_iv_rmse, expiry.iv_max_error)),
                "held out" * expiry.held_out,
            ]
            for expiry in fit.expiries
        ],
    )


def _about_marks(marks: Marks) -> list[str]:
    lines = [f"Marks: {_errors(marks)}"]
    if marks.calendar != ALWAYS:
        lines.append(f"Clock: {marks.calendar}, with closed days at {marks.closed_day_weight:g}")
    return lines + [
        f"Event at {moment(each.time)}"
        + ", before the close" * (not isinstance(each.time, datetime))
        + f": a move of {each.move:.2%}"
        + ", implied" * each.implied
        for each in marks.events
    ]


def _smile_block(marks: Marks, whole: bool) -> Block:
    rows = [
        [
            f"{365 * each.maturity:.1f}",
            f"{each.expiry:%Y-%m-%d}" if each.expiry else "-",
            f"{100 * each.atm_vol:.2f}",
            f"{each.skew:.3f}",
            share(each.inside_spread),
        ]
        for each in marks.smiles
    ]
    shown = [["…"] * 5 if row is None else rows[row] for row in shown_rows(len(rows), whole)]
    return Block([">Days", "Expiry", ">ATM vol", ">Skew", ">In spread"], shown)


def _pace_block(fit: "CalibrationResult") -> Block:
    paces = fit.paces or []
    parts = list(paces[0].pace) if paces else []
    return Block(
        [">Up to day", "Expiry", *(f">Pace of {part}" for part in parts)],
        [
            [
                f"{365 * each.maturity:.1f}",
                f"{each.expiry:%Y-%m-%d}" if each.expiry else "-",
                *(number(each.pace[part], ".3f") for part in parts),
            ]
            for each in paces
        ],
    )


def _alternative_block(fit: "CalibrationResult") -> Block:
    others = fit.alternatives
    rows = [[name, *(number(each.params[name]) for each in others)] for name in fit.params]
    rows.append(["RMSE", *(points(each.iv_rmse) for each in others)])
    rows.append(["Largest change of delta", *(f"{x.max_delta_difference:.4f}" for x in others)])
    headers = ["Alternatives", *(f">{place + 1}" for place in range(len(others)))]
    return Block(headers, rows if others else [])


def _errors(errors: Errors | Marks) -> str:
    figures = [f"RMSE {points(errors.iv_rmse)} vol points"]
    if isinstance(errors, Errors) and errors.atm_iv_rmse is not None:
        figures.append(f"at the money {points(errors.atm_iv_rmse)}")
    figures.append(f"largest {points(errors.iv_max_error)}")
    if errors.inside_spread is not None:
        figures.append(f"{share(errors.inside_spread)} within bid and ask")
    return ", ".join(figures)
