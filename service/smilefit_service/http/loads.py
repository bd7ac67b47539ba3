"""What each API process of an instance has in hand, so that the limits hold for their sum.

Each writes only its own entry. So there is no lock for a killed one to take with it.
"""

from ctypes import Array, Structure, c_double, c_int64


class Load(Structure):
    _fields_ = (
        ("connections", c_int64),
        ("body_bytes", c_int64),
        ("large_requests", c_int64),
        # When the first came of those that wait for a process, or 0.
        ("waiting_since", c_double),
    )


class _Loads:
    def __init__(self) -> None:
        self.leave()

    def leave(self) -> None:
        """Count for this process alone."""
        self.share((Load * 1)(), 0)

    def share(self, loads: "Array[Load]", place: int) -> None:
        self.all: list[Load] = list(loads)
        self.own = self.all[place]


LOADS = _Loads()
