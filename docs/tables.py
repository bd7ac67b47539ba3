"""The manual's tables that are made from the code. In a page, each follows `<!--its name-->`."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from smilefit.base.notices import WithNotices, codes
from smilefit.calibration import request as calibration
from smilefit.calibration.result import CalibrationResult
from smilefit.calibration.search.methods import METHODS
from smilefit.estimation import EstimationRequest, EstimationResult
from smilefit.market import Market
from smilefit.market.clock import ClockFields
from smilefit.marks.record import Marks
from smilefit.models import MODELS
from smilefit.pricing import request as pricing
from smilefit.pricing.books import request as books
from smilefit.pricing.books.explanation import ExplainRequest
from smilefit.pricing.exotics.products import AnyProduct
from smilefit.pricing.exotics.request import ExoticResult, ExoticsRequest
from smilefit.quotes import request as reading
from smilefit.quotes.chain.filters import QuoteFilters
from smilefit.quotes.profiles import PROFILES, Conventions, Profile, Spelling
from smilefit.quotes.profiles.venues import Venue
from smilefit_service.settings import Settings

_MARKER = re.compile(r"^<!--(\w+)-->\n(?:.+\n)*", re.MULTILINE)


def with_tables(page: str) -> str:
    return _MARKER.sub(lambda found: f"<!--{found[1]}-->\n{_TABLES[found[1]]()}\n", page)


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    titles = header.split(", ")
    lines = [
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
        for row in (titles, *rows)
    ]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]])


def _names(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _choices(annotation: Any) -> Iterator[object]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for each in get_args(annotation):
            yield from _choices(each)


def _entry(name: str, field: FieldInfo, is_request: bool) -> tuple[str, str]:
    """A field's name with any default, and its meaning."""
    label, default = f"`{field.alias or name}`", field.get_default(call_default_factory=True)
    if is_request and field.is_required():
        label = f"**{label}**"
    elif is_request and isinstance(default, str | int | float | list) and default not in ("", []):
        shown = f"{default:g}" if isinstance(default, float) else json.dumps(default).strip('"')
        label += f" ({shown})"
    choices = list(dict.fromkeys(_choices(field.annotation)))
    return label, ". ".join(filter(None, [_names(choices) * (len(choices) > 1), field.description]))


def _entries(schema: type[BaseModel], left_out: Collection[str]) -> list[tuple[str, str]]:
    is_request = schema.model_config.get("extra") == "forbid"
    fields = schema.model_fields.items()
    return [_entry(name, field, is_request) for name, field in fields if name not in left_out]


def _fields(schema: type[BaseModel], *elsewhere: type[BaseModel]) -> str:
    """Fields that mean the same share a row, and so do those whose names say it all."""
    left_out = [name for other in (WithNotices, *elsewhere) for name in other.model_fields]
    rows: dict[str, list[str]] = {"": []}
    for label, meaning in _entries(schema, left_out):
        rows.setdefault(meaning, []).append(label)
    merged = [(", ".join(names), text) for text, names in rows.items() if names]
    return _table("Field, Meaning", merged)


def _in_a_line(schema: type[BaseModel], left_out: Collection[str] = ()) -> str:
    entries = _entries(schema, left_out)
    plain = ", ".join(label for label, meaning in entries if not meaning)
    return "<br>".join(
        filter(None, [plain, *(f"{name}: {text}" for name, text in entries if text)])
    )


def _products() -> str:
    rows = []
    for product in get_args(get_args(AnyProduct)[0]):
        kind = _names(_choices(product.model_fields["kind"].annotation))
        shared = [name for name in ("observations", "past_fixings") if name in product.model_fields]
        labels = [_entry(name, product.model_fields[name], True)[0] for name in shared]
        own = _in_a_line(product, ["kind", "maturity", "expiry", *shared])
        fields = "<br>".join(filter(None, [", ".join(labels), own]))
        rows.append((kind, " ".join(product.__doc__.split()), fields))
    return _table("Kind, Is, Fields", rows)


def _method_options() -> str:
    rows = [(f"`{name}`", _in_a_line(options)) for name, (_, options) in METHODS.items()]
    return _table("Method, Its `method_options`", [row for row in rows if row[1]])


def _settings() -> str:
    fields = Settings.model_fields.items()
    rows = [_entry(f"SMILEFIT_{name.upper()}", field, True) for name, field in fields]
    return _table("Variable, Meaning", rows)


def _codes(severity: str) -> str:
    found = [each for each in codes().values() if each.severity == severity]
    return _table("Code, Meaning", [(f"`{each.code}`", each.meaning) for each in found])


def _models() -> str:
    rows = [(_names([each.name, *each.aliases]), each.description) for each in MODELS]
    return _table("Model, Is", rows)


def _parameters() -> str:
    rows = []
    for parameter in dict.fromkeys(each for model in MODELS for each in model.parameters):
        info = parameter.describe()
        domain = info.domain.removeprefix(f"{info.name} ").replace("is any number", "any")
        ends = info.search_range
        searched = "{:g} to {:g}".format(*ends) if ends else f"fixed at {info.default:g}"
        rows.append((f"`{info.name}`", info.description, domain, searched))
    return _table("Parameter, Meaning, Domain, Search range", rows)


def _profiles() -> str:
    rows = [(f"`{name}`", each.description) for name, each in PROFILES.items()]
    return _table("Profile, Reads", rows)


# Each schema, and then those whose fields another table shows.
_SCHEMAS: list[list[type[BaseModel]]] = [
    [Market, ClockFields],
    [ClockFields],
    [pricing.PriceRequest],
    [pricing.Option],
    [calibration.CalibrationRequest],
    [calibration.Regularization],
    [calibration.ComparisonRequest, calibration.FitRequest],
    [CalibrationResult],
    [Marks],
    [books.BookRequest],
    [books.Position, pricing.Option],
    [books.Scenario],
    [books.BookResult],
    [ExplainRequest, books.BookRequest],
    [ExoticsRequest, pricing.PricedFrom],
    [ExoticResult],
    [EstimationRequest],
    [EstimationResult],
    [reading.QuoteFileOptions, ClockFields],
    [reading.PositionFileOptions, Spelling],
    [QuoteFilters],
    [Profile, Conventions],
    [Venue],
]
_TABLES: dict[str, Callable[[], str]] = {
    **{each[0].__name__: partial(_fields, *each) for each in _SCHEMAS},
    **{severity: partial(_codes, severity) for severity in ("warning", "info", "error")},
    "products": _products,
    "method_options": _method_options,
    "settings": _settings,
    "models": _models,
    "parameters": _parameters,
    "profiles": _profiles,
    "quote_columns": lambda: _names(reading.SHARED_COLUMNS),
    "option_columns": lambda: _names(reading.OPTION_COLUMNS),
    "position_columns": lambda: _names(reading.POSITION_ROLES),
}
