"""Signals that are made again when needed."""

import os
from typing import Any

from .._containers import Container, recording_of
from .._signal import Array
from .._warnings import recorded_warnings
from ._fingerprint import Fingerprint, fingerprint, ignore_own_writes
from ._store import get_signal, put_signal


class Recipe:
    """Makes a step's output signal again, so that it need not be held."""

    def __init__(
        self, step: Any, row: Container, key: str | None, made_by: Fingerprint | None
    ) -> None:
        self.step, self.row, self.key = step, row, key
        self.made_by, self.process = made_by, os.getpid()

    def load(self) -> Array:
        key = None if recording_of(self.row)._lazy else self.key
        signal = get_signal(key) if key else None
        if signal is None:
            signal = self._make()
            if key:
                put_signal(key, signal)
        return signal

    def _make(self) -> Array:
        is_users = self.made_by and self.made_by.user_code
        if is_users and os.getpid() == self.process and fingerprint(self.step) != self.made_by:
            raise ValueError(
                f"{type(self.step).__name__}, or something that it uses, has changed since it made "
                "this lazy recording. Transform the recordings again."
            )
        with recorded_warnings():  # they were issued with the result
            signal = self.step.transform_one(self.row).signal
        if self.made_by:
            ignore_own_writes(self.step, self.made_by)
        return signal

    def verify(self) -> None:
        recording_of(self.row)._key()
