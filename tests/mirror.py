"""A server on loopback that lays files out as PhysioNet does, and can be told to misbehave."""

import csv
import hashlib
import socket
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

LOOPBACK = "127.0.0.1"


def closed_address():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return f"http://{LOOPBACK}:{listener.getsockname()[1]}/files/"


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Import this wherever a test may fetch. The default address is replaced, and no other host resolves."""
    resolve = socket.getaddrinfo

    def guarded(host, *rest, **options):
        assert host == LOOPBACK, f"a test tried to reach {host}"
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr("ecgreview.actions.recordings.fetching.PHYSIONET", closed_address())
    monkeypatch.setattr("ecgreview.importers.download.PAUSES_S", (0, 0, 0))
    monkeypatch.delenv("ECGREVIEW_PHYSIONET", raising=False)
    monkeypatch.setenv("no_proxy", "*")


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        mirror, path = self.server, unquote(self.path).removeprefix("/files/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        mirror.asked.append((path, start))
        fault = mirror.faults[path].pop(0) if mirror.faults[path] else None
        if fault == "hang up":
            self.close_connection = True
            return
        if isinstance(fault, int) or path not in mirror.files:
            self.send_error(fault or 404)
            return
        whole = mirror.files[path]
        whole = whole if isinstance(whole, bytes) else whole.read_bytes()
        start = start if mirror.ranges else 0
        if start and start >= len(whole):
            self.send_error(416)
            return
        body = whole[start:][::-1] if fault == "garble" else whole[start:]
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(whole) - 1}/{len(whole)}")
        if fault != "no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.close_connection = fault in ("drop", "stall", "no length")
        self.wfile.write(body[: len(body) // 4] if fault in ("drop", "stall") else body)
        if fault == "stall":
            mirror.stalled.set()
            mirror.closing.wait()


class Mirror(ThreadingHTTPServer):
    """`faults[path]` lists what goes wrong with the next requests: an HTTP status, or a word in `Handler`."""

    def __init__(self, data):
        super().__init__((LOOPBACK, 0), Handler)
        self.address = f"http://{LOOPBACK}:{self.server_port}/files/"
        self.asked, self.faults, self.ranges = [], defaultdict(list), True
        self.stalled, self.closing = threading.Event(), threading.Event()
        self.files = {f"aftdb/1.0.0/learning-set/{file.name}": file for file in data.glob("aftdb/*")}
        with (data / "samples.csv").open(encoding="utf-8") as table:
            for header, remote in {row["file"]: row["physionet"] for row in csv.DictReader(table)}.items():
                beside = ((data / header).with_suffix(end) for end in (".hea", ".dat", ".mat", ".atr"))
                self.files |= {remote + file.suffix: file for file in beside if file.exists()}

    def publish(self, database, files, records=None):
        """`files` maps names to paths or bytes."""
        files = {name: file if isinstance(file, bytes) else file.read_bytes() for name, file in files.items()}
        if records is not None:
            files["RECORDS"] = "\n".join(records).encode()
        sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
        files["SHA256SUMS.txt"] = sums.encode()
        self.files |= {f"{database}/{name}": body for name, body in files.items()}

    def starts(self, path):
        return [start for asked, start in self.asked if asked == path]


@contextmanager
def serving(data):
    with Mirror(data) as made:
        threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield made
        finally:
            made.closing.set()
            made.shutdown()


@pytest.fixture
def mirror(data):
    with serving(data) as made:
        yield made
