"""A loopback server that answers as ALeRCE and Fink do, by their source and their recorded replies."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from snplateau.data.brokers import services

SERVICES = ("ALERCE_ZTF", "ALERCE_RUBIN", "FINK_ZTF", "FINK_RUBIN")


def stand_in(address, assign=setattr):
    """Point every service at this address. Only code that runs in the product's own process can do so."""
    for key in SERVICES:
        assign(services, key, getattr(services, key)._replace(address=f"{address}/{key}"))


def as_alerce(points, oid, detection=None):
    """A table of band, mjd, flux and fluxerr in µJy, as ALeRCE's detections, limits and forced magnitudes."""
    curve = {"detections": [], "non_detections": [], "forced_photometry": []}
    for band, mjd, flux, error in points[["band", "mjd", "flux", "fluxerr"]].itertuples(index=False):
        epoch = {"tid": "ztf", "mjd": mjd, "fid": "gri".index(band[-1]) + 1}
        epoch["diffmaglim"] = 23.9 - 2.5 * np.log10(5 * error)
        mag, e_mag = (23.9 - 2.5 * np.log10(abs(flux)), 1.0857362 * error / abs(flux)) if flux else (100, 100)
        if flux > 5 * error:
            # An alert's magnitude is a little off the forced one, so that the two can be told apart.
            measured = {"magpsf": mag + 0.03, "sigmapsf": 1.5 * e_mag, "isdiffpos": 1}
            curve["detections"].append((detection or {}) | epoch | measured)
        else:
            curve["non_detections"].append(epoch)
        extra = {"procstatus": "0", "rfid": 500 + epoch["fid"], "sciinpseeing": 2.1, "scisigpix": 9.0}
        forced = {"oid": oid, "mag": mag, "e_mag": e_mag, "isdiffpos": 1 if flux > 0 else -1}
        curve["forced_photometry"].append(epoch | forced | {"extra_fields": extra})
    return curve


class Brokers(ThreadingHTTPServer):
    """``faults`` maps a piece of a request to what happens instead: a list of answers, whose last repeats."""

    daemon_threads = True

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.socket = tls.wrap_socket(self.socket, server_side=True) if tls else self.socket
        self.address = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.tns, self.alerce, self.summaries, self.fink, self.fink_forced = [], {}, {}, {}, {}
        self.faults, self.requests, self.closing = {}, [], threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up is part of the tests."""

    def register(self, fullname, internal, redshift="nan", kind="nan", ra=185.46, dec=4.48):
        row = {"fullname": fullname, "internalname": internal, "ra": ra, "declination": dec}
        self.tns.append(row | {"type": kind, "redshift": redshift})

    def answer(self, service, path, fields):
        name = path.removesuffix("/lightcurve").rpartition("/")[2]
        if path == "/api/v1/resolver":
            return 200, self._resolved(service, fields)
        if service.startswith("FINK"):
            wanted = fields.get("objectId") or fields["diaObjectId"]
            tables = self.fink_forced if path == "/api/v1/fp" else self.fink
            return 200, [row for oid, rows in tables.items() if oid.startswith(wanted) for row in rows]
        if service == "ALERCE_RUBIN":
            empty = {"detections": [], "non_detections": [], "forced_photometry": []}
            return 200, empty | self.alerce.get(fields["oid"], {})
        if name not in self.alerce:
            return 404, {"message": "Object not found"}
        if "forced-photometry" in path:
            return 200, self.alerce[name].get("forced_photometry", [])
        if path.endswith("/lightcurve"):
            return 200, {key: self.alerce[name].get(key, []) for key in ("detections", "non_detections")}
        return 200, self.summaries.get(name, {})

    def _resolved(self, service, fields):
        name, prefix = (fields["name"], "d:") if service == "FINK_ZTF" else (fields["name_or_id"], "f:")
        if not fields.get("reverse"):
            rows = [row for row in self.tns if row["fullname"].lower().startswith(name.lower())]
        else:
            rows = [row for row in self.tns if name in row["internalname"]]
            if service == "FINK_RUBIN":
                keys = ("fullname", "type", "redshift")
                return [
                    {"r:diaObjectId": int(name)} | {f"f:xm_tns_{k}": row[k] for k in keys} for row in rows
                ]
        return [{prefix + key: value for key, value in row.items()} for row in rows]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.requests.append(request := f"{self.command} {self.path} {body}")
        _, service, path = url.path.split("/", 2)
        status, reply = self.server.answer(
            service, f"/{path}", json.loads(body or "{}") | dict(parse_qsl(url.query))
        )
        content, headers = json.dumps(reply).encode(), {}
        faults = next((f for piece, f in self.server.faults.items() if piece in request), [None])
        fault = faults.pop(0) if len(faults) > 1 else faults[0]
        if fault == "hang":
            self.server.closing.wait()
            return
        if isinstance(fault, bytes):
            content = fault
        elif isinstance(fault, int | tuple):
            (status, headers), content = fault if isinstance(fault, tuple) else (fault, {}), b"Not JSON"
        self.send_response(200 if isinstance(fault, bytes) else status)
        for key, value in headers.items():
            self.send_header(key, value)
        if fault not in ("cut with no length", "endless", "trickle"):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        while fault in ("endless", "trickle") and not self.server.closing.wait(0.01 * (fault == "trickle")):
            self.wfile.write(b" " * (1 if fault == "trickle" else 2**16))
        self.wfile.write(content[: len(content) // 2] if str(fault).startswith("cut") else content)

    do_POST = do_GET

    def do_CONNECT(self):
        """As a proxy, it passes nothing on."""
        self.send_error(403)

    def log_message(self, *_):
        pass
