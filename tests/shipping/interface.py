"""Prints, as JSON, all that the smilefit on the path offers to programs. Any release can run it."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys

import typer
from pydantic import BaseModel

from smilefit_service.cli import app

# What the manual's examples import, beside the names in each package's __all__.
SHOWN = [
    "smilefit:complex_math",
    *(f"smilefit.models.parameter:{name}" for name in ("POSITIVE", "Domain", "Parameter")),
    *(f"smilefit.models.part:{name}" for name in ("Exponent", "Part", "Rule")),
    *(f"smilefit.pricing.valuation:{name}" for name in ("Contracts", "value")),
    "smilefit.library:Prices",
    "smilefit.errors:InputError",
]


def offered_names():
    yield from SHOWN
    for package in map(
        importlib.import_module, ["smilefit", "smilefit_worker", "smilefit_service"]
    ):
        found = pkgutil.walk_packages(package.__path__, package.__name__ + ".")
        for module in (package, *(importlib.import_module(each.name) for each in found)):
            for name, value in vars(module).items():
                is_own = getattr(value, "__module__", None) == module.__name__
                is_schema = inspect.isclass(value) and issubclass(value, BaseModel) and is_own
                # Settings are offered as variables, and not as a class.
                is_schema = is_schema and name.isidentifier() and name != "Settings"
                if name in getattr(module, "__all__", ()) or (is_schema and name[0] != "_"):
                    yield f"{module.__name__}:{name}"


def members(path):
    """A class's fields or a function's arguments in order, each with whether it is required."""
    module, name = path.split(":")
    value = getattr(importlib.import_module(module), name)
    if inspect.isclass(value) and issubclass(value, BaseModel):
        return {name: field.is_required() for name, field in value.model_fields.items()}
    if inspect.isfunction(value) or (inspect.isclass(value) and dataclasses.is_dataclass(value)):
        return {
            name: each.default is each.empty and each.kind is not each.VAR_KEYWORD
            for name, each in inspect.signature(value).parameters.items()
        }
    return {}


def flags():
    return {
        name: {flag: each.required for each in command.params for flag in each.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }


def settings():
    module = importlib.import_module("smilefit_service.backend")
    return {name: repr(field.default) for name, field in module.Settings.model_fields.items()}


if __name__ == "__main__":
    names = json.load(sys.stdin) or list(offered_names())
    offered = {path: members(path) for path in names}
    print(json.dumps({"names": offered, "flags": flags(), "settings": settings()}))
