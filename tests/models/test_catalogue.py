from smilefit.models import MODELS, find_model
from tests.draws import HESTON
from tests.notices import refused


def test_each_model_has_a_description_of_its_own_that_fits_a_menu():
    descriptions = {model.describe().description for model in MODELS}
    assert len(descriptions) == len(MODELS)
    assert all(10 < len(each) < 80 for each in descriptions)


def test_refusals_have_a_code_and_a_field():
    with refused("unknown_name", "model"):
        find_model("hestn")
    with refused("missing_field", "params.intensity"):
        find_model("bates").checked(HESTON)
    with refused("invalid_value", "params.rho"):
        find_model("heston").checked(HESTON | {"rho": 2})
    with refused("conflicting_fields", "params"):
        find_model("bns").checked({"v0": 0.04, "kappa": 1, "a": 1, "b": 1, "rho": 2})
