"""Asking a service for JSON, with timeouts, a few retries and a cap on the reply."""

import errno
import json
import os
import re
import socket
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any, NamedTuple

import requests
import urllib3

from snplateau.data.brokers.replies import Replies
from snplateau.data.errors import SnplateauError
from snplateau.data.files.limits import size
from snplateau.data.formats.records import parse_json

CONNECT_SECONDS, SILENT_SECONDS, REPLY_SECONDS = 10.0, 30.0, 120.0
"""How long a service may take to accept a connection, to send anything more, and to finish a reply."""
LONGEST_PAUSE = 60.0
"""A service that asks for a longer one is not waited for, and is left alone until it has passed."""
MAX_REPLY_BYTES = 32 * 2**20

Query = Mapping[str, str | list[str]]


class Service(NamedTuple):
    """The environment's ``variable``, if it is set, takes the place of the ``usual`` address."""

    name: str
    variable: str
    usual: str

    @property
    def address(self) -> str:
        address = os.environ.get(self.variable, "").strip().rstrip("/") or self.usual
        if not re.fullmatch(r"https?://[^\s/?#]+[^\s?#]*", address):
            raise SnplateauError(f"{self.variable} must be an address such as {self.usual}.")
        return address


class ServiceError(Exception):
    """A request that failed. Its message is a clause, such as "Fink answered HTTP 500"."""

    def __init__(self, clause: str, *, status: int | None = None) -> None:
        super().__init__(clause)
        self.status = status


class _Unreachable(ServiceError):
    """A failure that no other request to this service would be spared."""


class _CutOff(ServiceError):
    """A reply that began and did not end."""


class _LongPause(Exception):
    """A service asked for more than `LONGEST_PAUSE`. The argument is the seconds."""


class _Retry(urllib3.Retry):
    """urllib3's own would sleep for hours if a service asked it to, and fails on a garbled Retry-After."""

    def parse_retry_after(self, retry_after: str) -> float:
        try:
            seconds = super().parse_retry_after(retry_after)
        except urllib3.exceptions.InvalidHeader:
            return 0.0
        if seconds > LONGEST_PAUSE:
            raise _LongPause(seconds)
        return seconds


_RETRY = _Retry(
    total=2,
    read=False,
    other=0,
    allowed_methods=None,  # Fink's queries are POSTs, and change nothing.
    status_forcelist=(429, *range(500, 600)),
    backoff_factor=1.5,
    raise_on_status=False,
)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """No redirection is followed, so no other host is ever contacted."""


class Client:
    """One run's requests. It remembers a service that is out of reach, so that a list does not wait anew."""

    def __init__(self, replies: Replies | None = None) -> None:
        self._session, self._replies = _Session(), replies or Replies()
        self._session.headers["User-Agent"] = f"snplateau/{version('snplateau')}"
        # A reply that is not compressed cannot grow after it has been counted.
        self._session.headers["Accept-Encoding"] = "identity"
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=_RETRY))
        self._resting: dict[Service, tuple[float, ServiceError]] = {}

    def close(self) -> None:
        self._session.close()

    def ask(
        self,
        service: Service,
        path: str,
        *,
        query: Query | None = None,
        body: Mapping[str, Any] | None = None,
    ) -> Any:
        """The reply to a GET, or to a POST of ``body``, with its numbers as text."""
        if (kept := self._replies.find(((service.name, service.address), path, query, body))) is not None:
            return kept
        until, reason = self._resting.get(service, (0.0, None))
        if reason is not None and time.monotonic() < until:
            raise reason
        try:
            with suppress(_CutOff):  # urllib3 tries again only until a reply has begun.
                return self._attempt(service, path, query, body)
            return self._attempt(service, path, query, body)
        except _LongPause as pause:
            seconds, reason = (
                pause.args[0],
                ServiceError(f"{service.name} asked for a pause of over a minute"),
            )
        except _Unreachable as error:
            seconds, reason = LONGEST_PAUSE, error
        self._resting[service] = time.monotonic() + seconds, reason
        raise reason

    def _attempt(
        self, service: Service, path: str, query: Query | None, body: Mapping[str, Any] | None
    ) -> Any:
        try:
            with self._session.request(
                "GET" if body is None else "POST",
                service.address + path,
                params=query,
                json=body,
                timeout=(CONNECT_SECONDS, SILENT_SECONDS),
                stream=True,
                allow_redirects=False,
            ) as response:
                if response.status_code not in (200, 204):
                    _RETRY.sleep(response.raw)  # A pause that is asked for holds for the next name too.
                    raise _refusal(service, response.status_code)
                content = _content(service, response)
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            raise failure_of(service.name, error) from error
        if not content.strip():
            raise ServiceError(f"{service.name} sent an empty reply")
        try:
            reply = parse_json(content)
        except (json.JSONDecodeError, UnicodeError, RecursionError):
            if content.lstrip().startswith((b"{", b"[")):
                raise _CutOff(f"the reply of {service.name} was cut off or damaged") from None
            raise ServiceError(f"the reply of {service.name} was not JSON") from None
        self._replies.keep(((service.name, service.address), path, query, body), content)
        return reply


