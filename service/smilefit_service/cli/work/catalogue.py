"""`smilefit models`."""

import json

from smilefit.models import MODELS, ModelInfo, find_model
from smilefit_service.cli.output import screen


def show_models(name: str | None, as_json: bool) -> None:
    if name is not None:
        _show_model(find_model(name).describe(), as_json)
        return
    models = [model.describe() for model in MODELS]
    if as_json:
        print(json.dumps({"items": [model.model_dump() for model in models], "next_cursor": None}))
        return
    screen.heading(f"{len(models)} models", "`smilefit models NAME` shows the parameters of one.")
    screen.table(
        ["Name", "Alias", "Description"],
        [[model.name, ", ".join(model.aliases), model.description] for model in models],
    )


def _show_model(model: ModelInfo, as_json: bool) -> None:
    if as_json:
        print(model.model_dump_json())
        return
    screen.heading(
        " = ".join([model.name, *model.aliases]),
        model.description,
        *(f"Needs {rule}" for rule in model.rules),
    )
    screen.table(
        ["Parameter", "Meaning", "Domain", "Search range"],
        [
            [
                each.name,
                each.description,
                each.domain,
                "{:g} to {:g}".format(*each.search_range)
                if each.search_range
                else f"stays at {each.default:g}",
            ]
            for each in model.parameters
        ],
    )
