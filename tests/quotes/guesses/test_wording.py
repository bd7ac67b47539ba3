"""A message names a field by the name that it has where the message is shown."""

import pytest

from smilefit.quotes import QuoteFileOptions
from smilefit_service.cli.inputs import in_flags

WORDINGS = {
    "the file has no spot: give spot": "the file has no spot: give --spot",
    "check spot, rate and strike_unit": "check --spot, --rate and --strike-unit",
    "expiry is 2024-03-01: give one": "--expiry is 2024-03-01: give one",
    "so leave sheet out": "so leave --sheet out",
    "check filters.min_days": "check --filter min_days",
    "from column 'valuation_date', by its type": "from column 'valuation_date', by its type",
    "the file's rate is high. Give date_order": "the file's rate is high. Give --date-order",
    'give columns, such as {"strike": 2, "bid": 3}': (
        "give --column, such as --column strike=2 --column bid=3"
    ),
}


@pytest.mark.parametrize("message", WORDINGS)
def test_in_the_terminal(message):
    assert in_flags(message, QuoteFileOptions.model_fields) == WORDINGS[message]
