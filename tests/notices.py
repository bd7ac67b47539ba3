"""For asserting what a result or an error says, by code."""

from contextlib import contextmanager

import pytest

from smilefit import SmilefitError


def notices_of(result):
    """As dicts, from a result, its JSON, or a list of notices."""
    if isinstance(result, dict):
        result = result.get("notices", [])
    return [dict(each) for each in getattr(result, "notices", result)]


def codes_of(result, severity=None):
    return [each["code"] for each in notices_of(result) if severity in (None, each["severity"])]


def notice_of(result, code):
    """The one notice that has this code."""
    found = [each for each in notices_of(result) if each["code"] == code]
    assert len(found) == 1, notices_of(result)
    return found[0]


@contextmanager
def refused(code, field=...):
    """The block raises an error with this code and, if one is given, this field."""
    with pytest.raises(SmilefitError) as caught:
        yield caught
    assert caught.value.code == code, caught.value
    assert field is ... or caught.value.field == field, caught.value


def cause(problem):
    """The code and the field of an error over HTTP."""
    return problem["code"], problem["field"]
