"""Getting one file over HTTP, and going on from where a connection dropped."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from .. import __version__
from .._runtime._progress import progress_bar

_TIMEOUT_S = 30
_CHUNK_BYTES = 2**16
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml)", re.IGNORECASE)


class DownloadError(OSError):
    """A file did not arrive, or is not what was asked for."""

    retry_after_s = 0.0  # how long the server has asked us to wait


class EmptyFileError(DownloadError):
    """The server says that the file has no bytes."""


class NotFoundError(DownloadError):
    """The server says that it has no such file, so a retry would not help."""


class Transfer:
    """One file on its way into ``target``. A fault of the disk is no ``DownloadError``."""

    def __init__(self, url: str, target: Path, most_bytes: int, progress: bool = False) -> None:
        if not url.startswith(("http://", "https://")):
            raise ValueError(f"url must start with https:// or http://; got {url!r}.")
        self.url, self.target, self.most_bytes, self.progress = url, target, most_bytes, progress
        self.discard()

    def discard(self) -> None:
        """Have the next attempt start from the first byte."""
        self.size, self.is_done, self.has_resumed = 0, False, False
        self.has_marked_end = False  # without that, a cut cannot be told from the end
        self._total: int | None = None
        self._version = ""
        self._can_resume = False

    def complete(self) -> None:
        """Get what is missing. A drop is no failure while each new connection adds bytes."""
        while not self.is_done:
            before = self.size
            try:
                self._request_the_rest()
            except DownloadError:
                if not (self._can_resume and self.size > before):
                    raise

    def refuse_web_page(self) -> None:
        with self.target.open("rb") as file:
            if _WEB_PAGE.match(file.read(1000)):
                raise DownloadError(f"{self.url}: the server sent a web page in place of the file")

    def _request_the_rest(self) -> None:
        style = {"unit": "B", "unit_scale": True, "desc": "download", "disable": not self.progress}
        with (
            self._open() as response,
            self.target.open("ab" if self.size else "wb") as file,
            progress_bar(total=self._total, initial=self.size, leave=False, **style) as bar,
        ):
            while self.size <= self.most_bytes and (chunk := self._read(response)):
                self.size += file.write(chunk)
                bar.update(len(chunk))
        if self.size > self.most_bytes:
            self.discard()
            raise DownloadError(
                f"{self.url}: it is over {self.most_bytes:,} bytes, far more than expected"
            )
        if self._total == 0:
            raise EmptyFileError(f"{self.url}: it is empty at the source")
        if self.size < (self._total or 1):
            raise DownloadError(f"{self.url}: the connection was cut after {self.size:,} bytes")
        self.is_done = True

    def _open(self) -> HTTPResponse:
        headers = {"User-Agent": f"skmuap/{__version__}"}  # some servers refuse Python's own name
        if self.size:
            headers["Range"] = f"bytes={self.size}-"
            headers |= {"If-Range": self._version} if self._version else {}
        with self._network_faults():
            response = urlopen(Request(self.url, headers=headers), timeout=_TIMEOUT_S)
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            self._can_resume = "Range" not in headers and "bytes" in response.getheader(
                "Accept-Ranges", ""
            )
            self.size, self._total, self._version = 0, response.length, _version_of(response)
            self.has_marked_end = response.length is not None or response.chunked
            return response
        part = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.getheader("Content-Range", ""))
        is_the_rest = part and int(part[1]) == self.size and self._total in (None, int(part[2]))
        if not (part and is_the_rest and _version_of(response) in ("", self._version)):
            response.close()
            self.discard()
            raise DownloadError(f"{self.url}: the server sent a part that does not fit the rest")
        self._total = int(part[2])
        self._can_resume = self.has_resumed = self.has_marked_end = True
        return response

    def _read(self, response: HTTPResponse) -> bytes:
        with self._network_faults():
            return response.read1(_CHUNK_BYTES)  # read would lose what came just before a drop

    @contextmanager
    def _network_faults(self) -> Iterator[None]:
        try:
            yield
        except HTTPError as answer:
            answer.close()
            if answer.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                self.discard()
            is_lacking = answer.code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
            kind = NotFoundError if is_lacking else DownloadError
            error = kind(f"{self.url}: the server answered {answer.code} {answer.reason}")
            error.retry_after_s = _seconds_until(answer.headers.get("Retry-After", ""))
            raise error from None
        except (OSError, HTTPException) as fault:
            cause = fault.reason if isinstance(fault, URLError) else fault
            raise DownloadError(f"{self.url}: the transfer failed ({cause})") from None


def _version_of(response: HTTPResponse) -> str:
    """What tells the server's file from a later one. ``If-Range`` may not take a weak tag."""
    tag = response.getheader("ETag", "W/")
    return response.getheader("Last-Modified", "") if tag.startswith("W/") else tag


def _seconds_until(retry_after: str) -> float:
    """The header holds either seconds or a date."""
    with suppress(ValueError, OverflowError):
        date = parsedate_tz(retry_after)
        return max(0.0, mktime_tz(date) - time.time() if date else float(int(retry_after)))
    return 0.0
