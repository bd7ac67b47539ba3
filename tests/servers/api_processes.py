"""Reaching each process of a service that was started with --processes 2."""

from contextlib import ExitStack, contextmanager

import httpx

from tests.servers.processes import eventually


def lasting_client(service):
    """It keeps its connection, and so its process."""
    return service.new_client(limits=httpx.Limits(keepalive_expiry=None))


def pid_behind(service, client):
    request = client.get("/healthz").headers["X-Request-ID"]
    lines = eventually(lambda: [e for e in service.api.events() if e.get("request_id") == request])
    return lines[0]["pid"]


@contextmanager
def client_of_each(service):
    """By process id."""
    found = {}
    with ExitStack() as stack:

        def has_both():
            client = stack.enter_context(lasting_client(service))
            found.setdefault(pid_behind(service, client), client)
            return len(found) == 2

        eventually(has_both, every=0.5)
        yield found
