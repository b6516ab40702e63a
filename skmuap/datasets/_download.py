"""Getting one file from a server, whole or not at all."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from tqdm import tqdm

from .. import __version__
from .._parameters import check_integer, check_number

_Result = TypeVar("_Result")
_TIMEOUT_S = 30
_CHUNK_BYTES = 2**16
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml)", re.IGNORECASE)


class DownloadError(OSError):
    """A file did not arrive, or is not what was asked for."""


class EmptyFileError(DownloadError):
    """The server says that the file has no bytes."""


@dataclass(frozen=True)
class Downloader:
    n_retries: int
    delay: float

    def __post_init__(self) -> None:
        check_integer("n_retries", self.n_retries, at_least=0)
        check_number("delay", self.delay, zero=True)

    def persist(self, attempt: Callable[[], _Result]) -> _Result:
        """Try again after each ``DownloadError``, and wait twice as long each time."""
        for retry in range(self.n_retries):
            try:
                return attempt()
            except DownloadError:
                time.sleep(self.delay * 2**retry)
        return attempt()


def download(url: str, target: Path, most_bytes: int, progress: bool = False) -> bool:
    """One attempt, into a draft. Return whether the server marked the end, so that a cut shows."""
    if not url.startswith(("http://", "https://")):
        raise ValueError(f"url must start with https:// or http://; got {url!r}.")
    # Some servers refuse Python's own name.
    request = Request(url, headers={"User-Agent": f"skmuap/{__version__}"})
    size = 0
    try:
        with urlopen(request, timeout=_TIMEOUT_S) as response, target.open("wb") as file:
            promised, is_chunked = response.length, response.chunked
            style = {"unit": "B", "unit_scale": True, "desc": "download", "disable": not progress}
            with tqdm(total=promised, **style) as bar:
                while size <= most_bytes and (chunk := response.read(_CHUNK_BYTES)):
                    size += file.write(chunk)
                    bar.update(len(chunk))
    except HTTPError as error:
        error.close()
        raise DownloadError(f"{url}: the server answered {error.code} {error.reason}") from None
    except (OSError, HTTPException) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise DownloadError(f"{url}: the transfer failed ({cause})") from None
    if size > most_bytes:
        raise DownloadError(f"{url}: it is over {most_bytes:,} bytes, far more than expected")
    if promised == 0:
        raise EmptyFileError(f"{url}: it is empty at the source")
    if size < (promised or 1):
        raise DownloadError(f"{url}: the connection was cut after {size:,} bytes")
    return promised is not None or is_chunked


def refuse_web_page(url: str, path: Path) -> None:
    with path.open("rb") as file:
        if _WEB_PAGE.match(file.read(1000)):
            raise DownloadError(f"{url}: the server sent a web page in place of the file")
