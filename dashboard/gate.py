"""The gate in front of every route of ``snplateau serve``: it takes the server's token, or else a login.

Either is exchanged for a random cookie that only this process knows, so that logging out really ends a visit.

A browser exchanges the token for a cookie, which lasts until the server stops, or 30 days at most. The token
then leaves the address bar, so a link that you copy from the page is no key to the server. A script must keep
the cookie too, as `curl -L -b "" ADDRESS` does. Browsers send a host's cookies to all of its ports, so on a
shared machine do not open a stranger's server under the same host name while yours runs.

Your own browser is opened through a file in your home folder that only you can read, since other accounts can
see command lines. The file goes once a browser has come in.
"""

import asyncio
import hashlib
import re
import secrets
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import panel as pn
from tornado.httputil import HTTPServerRequest
from tornado.iostream import IOStream
from tornado.routing import Matcher, Rule
from tornado.web import Application, RequestHandler

from snplateau.dashboard.access import Access

LOGIN_SECONDS = 24 * 3600
TOKEN_SECONDS = 30 * 24 * 3600
WRONG_GUESS_SECONDS = 1.0
"""Logins are checked one at a time, and a wrong one takes this long, which makes guessing slow."""
USER_HEADER = "X-Snplateau-User"
"""The gate sets it on every request that it lets through, to tell the page who is logged in."""
_PAGE = str(Path(__file__).with_name("login.html"))


def visitor() -> str:
    """The name under which this page's visitor is logged in, here or with ``panel serve``; else blank."""
    return pn.state.user or unquote(str(pn.state.headers.get(USER_HEADER, "")))


@dataclass
class _Visit:
    user: str
    sockets: weakref.WeakSet[IOStream] = field(default_factory=weakref.WeakSet)


class Gate:
    """``token`` is None if there are ``users``. ``on_entry`` is called whenever a visit begins."""

    def __init__(self, access: Access, on_entry: Callable[[], None]) -> None:
        self.path, self.users = access.path, access.credentials()
        self.token = None if self.users else secrets.token_hex(24)
        self.one_guess_at_a_time = asyncio.Lock()
        self._proxies, self._on_entry = access.other_names(), on_entry
        self._visits: dict[str, _Visit] = {}

    def guard(self, application: Application) -> None:
        """These rules are tried before any of Panel's, which see only those who have entered."""
        below, gate = re.escape(self.path), {"gate": self}
        rules = [(f"{below}login", _Login, gate), (f"{below}logout", _Logout, gate)]
        application.add_handlers(".*", [*rules, Rule(_Stopped(self), _Entrance, gate)])

    def lets_through(self, request: HTTPServerRequest) -> bool:
        visit = self._visits.get(self._cookie(request))
        if visit is None or self.is_from_another_site(request):
            return False
        request.headers[USER_HEADER] = quote(visit.user)
        if "Upgrade" in request.headers:
            visit.sockets.add(request.connection.stream)  # type: ignore[union-attr]
        return True

    def is_from_another_site(self, request: HTTPServerRequest) -> bool:
        """A browser sends our cookie even when the page that asks came from another port of this host."""
        if "Origin" not in request.headers:
            return False
        origin = urlsplit(request.headers["Origin"].lower()).netloc
        return origin != request.host.lower() and re.sub(r":\d+$", "", origin) not in self._proxies

    def begin_visit(self, handler: RequestHandler, user: str = "") -> None:
        key, seconds = secrets.token_hex(24), LOGIN_SECONDS if self.users else TOKEN_SECONDS
        self._visits[key] = _Visit(user)
        asyncio.get_running_loop().call_later(seconds, self._end, key)
        handler.set_cookie(
            self._cookie_name(handler.request),
            key,
            path=self.path,
            max_age=seconds,
            httponly=True,
            samesite="Lax",
            secure=handler.request.headers.get("X-Forwarded-Proto", "").startswith("https"),
        )
        self._on_entry()

    def end_visit(self, handler: RequestHandler) -> None:
        self._end(self._cookie(handler.request))

    def has_entered(self, request: HTTPServerRequest) -> bool:
        return self._cookie(request) in self._visits

    def _end(self, key: str) -> None:
        """Pages that are still open lose their connection too."""
        if visit := self._visits.pop(key, None):
            for socket in list(visit.sockets):
                socket.close()

    def _cookie(self, request: HTTPServerRequest) -> str:
        cookie = request.cookies.get(self._cookie_name(request))
        return "" if cookie is None else cookie.value

    def _cookie_name(self, request: HTTPServerRequest) -> str:
        """All ports of a host share their cookies, so the name depends on the port that the browser uses."""
        return "snplateau-" + hashlib.sha256(f"{request.host}{self.path}".encode()).hexdigest()[:12]


