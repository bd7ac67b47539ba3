"""Who may do what: API keys, or else only the browser and the programs of this machine."""

import hashlib
import hmac
import re
from typing import NamedTuple

from smilefit.base.errors import InputError
from smilefit_service.http.problems import Problem
from smilefit_service.settings import Settings

ANONYMOUS = "anonymous"
DOCS_ASSETS = "/docs/assets"

_OPEN_PATHS = {"/", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"}
_OPEN_FOLDERS = ("/web/", f"{DOCS_ASSETS}/")
# These take a POST and store nothing.
_PRICING_PATHS = {"/v1/prices", "/v1/books", "/v1/books/explain", "/v1/books/positions"}
_KEY = re.compile(r"([\w.@ -]{1,100}):(read|write):([!-~]+)")
_LOOPBACK = re.compile(r"localhost|127(\.\d{1,3}){3}|::1")
_HOST = re.compile(r"(?:\[(?P<bracketed>.+)\]|(?P<plain>[^:]+))(?::\d*)?")


class Key(NamedTuple):
    name: str
    may_write: bool
    secret: str


def read_keys(settings: Settings) -> list[Key]:
    """No error quotes an entry: a mistyped one may have its secret in any place."""
    entries = settings.api_keys.get_secret_value().split(",") if settings.api_keys else []
    keys: list[Key] = []
    for place, entry in enumerate(entries, start=1):
        parts = _KEY.fullmatch(entry.strip())
        if parts is None:
            raise InputError(
                f"SMILEFIT_API_KEYS: entry {place} must be name:role:secret, with the role read "
                "or write and a secret of ASCII letters, digits and signs"
            )
        if any(key.secret == parts[3] for key in keys):
            raise InputError(f"SMILEFIT_API_KEYS: entry {place} repeats a secret: give it its own")
        keys.append(Key(parts[1], parts[2] == "write", parts[3]))
    return keys


def is_loopback(host: str) -> bool:
    return _LOOPBACK.fullmatch(host) is not None


def is_open(path: str) -> bool:
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


class Access:
    def __init__(self, settings: Settings) -> None:
        self._keys = [(_digest(key.secret), key) for key in read_keys(settings)]
        self._hosts = {host.strip().lower() for host in settings.allowed_hosts.split(",")}

    def admit(self, method: str, path: str, headers: dict[bytes, bytes]) -> str:
        """The caller's name. Raises a Problem if the request may not go on."""
        if not self._keys:
            self._check_origin(headers)
            return ANONYMOUS
        if is_open(path):
            return ANONYMOUS
        key = self._find_key(headers.get(b"authorization", b"").decode("latin-1"))
        only_reads = method in ("GET", "HEAD") or path in _PRICING_PATHS
        if not (only_reads or key.may_write):
            detail = f"the key '{key.name}' has the role read: this needs a write key"
            raise Problem(403, "needs_write_key", detail)
        return key.name

    def _find_key(self, authorization: str) -> Key:
        scheme, _, secret = authorization.partition(" ")
        offered = _digest(secret.strip())
        # Digests have one length and every key is tried, so the time taken tells nothing.
        matches = [key for digest, key in self._keys if hmac.compare_digest(digest, offered)]
        if scheme.lower() != "bearer" or not matches:
            fault = "the API key is not valid" if authorization else "this needs an API key"
            detail = f"{fault}: send the header 'Authorization: Bearer <secret>'"
            raise Problem(401, "needs_key", detail, headers={"WWW-Authenticate": "Bearer"})
        return matches[0]

    def _check_origin(self, headers: dict[bytes, bytes]) -> None:
        """Keeps out the pages of other sites, which a browser lets reach a local service."""
        host = headers.get(b"host", b"localhost").decode("latin-1").lower()
        if not self._is_ours(host):
            raise Problem(
                403,
                "foreign_site",
                f"the Host {host[:100]!r} is not this machine: set SMILEFIT_API_KEYS, or add the "
                "name to SMILEFIT_ALLOWED_HOSTS",
            )
        origin = headers.get(b"origin", b"").decode("latin-1").lower()
        site = origin.partition("://")[2]
        # A proxy may put its own Host. No page can make a browser send either of these headers.
        is_proxied = self._is_ours(site) and (
            headers.get(b"sec-fetch-site") == b"same-origin"
            or headers.get(b"x-forwarded-host", b"").decode("latin-1").lower() == site
        )
        if origin and site != host and not is_proxied:
            detail = f"the Origin {origin[:100]!r} is another site: use this one's page"
            raise Problem(403, "foreign_site", detail)

    def _is_ours(self, host: str) -> bool:
        parts = _HOST.fullmatch(host)
        name = (parts["plain"] or parts["bracketed"]) if parts else "?"
        return is_loopback(name) or name in self._hosts


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
