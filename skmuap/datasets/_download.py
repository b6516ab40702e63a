"""Trying a download again, as often and as soon as the user and the server allow."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

from tqdm import tqdm

from .._parameters import check_integer, check_number
from ._transfer import DownloadError, NotFoundError, Transfer

_Result = TypeVar("_Result")
# If the server asks for more, the user had better come back later.
_LONGEST_WAIT_S = 300


@dataclass(frozen=True)
class Downloader:
    n_retries: int
    delay: float
    progress: bool

    def __post_init__(self) -> None:
        check_integer("n_retries", self.n_retries, at_least=0)
        check_number("delay", self.delay, zero=True)

    def get(self, transfers: Sequence[Transfer], check: Callable[[], _Result]) -> _Result:
        """Complete the transfers, and return ``check()``, whose ``DownloadError`` rejects them."""
        retries = count()
        while True:
            try:
                for transfer in transfers:
                    transfer.complete()
                return check()
            except DownloadError as error:
                if all(transfer.is_done for transfer in transfers):
                    for transfer in transfers:
                        transfer.discard()
                self._wait_or_raise(error, next(retries))

    def say(self, text: str) -> None:
        if self.progress:
            tqdm.write(text, file=sys.stderr)

    def _wait_or_raise(self, error: DownloadError, retry: int) -> None:
        is_last = retry == self.n_retries or isinstance(error, NotFoundError)
        if asked_s := math.ceil(error.retry_after_s):
            request = f"{error}, and asks us to wait {asked_s:,} s"
            if is_last or asked_s > _LONGEST_WAIT_S:
                # No DownloadError, after which a caller would go on to its next file at once.
                raise OSError(f"{request}. Try again after that.") from None
            self.say(f"{request}.")
        elif is_last:
            raise error
        time.sleep(max(asked_s, self.delay * 2**retry))