class _Stopped(Matcher):
    """Matches strangers, and any address with a token in it, which must not stay in the address bar."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        return None if "token" not in request.query_arguments and self._gate.lets_through(request) else {}


class _GateHandler(RequestHandler):
    def initialize(self, gate: Gate) -> None:
        self.gate = gate

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "same-origin")

    def address(self, route: str = "") -> str:
        """The address of a route of ours, with the query that the visitor came with, less any token."""
        pairs = [pair for pair in self.request.query.split("&") if unquote(pair.split("=")[0]) != "token"]
        return f"{self.gate.path}{route}?{'&'.join(pairs)}".removesuffix("?")

    def ask(self, status: int, *, wrong: bool = False, left: bool = False) -> None:
        """The page that asks for the token or for a login."""
        self.set_status(status)
        self.render(_PAGE, login=bool(self.gate.users), action=self.address("login"), wrong=wrong, left=left)


class _Entrance(_GateHandler):
    def prepare(self) -> None:
        gate, request = self.gate, self.request
        tokens = request.query_arguments.get("token", [])
        if request.method != "GET" or "Upgrade" in request.headers or gate.is_from_another_site(request):
            self.ask(403)
        elif request.path == gate.path.removesuffix("/"):  # Without the slash, no cookie was sent.
            self.redirect(f"{gate.path}?{request.query}".removesuffix("?"))
        elif request.path != gate.path:
            self.ask(403)
        elif gate.has_entered(request):
            self.redirect(self.address())
        elif gate.users:
            self.redirect(self.address("login"))
        elif any(_is(token, gate.token) for token in tokens):
            gate.begin_visit(self)
            self.redirect(self.address())
        else:
            self.ask(403, wrong=bool(tokens))


class _Login(_GateHandler):
    def get(self) -> None:
        self.ask(200)

    async def post(self) -> None:
        user = self.get_body_argument("username", "") if self.gate.users else ""
        if self.gate.is_from_another_site(self.request) or not await self._is_right(user):
            self.ask(403, wrong=True)
        else:
            self.gate.end_visit(self)
            self.gate.begin_visit(self, user)
            self.redirect(self.address(), status=303)

    async def _is_right(self, user: str) -> bool:
        if not self.gate.users:
            pasted = self.get_body_argument("token", "")  # It may be the whole address.
            return _is(pasted.rpartition("token=")[2].partition("&")[0].encode(), self.gate.token)
        # As it was typed: Tornado's getters would strip the spaces from its ends.
        password = self.request.body_arguments.get("password", [b""])[-1]
        async with self.gate.one_guess_at_a_time:
            if not (right := _is(password, self.gate.users.get(user))):
                await asyncio.sleep(WRONG_GUESS_SECONDS)
        return right


class _Logout(_GateHandler):
    def get(self) -> None:
        self.gate.end_visit(self)
        self.ask(200, left=True)


def _is(given: bytes, secret: str | None) -> bool:
    return secret is not None and secrets.compare_digest(given, secret.encode())
