"""Fits as text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from smilefit.calibration.result import CalibrationResult, ComparisonResult, Errors, Uncertainty
from smilefit.library.display.summary import share
from smilefit.models import find_model
from smilefit.pricing.paces import FittedPace
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.screen import number

if TYPE_CHECKING:
    from smilefit_worker.results import BatchResult

_NEEDS_PACES = "With paces, where 1 is calendar time: the parameters alone misprice a fit"


def show_calibration(result: CalibrationResult, name: str) -> None:
    fit = result.fit
    lines = [f"{_errors(fit)}; {fit.quotes_used:,} quotes in {fit.seconds:.2f} s"]
    if result.out_of_sample:
        lines.append(f"Held out: {_errors(result.out_of_sample)}")
    if result.excluded:
        first = result.excluded[0]
        lines.append(
            f"Excluded {len(result.excluded):,}, first quote {first['index']}: {first['reason']}"
        )
    if pull := result.regularization:
        allowed = "" if pull.noise_level is None else f" of {pull.noise_level:.4g} allowed"
        lines.append(
            f"Regularised with strength {pull.strength:.4g} ({pull.rule}): error {pull.error:.4g}"
            f"{allowed}, distance from the prior {pull.distance:.4g}"
        )
    if result.paces:
        lines.append(_NEEDS_PACES)
    screen.heading(f"{result.model} on {name}", *lines)
    show_parameters(result.model, result.params, result.uncertainty, {})
    _show_paces(result.paces)
    screen.table(
        [">Days", ">Forward", ">Quotes", ">RMSE", ">ATM", ">Largest", ""],
        [
            [
                f"{365 * expiry.maturity:.1f}",
                number(expiry.forward),
                f"{expiry.quotes_used:,}",
                _points(expiry.iv_rmse),
                _points(expiry.atm_iv_rmse),
                _points(expiry.iv_max_error),
                "held out" if expiry.held_out else "",
            ]
            for expiry in result.expiries
        ],
    )
    _show_alternatives(result)
    screen.warn(result.warnings)


def _show_alternatives(result: CalibrationResult) -> None:
    if not (others := result.alternatives):
        return
    screen.table(
        ["Alternatives", *(f">{place}" for place in range(1, len(others) + 1))],
        [
            *([name, *(number(each.params[name]) for each in others)] for name in result.params),
            ["RMSE", *(_points(each.iv_rmse) for each in others)],
            ["Largest change of delta", *(f"{each.max_delta_difference:.4f}" for each in others)],
        ],
    )


def show_parameters(
    model: str, values: Mapping[str, float], uncertainty: Uncertainty, others: Mapping[str, str]
) -> None:
    """`others` describes the values that are not parameters of the model."""
    meanings = {each.name: each.description for each in find_model(model).parameters} | dict(others)
    errors = uncertainty.standard_errors
    screen.table(
        ["Parameter", ">Value", ">Std. error", "Meaning"],
        [
            [name, number(value), number(errors.get(name), ".3g"), meanings[name]]
            for name, value in values.items()
        ],
    )


def show_comparison(result: ComparisonResult, name: str) -> None:
    best = result.ranking[0]
    held_out = [">Held out"] if best.out_of_sample else []
    inside = [] if best.fit.inside_spread is None else [">In spread"]
    screen.heading(
        f"Models on {name}, best first",
        f"{best.fit.quotes_used:,} quotes; errors are in vol points, and lower is better",
        *([_NEEDS_PACES] if best.paces else []),
    )
    screen.table(
        [
            ">#",
            "Model",
            ">RMSE",
            *held_out,
            ">ATM",
            *inside,
            ">AIC",
            ">BIC",
            ">Seconds",
            ">Warnings",
        ],
        [
            [
                str(place),
                entry.model,
                _points(entry.fit.iv_rmse),
                *([_points(entry.out_of_sample.iv_rmse)] if entry.out_of_sample else []),
                _points(entry.fit.atm_iv_rmse),
                *([share(entry.fit.inside_spread)] if inside else []),
                f"{entry.aic:.1f}",
                f"{entry.bic:.1f}",
                f"{entry.fit.seconds:.2f}",
                str(len(entry.warnings)),
            ]
            for place, entry in enumerate(result.ranking, start=1)
        ],
    )
    screen.table(
        [best.model, ">Value"], [[each, number(value)] for each, value in best.params.items()]
    )
    _show_paces(best.paces)
    if isinstance(best, CalibrationResult):
        _show_alternatives(best)
    screen.warn(
        [f"{best.model}: {warning}" for warning in best.warnings]
        + [f"{failure.model} could not be fitted: {failure.error}" for failure in result.failed]
    )


def show_batch(result: "BatchResult", label: str) -> None:
    counts = ", ".join(f"{count:,} {status}" for status, count in result.counts.items() if count)
    screen.heading(f"Batch {label}", f"{counts}; errors are in vol points")
    screen.table(
        [
            ">#",
            "Underlying",
            "Valued",
            "Model",
            "Status",
            ">RMSE",
            ">In spread",
            ">Warnings",
            "Job",
        ],
        [
            [
                str(place),
                item.underlying or "-",
                str(item.valuation_date or "-"),
                item.model or "-",
                "not published" if item.fit and not item.published else item.status,
                _points(item.fit.iv_rmse if item.fit else None),
                share(item.fit.inside_spread if item.fit else None),
                str(len(item.warnings)),
                item.calibration,
            ]
            for place, item in enumerate(result.items)
        ],
    )
    screen.warn(
        [
            f"item {place} was not fitted: {item.error}"
            for place, item in enumerate(result.items)
            if item.status in ("refused", "failed")
        ]
    )


def _show_paces(paces: Sequence[FittedPace] | None) -> None:
    if not paces:
        return
    parts = list(paces[0].pace)
    screen.table(
        [">Up to days", "Expiry", *(f">Pace of {part}" for part in parts)],
        [
            [
                f"{365 * period.maturity:.1f}",
                f"{period.expiry:%Y-%m-%d}" if period.expiry else "-",
                *(number(period.pace[part], ".3f") for part in parts),
            ]
            for period in paces
        ],
    )


def _errors(errors: Errors) -> str:
    text = f"RMSE {_points(errors.iv_rmse)} vol points"
    if errors.atm_iv_rmse is not None:
        text += f", at the money {_points(errors.atm_iv_rmse)}"
    text += f", largest {_points(errors.iv_max_error)}"
    if errors.inside_spread is None:
        return text
    return f"{text}, {share(errors.inside_spread)} within bid and ask"


def _points(vol: float | None) -> str:
    return number(None if vol is None else 100 * vol, ".3f")
