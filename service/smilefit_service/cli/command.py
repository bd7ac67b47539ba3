"""What every command does alike: its help, its errors, and naming the flag that sets a field."""

import re
from contextvars import ContextVar
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_FLAGS: ContextVar[frozenset[str]] = ContextVar("of the running command", default=frozenset())
_NAMED_OTHERWISE = {
    "columns": "--column",
    "events": "--event",
    "filters": "--filter",
    "holdout_maturities": "--holdout",
    "market": "--spot",
    "params": "--param",
    "products": "--product",
}
# Their own fields have flags.
_GROUPS = ("calibration", "market", "options", "regularization", "scenarios")


def flag_for(field: str) -> str:
    name = next((part for part in re.findall(r"[a-z_]+", field) if part not in _GROUPS), field)
    return _NAMED_OTHERWISE.get(name, "--" + name.replace("_", "-"))


def with_flag(message: str, field: str | None) -> str:
    flag = flag_for(field) if field else None
    return f"{message} (flag: {flag})" if flag in _FLAGS.get() else message


def _without_values(params: list[Any]) -> list[Any]:
    """Typer would show `--json <bool>`."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
    return params


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_values(super().get_params(ctx))

    def invoke(self, ctx: Any) -> Any:
        """An error ends the command with one line."""
        from smilefit.base.errors import InputError, SmilefitError
        from smilefit.quotes.reader import QuoteFileError
        from smilefit.quotes.results import columns_understood
        from smilefit_worker.collector import collect_less

        collect_less()
        _FLAGS.set(frozenset(flag for param in self.params for flag in param.opts))
        try:
            return super().invoke(ctx)
        except SmilefitError as error:
            if isinstance(error, QuoteFileError) and error.columns:
                typer.secho(columns_understood(error.columns), err=True, dim=True)
            message = with_flag(" ".join(str(error).split()), getattr(error, "field", None))
            typer.echo(f"error: {message}", err=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_values(super().get_params(ctx))
