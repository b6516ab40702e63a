"""What the benchmark fixes: the recordings, their cleaning, the folds and the amplifiers.

Users publish scores under the protocol's number, so a change to anything here needs a new one.
"""

import hashlib
import os
from collections.abc import Callable
from functools import partial
from string import ascii_letters
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from ..._containers import Recording, as_rows
from ..._containers._blocks import gather_in_blocks
from ..._messages import Argument, Message, message_of
from ..._parameters import MIN_USABLE
from ..._signal import Array
from ...datasets import _mendeley, _n2001, fetch_mendeley, fetch_n2001, load_mendeley, load_n2001
from ...pipeline import make_diagnosis_pipeline
from ...preprocessing import EMGFilter
from ...preprocessing._usable import search_usable
from .._changes import in_band, with_gain, with_noise
from .._splits import Folds

PROTOCOL = 1
N_FOLDS = 5
REFERENCE_VERSION = "0.3"
AMPLIFIERS: dict[str, Callable[[Recording], Recording]] = {
    "noise of 3 µV": partial(with_noise, 3),
    "noise of 8 µV": partial(with_noise, 8),
    "low-pass at 3 kHz": partial(in_band, None, 3000),
    "high-pass at 50 Hz": partial(in_band, 50, None),
    "gain × 1.4": partial(with_gain, 1.4),
    "gain × 0.7": partial(with_gain, 0.7),
}
_SOURCES = {"N2001": "Nikolic, 2001", "Mendeley": "Messekher et al., 2023; CC BY 4.0"}
_DRIFT_HZ, _MAINS_HZ, _HUM_HALF_WIDTH_HZ, _N_HARMONICS = 20, 50, 1, 5

Folder = str | os.PathLike[str] | None


class Cohort(NamedTuple):
    """The usable recordings, as every model gets them, and ``facts`` for the record."""

    name: str
    data: Array
    target: Array
    groups: Array
    folds: Folds
    facts: dict[str, Any]


def make_reference() -> Pipeline:
    return make_diagnosis_pipeline(version=REFERENCE_VERSION)


def load_cohorts(
    n2001: Folder, mendeley: Folder, download: bool, data_home: Folder, progress: bool
) -> list[Cohort]:
    """A cohort without a folder is fetched, unless only the other one was asked for."""
    fetches = download or (n2001 is None and mendeley is None)
    fetching: dict[str, Any] = {
        "data_home": data_home,
        "download_if_missing": download,
        "progress": progress,
        "on_error": "skip",
    }
    cohorts = []
    if n2001 is not None:
        cohorts.append(_of_n2001(load_n2001(n2001, muscles="biceps", on_error="skip")))
    if mendeley is not None:
        cohorts.append(_of_mendeley(load_mendeley(mendeley, on_error="skip")))
    try:
        if n2001 is None and fetches:
            cohorts.insert(0, _of_n2001(fetch_n2001(muscles="biceps", **fetching)))
        if mendeley is None and fetches:
            cohorts.append(_of_mendeley(fetch_mendeley(**fetching)))
    except OSError as error:
        remedy = " For copies elsewhere, pass ", Argument("n2001"), " and ", Argument("mendeley")
        raise OSError(Message(message_of(error), *remedy, ".")) from None
    return cohorts


def _of_n2001(loaded: Bunch) -> Cohort:
    return _cohort("N2001", loaded, loaded.data, _n2001.N_PUBLISHED_BICEPS, _n2001.CREDIT)


def _of_mendeley(loaded: Bunch) -> Cohort:
    cleaned = [without_hum(recording) for recording in loaded.data]
    gather_in_blocks(cleaned)
    return _cohort("Mendeley", loaded, as_rows(cleaned), _mendeley.N_PUBLISHED, _mendeley.CREDIT)


def without_hum(recording: Recording) -> Recording:
    """Subtract hum and drift, and then empty their bands in every recording alike.

    Subtracting alone leaves a dip only where there was hum, which would still tell the class.
    Emptying alone leaves a burst of strong hum at each end.
    """
    filtered = EMGFilter(_DRIFT_HZ, None, mains_hz=_MAINS_HZ).transform_one(recording)
    hz = rfftfreq(recording.n_samples, 1 / recording.fs)
    harmonics = _MAINS_HZ * np.arange(1, _N_HARMONICS + 1)
    is_hum = (np.abs(hz[:, None] - harmonics) <= _HUM_HALF_WIDTH_HZ).any(axis=1)
    spectrum = np.where(is_hum | (hz < _DRIFT_HZ), 0, rfft(filtered.signal))
    return filtered.with_signal(irfft(spectrum, recording.n_samples))


def _cohort(name: str, loaded: Bunch, data: Array, n_published: int, credit: str) -> Cohort:
    usable = search_usable(None, data, MIN_USABLE, new=True)
    target = np.where(loaded.target == "NEU", "ALS", loaded.target)[usable.kept]
    groups = loaded.groups[usable.kept]
    unusable = [f"{x.name}: {why}" for x, why in zip(data, usable.reasons, strict=True) if why]
    facts = {
        "n_read": len(data),
        "n_published": n_published,
        "is_partial": len(data) < n_published,
        "n_recordings": len(target),
        "n_subjects": len(set(groups)),
        "left_out": unusable + list(map(str, loaded.skipped)),
        "digest": _digest(loaded),
        "source": _SOURCES[name],
        "credit": credit,
    }
    return Cohort(name, data[usable.kept], target, groups, _folds(name, target, groups), facts)


def _folds(name: str, target: Array, groups: Array) -> Folds:
    """By the subject's own number, so that no seed, library or missing file moves a subject."""
    fold_of = np.array([int(subject.lstrip(ascii_letters)) % N_FOLDS for subject in groups])
    for label in ("NOR", "MYO", "ALS"):
        if len(set(fold_of[target == label])) < 2:
            subjects = ", ".join(sorted(set(groups[target == label]))) or "none"
            raise ValueError(
                f"{name}: the class {label} needs usable subjects in two folds or more, but has "
                f"{subjects}. A subject's fold is their number modulo {N_FOLDS}. Add subjects."
            )
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(N_FOLDS)]


def _digest(loaded: Bunch) -> str:
    """Of the recordings as read. Single precision hides how a machine rounds their scaling."""
    sha256 = hashlib.sha256()
    for recording in loaded.data:
        sha256.update(f"{recording.name} {recording.fs:g} {recording.n_samples}\n".encode())
        sha256.update(recording.signal.astype("<f4").tobytes())
    return sha256.hexdigest()
