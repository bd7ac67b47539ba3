"""Quotes are held as columns, and callers cannot tell them from the lists of rows that they see."""

import copy
import json
import pickle
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

import smilefit
from smilefit.base.table import Table
from smilefit.calibration.request import CalibrationRequest, Quote
from smilefit.calibration.result import CalibrationResult
from smilefit.quotes import read_quote_file
from tests.terminal.sample_files import chain

NOON = datetime(2020, 6, 19, 12, tzinfo=UTC)
EXPIRIES = ["2020-06-19", "2020-06-19T16:00:00-04:00", date(2020, 6, 19), NOON, None]
EXPIRIES.append(NOON.astimezone(timezone(timedelta(hours=2))))
NUMBERS = st.sampled_from([1, 1.0, 0.25, 0, None])
GOOD = st.fixed_dictionaries(
    {"strike": st.sampled_from([1, 99.5]), "implied_vol": st.just(0.2)},
    optional={
        "maturity": NUMBERS,
        "expiry": st.sampled_from(EXPIRIES),
        "type": st.sampled_from(["call", "put", None]),
        "weight": st.sampled_from([1, 1.0, 0, 2.5]),
    },
)
ODD = st.dictionaries(
    st.sampled_from([*Quote.model_fields, "volume"]),
    NUMBERS | st.sampled_from([True, "1", -1, float("nan"), float("inf"), 10**400, [], "put"]),
    max_size=2,
)


def request_of(quotes):
    return CalibrationRequest(model="heston", market={"spot": 100}, quotes=quotes)


def holds_columns(owner, name="quotes"):
    return isinstance(vars(owner)[name], Table)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(GOOD, min_size=1, max_size=4), ODD)
def test_columns_accept_refuse_and_write_what_rows_do(records, change):
    records = [*records[:-1], records[-1] | change]
    try:
        rows = TypeAdapter(list[Quote]).validate_python(records)
    except ValidationError:
        with pytest.raises(ValidationError):
            request_of(records)
        return
    by_column, by_row = request_of(records), request_of(rows)
    for way in ({}, {"exclude_none": True}, {"exclude_defaults": True}):
        assert by_column.model_dump_json(**way) == by_row.model_dump_json(**way)
        assert by_column.model_dump(**way) == by_row.model_dump(**way)
    assert holds_columns(by_column)
    assert by_column == by_row
    assert by_column.quotes == rows


def test_no_row_is_made_from_a_file_to_a_fit_and_its_json():
    found = read_quote_file(chain().encode())
    fit = smilefit.calibrate("black_scholes", found)
    written = fit.model_dump_json()
    assert holds_columns(found) and holds_columns(found, "dropped") and holds_columns(fit)  # noqa: PT018
    assert CalibrationResult.model_validate_json(written).quotes == fit.quotes
    assert fit.model_dump_json() == written


def test_callers_get_real_lists_and_may_change_them():
    found = read_quote_file(chain().encode())
    for twin in (copy.deepcopy(found), pickle.loads(pickle.dumps(found))):
        assert twin == found
    assert isinstance(found.quotes, list)
    assert isinstance(found.quotes[0], Quote)
    del found.quotes[5:]
    fit = smilefit.calibrate("black_scholes", found)
    assert len(json.loads(json.dumps(fit.quotes))) == fit.fit.quotes_used == 5
