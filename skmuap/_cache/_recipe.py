"""Signals that are made again when needed."""

from typing import Any

from .._containers import Container, checksum_of, digest, recording_of
from .._runtime import recorded_warnings
from .._signal import Array
from ._fingerprint import Fingerprint, fingerprint
from ._store import Store


class Recipe:
    """The source of a step's output signal, so that the signal need not be held."""

    def __init__(self, step: Any, row: Container, made_by: Fingerprint, known: str | None) -> None:
        self.step, self.row, self.made_by, self.known_checksum = step, row, made_by, known

    @property
    def is_lazy(self) -> bool:
        return recording_of(self.row).is_lazy

    def load(self) -> Array:
        with recorded_warnings():  # they were issued with the result
            signal = self.step.transform_one(self.row).signal
        if self.known_checksum and self.made_by.has_user_code:
            if digest(signal) != self.known_checksum:
                raise ValueError(
                    f"{type(self.step).__name__} has changed since it made this lazy recording. "
                    "Raise its cache_version, and transform the recordings again."
                )
        elif self.known_checksum and not self.is_lazy:
            return Store().put_signal(self.known_checksum, signal)
        return signal

    def checksum(self) -> str:
        checksum_of(recording_of(self.row))  # raises if its file has changed
        return self.known_checksum or digest(self.load())

    def __setstate__(self, state: dict[str, Any]) -> None:
        step, made_by = state["step"], state["made_by"]
        # Under other versions our steps may give other samples.
        still_holds = made_by.has_user_code or fingerprint(step) == made_by
        known = state.get("known_checksum") if still_holds else None
        vars(self).update(step=step, row=state["row"], made_by=made_by, known_checksum=known)
