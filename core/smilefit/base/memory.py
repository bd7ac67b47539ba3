"""Keeps the C library from handing a fit's working memory back to the system after every step."""

import numpy as np

_KEPT = 16 << 20


def keep_freed_memory() -> None:
    """glibc keeps up to twice the largest block that was freed so far; see mallopt(3).

    Below that, each array of a megabyte is mapped anew and faulted in page by page, which can cost
    more than its arithmetic. This block is never touched, so it takes no memory.
    """
    np.empty(_KEPT, np.uint8)
