"""A test that takes `service` or `client` runs on both runners, unless it has this mark."""

import pytest

# For what touches no database and no worker, or whose storing other tests show on both.
on_one_runner = pytest.mark.parametrize(
    "service", [pytest.param("embedded", marks=pytest.mark.xdist_group("embedded"))], indirect=True
)
