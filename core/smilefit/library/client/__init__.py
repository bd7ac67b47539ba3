"""The library's calls, run on a service."""

from smilefit.library.client.calls import Client
from smilefit.library.client.connection import ServiceError

__all__ = ["Client", "ServiceError"]
