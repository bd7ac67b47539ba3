"""A view of a column behaves as the list of its cells does."""

import pytest

from smilefit.quotes.layouts.views import Joined, Mapped

CELLS = ["a", "", 1.0, "b", ""]


@pytest.mark.parametrize(
    "view",
    [
        Mapped(lambda row: row[1], [["x", cell] for cell in CELLS]),
        Joined([[], CELLS[:2], [], CELLS[2:], []]),
        Mapped(["", "b", 1.0, "a"].__getitem__, [3, 0, 2, 1, 0]),
    ],
)
def test_like_a_list(view):
    assert (list(view), len(view), view.count("")) == (CELLS, 5, 2)
    for rows in (*range(-5, 5), slice(3), slice(1, 99, 2), slice(None, None, -1)):
        assert view[rows] == CELLS[rows]
    with pytest.raises(IndexError):
        view[5]
