"""A view of a column behaves as the list of its cells does."""

import pytest

from smilefit.quotes.layouts.views import Down, Joined, Picked

CELLS = ["a", "", 1.0, "b", ""]


@pytest.mark.parametrize(
    "view",
    [
        Down([["x", cell] for cell in CELLS], 1),
        Joined([[], CELLS[:2], [], CELLS[2:], []]),
        Picked(["", "b", 1.0, "a"], [3, 0, 2, 1, 0]),
    ],
)
def test_like_a_list(view):
    assert (list(view), len(view), view.count("")) == (CELLS, 5, 2)
    for rows in (*range(-5, 5), slice(3), slice(1, 99, 2), slice(None, None, -1)):
        assert view[rows] == CELLS[rows]
    with pytest.raises(IndexError):
        view[5]
