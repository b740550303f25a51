"""Files from a web server, with retry, resume and checksums. No other module uses the network."""

import hashlib
import queue
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import requests
from urllib3.exceptions import HTTPError, MaxRetryError

from ecgreview.errors import EcgReviewError
from ecgreview.version import VERSION

MB = 1_000_000
MAX_TOTAL = 20_000 * MB  # in one run; the next goes on from there
CONNECT_S, SILENCE_S = 4, 30
PAUSES_S = (0.5, 2.0, 5.0)  # before each new try; a try that gets further starts the count again
CHUNK = 1 << 16
TICK_S = 0.05
_AGAIN = "What has arrived is kept; fetch again to go on."


class FileError(EcgReviewError):
    """This file cannot be had, though others may."""


class _Busy(Exception):
    """An answer that may be better next time."""


class Server:
    """`tick` is called many times a second, even while the server is silent, and may raise `Cancelled`."""

    def __init__(self, address: str, tick: Callable[[], None]) -> None:
        self.address = address.strip().rstrip("/") + "/"
        try:
            parts = urlsplit(self.address)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or any(mark in self.address for mark in "?# ") or parts.username:
            raise EcgReviewError("The server's address must be of the form https://host/folder/. Correct it.")
        self.host = parts.netloc
        self.received = 0  # bytes
        self._tick = tick
        self._answered = False
        self._session = requests.Session()
        # A range counts the bytes as sent, so they must be sent as they are.
        self._session.headers.update({"User-Agent": f"ecgreview/{VERSION}", "Accept-Encoding": "identity"})

    def close(self) -> None:
        self._session.close()

    def fetch(self, path: str, target: Path, sha256: str | None, limit: int) -> None:
        """Afterwards `target` is right, or else absent. Without `sha256`, a file that is there is trusted."""
        if target.is_file() and (not sha256 or self._digest(target) == sha256):
            return
        target.unlink(missing_ok=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.partial")
        try:
            for _ in range(2):  # what was resumed may have been wrong from the start
                self._persist(path, partial, limit, resume=bool(sha256))
                if not sha256 or self._digest(partial) == sha256:
                    partial.replace(target)
                    return
                partial.unlink()
            raise FileError(f"{path} from {self.host} does not match its checksum, so it was not kept.")
        except FileError:
            partial.unlink(missing_ok=True)
            raise

    def _digest(self, file: Path) -> str:
        digest = hashlib.sha256()
        with file.open("rb") as opened:
            while block := opened.read(4 * MB):
                self._tick()
                digest.update(block)
        return digest.hexdigest()

    def _persist(self, path: str, partial: Path, limit: int, resume: bool) -> None:
        partial.touch()
        furthest, pauses = partial.stat().st_size, list(PAUSES_S)
        while True:
            try:
                self._transfer(path, partial, partial.stat().st_size if resume else 0, limit)
                return
            except requests.exceptions.SSLError:
                if not self._answered:
                    raise EcgReviewError(
                        f"No secure connection to {self.host} could be made. Check this computer's clock; if "
                        "your network has a certificate of its own, name its file in REQUESTS_CA_BUNDLE."
                    ) from None
                trouble = "its secure connection failed"
            except (requests.RequestException, HTTPError, _Busy) as error:
                unreachable = any(isinstance(inner, MaxRetryError) for inner in error.args)
                if unreachable and not self._answered:
                    raise EcgReviewError(
                        f"{self.host} cannot be reached: this computer seems to be offline. "
                        "Check the connection and the address, then fetch again."
                    ) from None
                trouble = str(error) if isinstance(error, _Busy) else "the connection keeps failing"
            if (size := partial.stat().st_size) > furthest:
                furthest, pauses = size, list(PAUSES_S)
            if not pauses:
                raise EcgReviewError(f"{path} could not be fetched from {self.host}: {trouble}. {_AGAIN}")
            until = time.monotonic() + pauses.pop(0)
            while time.monotonic() < until:
                self._tick()
                time.sleep(TICK_S)

    def _transfer(self, path: str, partial: Path, start: int, limit: int) -> None:
        too_large = FileError(
            f"{path} from {self.host} is over its limit of {limit:,} bytes, so it was not kept."
        )
        # Not appended: two runs at once then write the same bytes to the same places.
        with closing(self._answer(path, start)) as answer, partial.open("rb+") as file:
            for piece in answer:
                if isinstance(piece, requests.Response):
                    self._answered = True
                    if piece.status_code == 416 and start:
                        return  # nothing is left to send; the checksum says whether that is so
                    file.seek(self._offset(path, piece, start))
                    file.truncate()
                    length = piece.headers.get("Content-Length", "")
                    if length.isdecimal() and file.tell() + float(length) > limit:
                        raise too_large
                    continue
                if file.tell() + len(piece) > limit:
                    raise too_large
                file.write(piece)
                self.received += len(piece)
                if self.received > MAX_TOTAL:
                    raise EcgReviewError(f"One fetch downloads at most {MAX_TOTAL // MB:,} MB. {_AGAIN}")

    def _offset(self, path: str, response: requests.Response, start: int) -> int:
        """Where the body belongs in the file. A server that knows no ranges sends it all."""
        status = response.status_code
        if status == 206 and response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            return start
        if status in (200, 206):
            return 0
        if status in (408, 429) or status >= 500:
            raise _Busy(f"the server is busy or out of order (HTTP {status})")
        if status in (401, 403):
            raise FileError(
                f"{self.host} refuses {path}. Only open databases, with no login, can be fetched."
            )
        raise FileError(f"{path} is not on {self.host} (HTTP {status}).")

    def _answer(self, path: str, start: int) -> Generator[requests.Response | bytes, None, None]:
        """The response, then its body. A thread does the waiting, so that Cancel need not."""
        pieces: queue.Queue[requests.Response | bytes | Exception | None] = queue.Queue(16)
        dropped = threading.Event()

        def hand(piece: requests.Response | bytes | Exception | None) -> bool:
            while not dropped.is_set():
                with suppress(queue.Full):
                    pieces.put(piece, timeout=TICK_S)
                    return True
            return False

        def listen() -> None:
            url, headers = self.address + quote(path), {"Range": f"bytes={start}-"} if start else {}
            try:
                with self._session.get(
                    url, headers=headers, stream=True, timeout=(CONNECT_S, SILENCE_S)
                ) as got:
                    hand(got)
                    for block in got.iter_content(CHUNK):
                        if not hand(block):
                            break
                hand(None)
            except Exception as error:
                hand(error)

        threading.Thread(target=listen, daemon=True).start()
        try:
            while True:
                self._tick()
                try:
                    piece = pieces.get(timeout=TICK_S)
                except queue.Empty:
                    continue
                if piece is None:
                    return
                if isinstance(piece, Exception):
                    raise piece
                yield piece
        finally:
            dropped.set()