def _content(service: Service, response: requests.Response) -> bytes:
    content, deadline = bytearray(), time.monotonic() + REPLY_SECONDS
    # read1 gives what has come, so a reply that trickles in still meets its deadline.
    while block := response.raw.read1(2**16, decode_content=False):
        content += block
        if len(content) > MAX_REPLY_BYTES:
            raise ServiceError(f"the reply of {service.name} was over the limit of {size(MAX_REPLY_BYTES)}")
        if time.monotonic() > deadline:
            raise ServiceError(f"{service.name} did not finish its reply in {REPLY_SECONDS:g} s")
    return bytes(content)


def _refusal(service: Service, status: int) -> ServiceError:
    if status == 429:
        return ServiceError(f"{service.name} asked for fewer requests (HTTP 429)", status=status)
    if status >= 500:
        return ServiceError(f"{service.name} had a server error (HTTP {status})", status=status)
    if status == 407:
        return _Unreachable(
            f"the proxy wants a login before it passes a request to {service.name} (HTTP 407)"
        )
    what = (
        "pointed to another address, which is not followed" if 300 <= status < 400 else "refused the request"
    )
    return ServiceError(f"{service.name} {what} (HTTP {status})", status=status)


def failure_of(service: str, error: BaseException) -> ServiceError:
    """What a failed download's exception means. requests wraps the true cause several times over."""
    causes = list(_causes(error))

    def first(*kinds: type[BaseException]) -> Any:
        return next((cause for cause in causes if isinstance(cause, kinds)), None)

    proxy_errors = requests.exceptions.ProxyError, requests.exceptions.InvalidProxyURL
    if first(*proxy_errors, requests.exceptions.InvalidSchema, urllib3.exceptions.ProxySchemeUnknown):
        return _Unreachable(f"the proxy did not pass the request to {service} (see HTTPS_PROXY)")
    if certificate := first(ssl.SSLCertVerificationError):
        why = getattr(certificate, "verify_message", "") or "it is not trusted"
        return _Unreachable(
            f"the certificate of {service} could not be verified ({why.rstrip('.')}; "
            "REQUESTS_CA_BUNDLE names "
            "the authorities to trust)"
        )
    if "certificate bundle" in str(error):
        return _Unreachable("the file of certificates that REQUESTS_CA_BUNDLE names is missing")
    if first(requests.exceptions.SSLError):
        return _Unreachable(f"no secure connection to {service} could be made (a TLS error)")
    if first(requests.exceptions.ConnectTimeout):
        return _Unreachable(f"{service} did not accept a connection in time")
    if first(requests.exceptions.Timeout, urllib3.exceptions.ReadTimeoutError):
        return ServiceError(f"{service} did not answer in time")
    if first(socket.gaierror):
        return _Unreachable(
            f"the address of {service} could not be looked up, so this machine may be offline"
        )
    if first(urllib3.exceptions.NewConnectionError):
        return _Unreachable(f"{service} could not be reached")
    if first(urllib3.exceptions.ProtocolError, urllib3.exceptions.SSLError, requests.ConnectionError):
        return _CutOff(f"the reply of {service} was cut off")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG):
        return ServiceError(f"the download could not be written to disk ({error.strerror})")
    return ServiceError(f"the request to {service} failed ({type(error).__name__})")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen: set[int] = set()
    waiting = [error]
    while waiting:
        if (cause := waiting.pop()) is not None and id(cause) not in seen:
            seen.add(id(cause))
            yield cause
            inner = (cause.__cause__, cause.__context__, getattr(cause, "reason", None), *cause.args)
            waiting += [one for one in inner if isinstance(one, BaseException)]
