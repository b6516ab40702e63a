"""Trying a download again, as often and as soon as the user and the server allow."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from tqdm import tqdm

from .._parameters import check_integer, check_number
from ._transfer import DownloadError, NotFoundError, Transfer

_Result = TypeVar("_Result")
# If the server asks for more, the user had better come back later.
_LONGEST_WAIT_S = 300


class Downloader:
    def __init__(self, n_retries: int, delay: float, progress: bool) -> None:
        check_integer("n_retries", n_retries, at_least=0)
        check_number("delay", delay, zero=True)
        self.n_retries, self.delay, self.progress = n_retries, delay, progress
        self._asked_s = 0  # what the server has asked us to wait before any further request

    def get(self, transfers: Sequence[Transfer], check: Callable[[], _Result]) -> _Result:
        """Complete the transfers, and return ``check()``, whose ``DownloadError`` rejects them."""
        n_failures, furthest, pause_s = 0, 0, 0.0
        while True:
            self._wait(pause_s)
            try:
                for transfer in transfers:
                    transfer.complete()
                return check()
            except DownloadError as error:
                if all(transfer.is_done for transfer in transfers):
                    for transfer in transfers:
                        transfer.discard()
                # Outages count only while they stop a resumed download from getting further.
                if (size := sum(each.size for each in transfers if each.has_resumed)) > furthest:
                    n_failures, furthest = 0, size
                self._note_wish_to_wait(error)
                if n_failures == self.n_retries or isinstance(error, NotFoundError):
                    raise
                n_failures, pause_s = n_failures + 1, self.delay * 2**n_failures

    def say(self, text: str) -> None:
        if self.progress:
            tqdm.write(text, file=sys.stderr)

    def _note_wish_to_wait(self, error: DownloadError) -> None:
        self._asked_s = math.ceil(error.retry_after_s)
        if self._asked_s > _LONGEST_WAIT_S:
            # No DownloadError, after which a caller would go on to its next file.
            message = f"{error}, and asks us to wait {self._asked_s:,} s. Try again after that."
            raise OSError(message) from None

    def _wait(self, pause_s: float) -> None:
        if self._asked_s:
            self.say(f"The server asks us to wait {self._asked_s} s.")
        if seconds := max(pause_s, self._asked_s):
            time.sleep(seconds)
        self._asked_s = 0
