"""A loopback server that answers as ALeRCE and Fink do, by their source and their recorded replies."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

SERVICES = ("ALERCE", "ALERCE_LEGACY", "FINK_ZTF", "FINK_RUBIN")
LISTS = ("detections", "non_detections", "forced_photometry")


def stand_in(address, assign=os.environ.__setitem__):
    """Point every service at this address, as a user would."""
    for key in SERVICES:
        assign(f"SNPLATEAU_{key}_URL", f"{address}/{key}")


def in_present_form(row, name):
    """A ZTF point of ALeRCE's legacy service, as its present one gives it: flat, and under a number."""
    number = 2**55 + int(name[3:5]) * 26**7 + sum((ord(c) - 97) * 26**i for i, c in enumerate(name[:4:-1]))
    flat = row.get("extra_fields", {}) | row
    kept = {key: value for key, value in flat.items() if key not in ("extra_fields", "tid", "fid", "candid")}
    if "isdiffpos" in row:
        kept = {"measurement_id": int(row["mjd"] * 1e6), "corrected": False, "dubious": False} | kept
    if "mag" in row:
        kept |= {"mag_corr": 0, "e_mag_corr": 0, "e_mag_corr_ext": 0, "magzpsci": 26.1, "magzpsciunc": 1e-5}
        kept |= {"magnr": 18.2, "sigmagnr": 0.03, "field": 500, "rcid": 3, "programid": 1, "exptime": 30.0}
    return kept | {
        "oid": number,
        "survey_id": "ztf",
        "band": row["fid"],
        "band_map": {1: "g", 2: "r", 3: "i"},
    }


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
        self.tns, self.alerce, self.fink, self.fink_forced, self.rubin_alerts = [], {}, {}, {}, {}
        self.always_cuts = False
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
        if service == "ALERCE":
            return self._light_curve(fields["survey_id"], fields["oid"])
        if name not in self.alerce:
            return 404, {"message": "Object not found"}
        if "forced-photometry" in path:
            return 200, self.alerce[name].get("forced_photometry", [])
        return 200, {key: self.alerce[name].get(key, []) for key in LISTS[:2]}

    def _light_curve(self, survey, names):
        """The query for one object fails for ZTF, and ends at ten forced points, unlike the other."""
        alone = isinstance(names, str) or self.always_cuts
        if alone and survey == "ztf":
            return 400, {"detail": "Survey not supported ztf"}
        reply = {key: [] for key in LISTS}
        for name in {names} if isinstance(names, str) else set(names):
            for key, rows in self.alerce.get(name, {}).items():
                rows = rows[:10] if alone and key != "detections" else rows
                reply[key] += [in_present_form(row, name) if survey == "ztf" else row for row in rows]
        return 200, reply

    def _resolved(self, service, fields):
        """At most ``nmax`` rows are read: of the table of names, or of the alerts of a Rubin id."""
        name, prefix = (fields["name"], "d:") if service == "FINK_ZTF" else (fields["name_or_id"], "f:")
        most = fields.get("nmax", 10)
        if not fields.get("reverse"):
            rows = [row for row in self.tns if row["fullname"].lower().startswith(name.lower())]
        elif service == "FINK_ZTF":
            rows = [row for row in self.tns if name in row["internalname"]]
        else:
            matches = dict.fromkeys(self.rubin_alerts.get(name, [])[:most])
            keys = ("f:xm_tns_fullname", "f:xm_tns_type", "f:xm_tns_redshift")
            named = (match for match in matches if match[0] != "nan")
            return [{"r:diaObjectId": int(name)} | dict(zip(keys, match, strict=True)) for match in named]
        return [{prefix + key: value for key, value in row.items()} for row in rows[:most]]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.requests.append(request := f"{self.command} {self.path} {body}")
        _, service, path = url.path.split("/", 2)
        query = {key: values if len(values) > 1 else values[0] for key, values in parse_qs(url.query).items()}
        status, reply = self.server.answer(service, f"/{path}", json.loads(body or "{}") | query)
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
