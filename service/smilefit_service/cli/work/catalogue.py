"""`smilefit models`."""

import json

from smilefit import list_models
from smilefit.display.summary import Block
from smilefit.models import find_model


def show_models(name: str | None, as_json: bool) -> None:
    if name is None:
        models = list_models()
        page = {"items": [model.model_dump() for model in models], "next_cursor": None}
        print(json.dumps(page) if as_json else models.summary())
        return
    model = find_model(name).describe()
    if as_json:
        print(model.model_dump_json())
        return
    rows = [
        [
            each.name,
            each.description,
            each.domain,
            "{:g} to {:g}".format(*each.search_range)
            if each.search_range
            else f"stays at {each.default:g}",
        ]
        for each in model.parameters
    ]
    rules = [f"Needs {rule}" for rule in model.rules]
    print(" = ".join([model.name, *model.aliases]), model.description, *rules, "", sep="\n")
    print(Block(["Parameter", "Meaning", "Domain", "Search range"], rows).text())
