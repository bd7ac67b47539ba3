"""`pytest --quick` skips each test at the point where it asks for a server, browser or install."""

import pytest

is_asked = False


def needs(what):
    if is_asked:
        pytest.skip(f"needs {what}")
