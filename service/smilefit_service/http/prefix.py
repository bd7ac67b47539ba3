"""The path under which a proxy shows the service."""

import re

from starlette.types import Scope

# Never two slashes in front, which would make a link to another host.
_PREFIX = re.compile(r"(/[\w~-][\w.~@-]*)*", re.ASCII)


def as_prefix(text: str) -> str | None:
    prefix = text.removesuffix("/")
    return prefix if len(prefix) <= 200 and _PREFIX.fullmatch(prefix) else None


def apply_prefix(scope: Scope, configured: str, forwarded: str) -> str:
    """Note the prefix as ASGI has it, whether or not the proxy cut it off. Returns the rest."""
    path: str = scope["path"]
    if configured and f"{path}/".startswith(f"{configured}/"):
        path = path.removeprefix(configured)
    scope["root_path"] = configured or as_prefix(forwarded) or ""
    scope["path"] = scope["root_path"] + path
    return path


def location(scope: Scope, path: str) -> dict[str, str]:
    return {"Location": scope["root_path"] + path}
