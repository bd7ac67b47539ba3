"""Fits as text for the terminal."""

from collections.abc import Mapping

from smilefit.calibration.result import CalibrationResult, ComparisonResult, Errors, Uncertainty
from smilefit.models import find_model
from smilefit_service.cli.output import screen
from smilefit_service.cli.output.screen import number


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
    screen.heading(f"{result.model} on {name}", *lines)
    show_parameters(result.model, result.params, result.uncertainty, {})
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
    screen.warn(result.warnings)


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
    screen.heading(
        f"Models on {name}, best first",
        f"{best.fit.quotes_used:,} quotes; errors are in vol points, and lower is better",
    )
    screen.table(
        [">#", "Model", ">RMSE", *held_out, ">ATM", ">AIC", ">BIC", ">Seconds", ">Warnings"],
        [
            [
                str(place),
                entry.model,
                _points(entry.fit.iv_rmse),
                *([_points(entry.out_of_sample.iv_rmse)] if entry.out_of_sample else []),
                _points(entry.fit.atm_iv_rmse),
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
    screen.warn(
        [f"{best.model}: {warning}" for warning in best.warnings]
        + [f"{failure.model} could not be fitted: {failure.error}" for failure in result.failed]
    )


def _errors(errors: Errors) -> str:
    text = f"RMSE {_points(errors.iv_rmse)} vol points"
    if errors.atm_iv_rmse is not None:
        text += f", at the money {_points(errors.atm_iv_rmse)}"
    text += f", largest {_points(errors.iv_max_error)}"
    if errors.inside_spread is None:
        return text
    return f"{text}, {errors.inside_spread:.0%} within bid and ask"


def _points(vol: float | None) -> str:
    return number(None if vol is None else 100 * vol, ".3f")
