"""From a text file's bytes to a string, within the size limit."""

import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..._runtime import get_config
from .._faults import check_size, damage_as_value_error

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CHUNK_BYTES = 2**22
_HELD_UNCHECKED_BYTES = 2**26
_TITLE_LINES = 1000
_UTF8_ACCENT = re.compile(rb"[\xc2-\xc5\xce][\x80-\xbf]")


def read_string(path: Path) -> str:
    """The file's text, unpacked and decoded, with ``\\n`` for every kind of line end."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    # A value and its separator take two bytes, so a file this small is within the limit.
    surely_small = min(2 * get_config()["max_samples"], _HELD_UNCHECKED_BYTES)
    chunks, size = [], 0
    for chunk in _chunks(path, packed):
        chunks.append(chunk)
        size += len(chunk)
        if size > surely_small:
            chunks.clear()
            _check_stream(_chunks(path, packed))
            chunks = list(_chunks(path, packed))
            break
    text = decode(b"".join(chunks))
    if "\0" in text:
        raise ValueError("it holds binary data, not text. Check its format and its ending.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def open_text(path: Path, *, is_western: bool = False) -> TextIO:
    """The file as a stream of text, for one too large to hold. UTF-8 may fail as it is read."""
    with path.open("rb") as file:
        opener: Any = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with damage_as_value_error("readable"), opener(path, "rb") as file:
        encoding = _wide_encoding(file.read(400)) or "utf-8-sig"
    if is_western and encoding == "utf-8-sig":
        return opener(path, "rt", encoding="cp1252", errors="replace")
    return opener(path, "rt", encoding=encoding)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by its zero bytes."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and max(even, odd) > min(len(content), 400) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    return encoding


def decode(content: bytes) -> str:
    if encoding := _wide_encoding(content):
        with damage_as_value_error(f"{encoding.upper()} text"):
            return content.decode(encoding)
    try:
        return content.decode().lstrip("\ufeff")
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    if len(content) < _CHUNK_BYTES and _UTF8_ACCENT.search(content):  # rows from two programs
        lines = content.splitlines(keepends=True)
        if len(lines) > 1:
            return "".join(decode(x) if _UTF8_ACCENT.search(x) else _western(x) for x in lines)
    return _western(content)


def _western(content: bytes) -> str:
    """µ is the same byte in the usual Windows and Mac code pages."""
    return content.decode("cp1252", errors="replace")


def _chunks(path: Path, packed: bool) -> Iterator[bytes]:
    with gzip.open(path) if packed else path.open("rb") as file:
        while True:
            with damage_as_value_error("gzip" if packed else "readable"):
                chunk = file.read(_CHUNK_BYTES)
            if not chunk:
                return
            yield chunk


def _check_stream(chunks: Iterator[bytes]) -> None:
    """Count lines, and the values on the current line, without keeping anything."""
    n_bytes = n_feeds = n_returns = n_on_line = 0
    for chunk in chunks:
        n_bytes += len(chunk)
        codes = np.frombuffer(chunk, np.uint8)
        feeds, returns = int(np.count_nonzero(codes == 10)), int(np.count_nonzero(codes == 13))
        n_feeds, n_returns = n_feeds + feeds, n_returns + returns
        n_values = 0
        if feeds + returns < 3:
            in_number = ((codes >= ord(".")) & (codes <= ord("9"))) | (codes == 0)
            n_values = int(np.count_nonzero(in_number[1:] > in_number[:-1]))
            if len(chunk) == _CHUNK_BYTES and not n_values:
                raise ValueError(
                    "it unpacks to megabytes without a separate number, past any limit on "
                    "samples (max_samples). Check that this is the right file."
                )
        n_on_line = n_values + (n_on_line if not feeds + returns else 0)
        # Half, since a decimal comma makes one value look like two.
        check_size(max(max(n_feeds, n_returns) - _TITLE_LINES, n_on_line / 2), n_bytes)
