"""Storage URLs. A password is split off as its URL is read, so that nothing later can print it."""

import importlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from types import ModuleType
from urllib.parse import quote, unquote, urlsplit

from greco_opt.base.errors import InputError, warn

_SECRET_KEYS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")
_STRAY_PASSWORD = re.compile(r"(password|passwd|pwd)\s*=|[\s&;?,](password|passwd|pwd)\s*:", re.IGNORECASE)
_HARMLESS_SQLITE_OPTIONS = {"timeout", "check_same_thread"}
_SQLITE = "sqlite:///"
_FORMS = "Write postgresql://USER@HOST:PORT/DATABASE or sqlite:///FILE."
_OPTIONS_FORM = "Write options as ?KEY=VALUE&KEY=VALUE."
_PASSWORD_CURE = "Put the password in PGPASSWORD, or percent-encode its @ / ? # [ ] &."


@dataclass(frozen=True)
class Address:
    """Where a study is stored."""

    url: str
    """Without its passwords, and so safe to print and to store."""
    secrets: dict[str, str] = field(default_factory=dict, repr=False)
    """Passwords, by the name of their connection parameter."""

    @property
    def path(self) -> Path | None:
        """The SQLite file, or None for a server."""
        return Path(self.url.removeprefix(_SQLITE)) if self.url.startswith(_SQLITE) else None

    def __str__(self) -> str:
        return str(self.path or self.url)


def file_address(path: Path) -> Address:
    """The address of an SQLite file."""
    return Address(f"{_SQLITE}{path.resolve()}")


def sqlite_uri(path: PurePath) -> str:
    """An absolute path as SQLite takes it. `as_uri` makes a share's server the host, which SQLite rejects."""
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{name}" if name.startswith("/") else f"file:///{name}"


def parse_address(url: str) -> Address:
    """Read a user's storage URL.

    Raises:
        InputError: It is unusable. No message quotes it, since a typo may put a password anywhere.
    """
    scheme, _, rest = url.strip().partition("://")
    dialect = scheme.lower().partition("+")[0]
    if dialect == "sqlite" and rest.startswith("/") and rest.partition("?")[0] not in ("/", "/:memory:"):
        return file_address(_sqlite_file(rest[1:]))
    if dialect not in ("postgresql", "postgres") or not rest:
        raise InputError(f"--storage is not a PostgreSQL or SQLite URL. {_FORMS}")
    return _server_address(rest)


def postgres_driver() -> ModuleType:
    """The psycopg module. Raises `InputError` if it is not installed."""
    try:
        return importlib.import_module("psycopg")
    except ImportError:
        raise InputError(
            "PostgreSQL needs the `postgres` extra. In the checkout, run: pip install '.[postgres]'"
        ) from None


def _sqlite_file(text: str) -> Path:
    """The file that follows sqlite:///. Names that exist as they are typed may hold a ? or a %."""
    typed = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on an unknown user)
    if os.path.isfile(typed):  # noqa: PTH113 (Path's own raises on too long a name)
        return typed
    folder = next((parent for parent in typed.parents if os.path.isdir(parent)), Path())  # noqa: PTH112
    name, _, query = typed.relative_to(folder).as_posix().partition("?")
    options = {option.partition("=")[0] for option in query.split("&") if option}
    if options - _HARMLESS_SQLITE_OPTIONS or re.search(r"[&;]\s*\w+=", name) or name.startswith("file:"):
        raise InputError("--storage takes no options for SQLite. Write sqlite:///FILE.")
    if options:
        warn(f"--storage: ignoring {' and '.join(sorted(options))}, which greco-opt sets itself.")
    return folder / unquote(name)


def _server_address(rest: str) -> Address:
    """The address of what follows postgresql://."""
    try:
        parts = urlsplit(f"postgresql://{rest}")
    except ValueError:
        parts = None
    if parts is None or "#" in rest or "@" in parts.path + parts.query:
        raise InputError(f"--storage cannot be read. {_FORMS} {_PASSWORD_CURE}")
    user = f"{parts.username}@" if parts.username else ""
    host = parts.netloc.rpartition("@")[2]
    for server in host.split(","):
        port = server.rpartition("]")[2].partition(":")[2]
        if port and not port.isdecimal():
            raise InputError(f"--storage has a port that is not a number. {_FORMS}")
    secrets = {"password": unquote(parts.password)} if parts.password else {}
    options = []
    for option in filter(None, parts.query.split("&")):
        key, _, value = option.partition("=")
        if unquote(key).lower() in _SECRET_KEYS:
            secrets[unquote(key).lower()] = unquote(value)
        else:
            options.append(option)
    place, query = f"{user}{host}{parts.path}", f"?{'&'.join(options)}" if options else ""
    url = f"postgresql://{place}{query}"
    # An option after the wrong sign would pass for part of a name, and be shown with it.
    if "=" in place or _STRAY_PASSWORD.search(unquote(place + query)) or not _libpq_reads(url):
        raise InputError(f"--storage has an unknown or misplaced option. {_OPTIONS_FORM} {_PASSWORD_CURE}")
    return Address(url, secrets)


def _libpq_reads(url: str) -> bool:
    driver = postgres_driver()
    try:
        driver.conninfo.conninfo_to_dict(url)
    except (driver.Error, UnicodeError):
        return False
    return True
