"""Who may reach a server, under which host names, and whether they may change anything."""

import ipaddress
import json
import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from snplateau.data.errors import SnplateauError

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "[::1]")
_FILE_NAME = re.compile(r"(?i)[/\\]|\.(js\w*|josn|txt|ya?ml|toml|cfg|conf|ini)\s*$")


@dataclass(frozen=True, kw_only=True)
class Access:
    """``login`` is a JSON file of user names and passwords. ``hosts`` are other names that the server has.

    ``prefix`` is the path under which it answers, behind a proxy that passes that path on.
    """

    address: str = "127.0.0.1"
    login: Path | None = None
    read_only: bool = False
    hosts: tuple[str, ...] = ()
    prefix: str = ""

    @property
    def path(self) -> str:
        """The page's own, with a slash at each end."""
        if not re.fullmatch(r"[\w/.@~%-]*", self.prefix, re.ASCII):
            raise SnplateauError(f"{self.prefix!r} is not a path such as /user/vera/proxy/absolute/5006.")
        return "/" + "".join(f"{part}/" for part in self.prefix.split("/") if part)

    @property
    def shared(self) -> bool:
        """Whether other machines can reach it, directly or through a proxy."""
        return not is_loopback(self.address) or not all(is_loopback(_host(name)) for name in self.hosts)

    @property
    def writable(self) -> bool:
        return not self.read_only and (self.login is not None or not self.shared)

    @property
    def own_name(self) -> str:
        """The host of the URL to announce."""
        return socket.gethostname().lower() if self._everywhere else _bracketed(self.address.lower())

    def host_names(self) -> set[str]:
        """The names by which a browser may know the server, on any port, since a tunnel changes the port.

        Any other name is refused: a web page could otherwise point its own name here and read the fits.
        """
        names = {*LOOPBACK_NAMES, self.own_name, *map(_host, self.hosts)}
        if not is_loopback(self.address):
            names |= {socket.gethostname().lower(), *_interface_addresses()}
        return names

    def other_names(self) -> set[str]:
        """Those of the proxies in front of it, which may pass on another ``Host`` than the browser sent."""
        return {name for name in map(_host, self.hosts) if not is_loopback(name)}

    def credentials(self) -> dict[str, str] | None:
        """The users and their passwords, in which every space counts."""
        if self.login is None:
            return None
        try:
            users = json.loads(Path(self.login).read_bytes())
        except OSError as error:
            raise SnplateauError(f"Cannot read the login file {self.login}: {error.strerror}.") from error
        except ValueError:
            users = None
        if not (isinstance(users, dict) and users and all(map(_is_text, [*users, *users.values()]))):
            example = '{"name": "password"}'
            raise SnplateauError(f"The login file {self.login} must hold JSON such as {example}, none blank.")
        return {name.strip(): password for name, password in users.items()}

    @property
    def _everywhere(self) -> bool:
        return self.address in ("", "0.0.0.0", "::")


def check_panel_login(login: object) -> None:
    """End ``panel serve`` if its ``--basic-auth`` would let in anybody, or nobody.

    Panel takes the name of a missing file as the password, and strips the spaces around one that is typed.
    """
    if not isinstance(login, str):
        return
    try:
        is_file = os.path.isfile(login) or _FILE_NAME.search(login)  # noqa: PTH113 (a password may be too long)
        users = Access(login=Path(login)).credentials() if is_file else None
    except SnplateauError as error:
        raise SystemExit(f"Error: {error}") from None
    if any(password != password.strip() for password in (users.values() if users else [login])):
        raise SystemExit("Error: Under panel serve, a password cannot begin or end with a space.")


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _host(name: str) -> str:
    """The host of ``example.org``, ``example.org:8080`` or ``https://example.org/fits``."""
    try:
        host = urlsplit(name if "//" in name else f"//{name}").hostname or ""
    except ValueError:
        host = ""
    if not re.fullmatch(r"[\w.:-]+", host):
        raise SnplateauError(f"{name!r} is not a host name such as fits.example.org.")
    return _bracketed(host)


def _bracketed(address: str) -> str:
    return f"[{address}]" if ":" in address else address


def _interface_addresses() -> set[str]:
    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries)
    internet = (entry.address for entry in found if entry.family in (socket.AF_INET, socket.AF_INET6))
    return {_bracketed(address.partition("%")[0]) for address in internet}


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())
