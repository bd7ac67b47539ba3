"""The one place where the garbage collector is tuned. Only smilefit's own processes call it."""

import gc


def collect_less() -> None:
    """Call it once the imports are done: what is alive now is never looked through again."""
    gc.freeze()
    gc.set_threshold(20_000)
