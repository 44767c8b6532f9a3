"""A proxy of the tests' own on loopback, which can be made to fail as a real link does."""

import contextlib
import socket
import socketserver
import struct
import threading
import time
from urllib.parse import urlsplit

import pytest


@contextlib.contextmanager
def _tunnel(url, breaks=lambda: False):
    """Another port that leads to the server, as ``ssh -L`` makes.

    Once ``breaks()`` is true, the server's end is reset just after the browser's next message.
    """

    def pump(source, target, breaks=lambda: False):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
                if breaks() and len(data) > 150:  # Shorter ones are a message's headers.
                    time.sleep(0.005)
                    target.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    return target.shutdown(socket.SHUT_RD)
            target.shutdown(socket.SHUT_WR)

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as server:
                threading.Thread(target=pump, args=(self.request, server, breaks), daemon=True).start()
                pump(server, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as forwarder:
        forwarder.daemon_threads = True
        threading.Thread(target=forwarder.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://localhost:{forwarder.server_address[1]}{urlsplit(url).path}"
        finally:
            forwarder.shutdown()


@pytest.fixture(scope="package")
def tunnel():
    return _tunnel


class Link(socketserver.ThreadingTCPServer):
    """While ``flowing`` is cleared, bytes wait. `drop` and `cut` end the connections that are open now."""

    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.open, self.flowing = urlsplit(url).port, [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_address[1]}/"
        self.flowing.set()

    def drop(self):
        """Their bytes vanish from now on, and neither end is told."""
        self.open = []

    def cut(self):
        for end in self.open:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def finish_request(self, browser, address):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as server:
            self.open += [browser, server]
            threading.Thread(target=self._pump, args=(browser, server), daemon=True).start()
            self._pump(server, browser)

    def _pump(self, source, target):
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and self.flowing.wait():
                if source in self.open:
                    target.sendall(data)
            if source in self.open:
                target.shutdown(socket.SHUT_WR)


@pytest.fixture
def link(url):
    with Link(url) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        yield proxy
        proxy.flowing.set()
        proxy.shutdown()
